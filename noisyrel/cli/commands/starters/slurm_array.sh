#!/bin/bash
# One analysis for each seed, then a summary of them all.
#
#   sbatch [--array=1-50] slurm_array.sh [STUDY [flags of noisyrel run]]
#
# Submit it again to resume: seeds that have finished cost nothing.
#
#SBATCH --job-name=noisyrel
#SBATCH --array=1-10
#SBATCH --time=04:00:00
#SBATCH --cpus-per-task=1
#SBATCH --signal=B:USR1@120
#SBATCH --output=noisyrel-%A-seed-%a.log
set -euo pipefail

# Load your solver's modules here.

python={{python}}
export NOISYREL_PYTHON=${NOISYREL_PYTHON:-$python}
export NOISYREL_OUT=${NOISYREL_OUT:-runs/array}

# Whichever task starts first queues the summary, which runs when all have ended, however they did.
mkdir -p "$NOISYREL_OUT"
export summary_is_queued=$NOISYREL_OUT/.array-$SLURM_ARRAY_JOB_ID
if mkdir "$summary_is_queued" 2>/dev/null; then
    # Each seed gets its folder now, so that the summary misses none whose task never starts.
    seeds=$(seq "$SLURM_ARRAY_TASK_MIN" "${SLURM_ARRAY_TASK_STEP:-1}" "$SLURM_ARRAY_TASK_MAX")
    if (($(wc -l <<<"$seeds") != SLURM_ARRAY_TASK_COUNT)); then # A list, such as 1,4,7-9.
        seeds=$(squeue -h --array --states=all --jobs="$SLURM_ARRAY_JOB_ID" --format=%K) || true
    fi
    export unknown=$SLURM_ARRAY_TASK_COUNT # Slurm forgets those of a list that are cancelled by now.
    for seed in $(grep -x '[0-9]\+' <<<"$seeds"); do
        mkdir -p "$NOISYREL_OUT/seed-$seed"
        unknown=$((unknown - 1))
    done
    sbatch --job-name=noisyrel-summary --time=10 --export=ALL \
        --dependency="afterany:$SLURM_ARRAY_JOB_ID" \
        --partition="$SLURM_JOB_PARTITION" ${SLURM_JOB_ACCOUNT:+--account="$SLURM_JOB_ACCOUNT"} \
        --output="noisyrel-$SLURM_ARRAY_JOB_ID-summary.log" \
        --wrap='rmdir "$summary_is_queued"
            [ "$unknown" -le 0 ] || echo "Seeds cancelled before any began, not counted: $unknown"
            exec "$NOISYREL_PYTHON" -m noisyrel summarize "$NOISYREL_OUT"' ||
        echo "No summary is queued. Afterwards, run: noisyrel summarize $NOISYREL_OUT" >&2
fi

# exec, because Slurm's warning of the time limit reaches this shell and none of its children.
exec "$NOISYREL_PYTHON" -m noisyrel run "${1:-study.yaml}" "${@:2}" \
    --seed "$SLURM_ARRAY_TASK_ID" --out "$NOISYREL_OUT"
