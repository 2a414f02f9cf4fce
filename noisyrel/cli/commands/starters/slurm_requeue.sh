#!/bin/bash
# One long analysis, which saves and requeues itself shortly before each time limit.
#
#   sbatch [--cpus-per-task=8] slurm_requeue.sh [STUDY [flags of noisyrel run]]
#
# Solver runs that the limit cuts off start over, so give it the time for several of them.
# After scancel, submit it again to resume.
#
#SBATCH --job-name=noisyrel
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --output=noisyrel-%j.log
set -u

# Load your solver's modules here.

python={{python}}
most_requeues=100  # Ends a job that never finishes a solver run within its time limit.

"${NOISYREL_PYTHON:-$python}" -m noisyrel run "${1:-study.yaml}" "${@:2}" &
analysis=$!

# Slurm's warning reaches only this shell, so pass it on. On scancel, wait for noisyrel to save.
time_is_up=false
trap 'time_is_up=true; kill -USR1 "$analysis"' USR1
trap 'time_is_up=false' TERM

# A trap cuts `wait` short. Once noisyrel has ended, `wait` gives its exit status.
while kill -0 "$analysis" 2>/dev/null; do wait "$analysis"; done
wait "$analysis"
status=$?

# 75: saved and interrupted. 138: the warning came while Python was still starting.
if $time_is_up && ((status == 75 || status == 138)); then
    if ((${SLURM_RESTART_COUNT:-0} < most_requeues)); then
        echo "Near the time limit: requeueing job $SLURM_JOB_ID." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Requeued $most_requeues times already. Submit the job again to go on." >&2
    fi
fi
exit "$status"
