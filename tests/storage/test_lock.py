"""Other nodes are other host names here, and their file system's locks are missing or local."""

import errno
import fcntl
import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, closing

import pytest

from noisyrel.errors import InvalidInputError, RunInterruptedError
from noisyrel.storage import lock
from noisyrel.storage.atomic_files import replace_file
from noisyrel.storage.journal_file import Journal
from noisyrel.storage.lock import HOLDER, locked

REAL_FLOCK = fcntl.flock


@pytest.fixture(autouse=True, params=["local locks", errno.ENOSYS, errno.ENOLCK])
def weak_file_system(request, monkeypatch):
    def flock(*_):
        if request.param != "local locks":
            raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "SECONDS_FOR_LOCK", 0)


@pytest.fixture
def move_to(monkeypatch):
    return lambda node: monkeypatch.setattr(socket, "gethostname", lambda: node)


def leave_lock(folder):
    """As a process that dies does."""
    with locked(folder):
        claim = (folder / HOLDER).read_bytes()
    (folder / HOLDER).write_bytes(claim)


def age(folder, seconds):
    os.utime(folder / HOLDER, (0, time.time() - seconds))


@pytest.mark.parametrize("second", ["node1", "node2"])
def test_a_second_writer_is_refused_and_told_who_writes(tmp_path, move_to, second):
    move_to("node1")
    with locked(tmp_path):
        move_to(second)
        with pytest.raises(InvalidInputError, match=f"{os.getpid()} on node1"), locked(tmp_path):
            pass
        lock.confirm_lock(tmp_path)
    with locked(tmp_path):
        assert second in (tmp_path / HOLDER).read_text()


def test_another_nodes_stale_lock_is_explained_and_then_expires(tmp_path, move_to, caplog):
    leave_lock(tmp_path)
    move_to("node2")
    age(tmp_path, 30)
    with pytest.raises(InvalidInputError, match=r"in \d+ s, or delete .*holder"), locked(tmp_path):
        pass
    age(tmp_path, 200)
    with locked(tmp_path):
        assert "Taking over" in caplog.text


def test_a_requeued_job_takes_its_own_lock_over(tmp_path, move_to, monkeypatch):
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    leave_lock(tmp_path)
    move_to("node2")
    with pytest.raises(InvalidInputError, match="Slurm job 7"), locked(tmp_path):
        pass
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    with locked(tmp_path):
        assert "node2" in (tmp_path / HOLDER).read_text()


@pytest.mark.parametrize("proof", ["requeue", "silence"])
def test_a_system_lock_that_outlasts_its_node_is_replaced(tmp_path, move_to, monkeypatch, proof):
    monkeypatch.setattr(fcntl, "flock", REAL_FLOCK)
    monkeypatch.setenv("SLURM_JOB_ID", "7")
    leave_lock(tmp_path)
    move_to("node2")
    with (tmp_path / lock.SYSTEM_LOCK).open() as dead_nodes:
        fcntl.flock(dead_nodes, fcntl.LOCK_EX)
        with pytest.raises(InvalidInputError, match="Slurm job 7"), locked(tmp_path):
            pass
        if proof == "requeue":
            monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
        else:
            age(tmp_path, 200)
        for _ in ("takes over", "comes later"):
            with locked(tmp_path), (tmp_path / lock.SYSTEM_LOCK).open() as rival:
                assert "node2" in (tmp_path / HOLDER).read_text()
                with pytest.raises(BlockingIOError):
                    fcntl.flock(rival, fcntl.LOCK_EX | fcntl.LOCK_NB)


def test_a_living_writer_keeps_its_lock_fresh(tmp_path, monkeypatch, wait_until):
    monkeypatch.setattr(lock, "SECONDS_BETWEEN_HEARTBEATS", 0.01)
    with locked(tmp_path):
        age(tmp_path, 1000)
        wait_until(lambda: time.time() - (tmp_path / HOLDER).stat().st_mtime < 500)


def test_a_writer_that_was_taken_for_dead_writes_no_more(tmp_path):
    with locked(tmp_path), closing(Journal(tmp_path / "journal", 0)) as journal:
        claim = (tmp_path / HOLDER).read_text().replace('"claim": "', '"claim": "other')
        (tmp_path / HOLDER).write_text(claim)
        with pytest.raises(RunInterruptedError, match="taken over"):
            journal.append([{"type": "late"}])
        with pytest.raises(RunInterruptedError, match="taken over"):
            replace_file(tmp_path / "design.csv", "old")
    assert (tmp_path / "journal").read_bytes() == b""
    assert (tmp_path / HOLDER).read_text() == claim


def test_a_dead_process_a_torn_file_and_a_copy_block_nobody(tmp_path):
    killed = (
        "import os, pathlib; from noisyrel.storage.lock import locked\n"
        f"with locked(pathlib.Path({str(tmp_path / 'dead')!r})): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", killed], check=True)
    (tmp_path / "torn").mkdir()
    (tmp_path / "torn" / HOLDER).write_text('{"claim": ')
    with ExitStack() as stack:
        stack.enter_context(locked(tmp_path / "original"))
        shutil.copytree(tmp_path / "original", tmp_path / "copy")
        for name in ("dead", "torn", "copy"):
            before = (tmp_path / name / HOLDER).read_text()
            stack.enter_context(locked(tmp_path / name))
            assert (tmp_path / name / HOLDER).read_text() != before
