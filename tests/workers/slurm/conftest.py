"""A private, real Slurm on loopback, with its state in a temporary folder."""

import getpass
import ipaddress
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

CONFIGURATION = """\
ClusterName=test
SlurmctldHost=localhost({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr={address} CPUs=16 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES
"""


class Slurm:
    def call(self, *arguments):
        return subprocess.check_output(arguments, text=True).strip()

    def submit(self, *arguments):
        return self.call("sbatch", "--parsable", *arguments)

    def queued(self, *options):
        return self.call("squeue", "--noheader", "--format=%i", *options).split()

    def job(self, job):
        return dict(re.findall(r"(\w+)=(\S*)", self.call("scontrol", "show", "job", job)))

    def restart_now(self, job):
        """Skip the two minutes for which Slurm holds a requeued job back.

        The node has revoked the job's credential, and tells a new one from it by whole seconds. A
        job that starts within that same second is killed with "Job credential revoked".
        """
        time.sleep(2)
        self.call("scontrol", "update", f"JobId={job}", "TimeLimit=60", "StartTime=now")

    def exposed_ports(self, pid):
        """What the process or its descendants listen on, other than on loopback."""
        root = psutil.Process(pid)
        family = {process.pid for process in (root, *root.children(recursive=True))}
        return [
            link.laddr
            for link in psutil.net_connections("tcp")
            if link.pid in family
            and link.status == psutil.CONN_LISTEN
            and not ipaddress.ip_address(link.laddr.ip).is_loopback
        ]


def free_ports(address, count):
    with ExitStack() as stack:
        servers = [stack.enter_context(socket.create_server((address, 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


@pytest.fixture(scope="session")
def slurm_daemons(wait_until):
    # Slurm binds to whatever this machine's name resolves to.
    address = socket.gethostbyname(socket.gethostname())
    if not ipaddress.ip_address(address).is_loopback:
        pytest.skip(f"this machine's name resolves to {address}, so Slurm would not be private")
    with ExitStack() as stack:
        patch = stack.enter_context(pytest.MonkeyPatch.context())
        patch.setenv("PATH", f"{os.environ['PATH']}:/usr/sbin")
        if not (shutil.which("slurmctld") and shutil.which("munged")):
            pytest.fail("these tests need Slurm: apt install slurm-wlm munge")
        state = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm-")))
        state.chmod(0o755)  # munged insists that everyone can reach its socket.
        for name in ("controller", "node"):
            (state / name).mkdir()
        settings = {"address": address, "ports": free_ports(address, 2), "user": getpass.getuser()}
        (state / "slurm.conf").write_text(CONFIGURATION.format(state=state, **settings))
        patch.setenv("SLURM_CONF", str(state / "slurm.conf"))

        def start(*arguments):
            daemon = stack.enter_context(subprocess.Popen(arguments))
            stack.callback(daemon.terminate)
            return daemon.pid

        slurm = Slurm()
        slurm.call("mungekey", "--create", f"--keyfile={state}/munge.key")
        munge_files = [f"--{kind}-file={state}/munge.{kind}" for kind in ("key", "pid", "seed")]
        start("munged", "--foreground", f"--socket={state}/munge.socket", *munge_files)
        wait_until((state / "munge.socket").exists)
        daemons = [start("slurmctld", "-D", "-c"), start("slurmd", "-D", "-N", "localhost")]
        wait_until(lambda: subprocess.getoutput("sinfo --noheader --format=%t") == "idle")
        assert not any(slurm.exposed_ports(pid) for pid in daemons)
        yield slurm


@pytest.fixture
def slurm(slurm_daemons, wait_until):
    yield slurm_daemons
    slurm_daemons.call("scancel", "--partition=test")
    wait_until(lambda: not slurm_daemons.queued())
