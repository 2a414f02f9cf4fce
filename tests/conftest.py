"""Settings for every test: one thread, repeatable property tests, and optional programs."""

import os
import shutil
import time

import psutil
import pytest
from hypothesis import HealthCheck, settings

pytest_plugins = [f"tests.fixtures.{name}" for name in ("learner", "project", "study_files")]

# Set before numpy and torch load, and inherited by subprocesses: results repeat exactly only at a
# fixed thread count, and the test workers already fill the cores.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[variable] = "1"

_untimed = settings(deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow])
settings.register_profile("quick", _untimed, derandomize=True, max_examples=50)
# A longer search with new random examples: pytest --hypothesis-profile=fuzz
settings.register_profile("fuzz", _untimed, derandomize=False, max_examples=20_000)
settings.load_profile("quick")


def pytest_runtest_setup(item):
    """Skip a test marked `needs("ccx")` where that program is missing, except in CI."""
    for mark in item.iter_markers("needs"):
        for program in mark.args:
            if shutil.which(program) is None:
                stop = pytest.fail if os.environ.get("CI") else pytest.skip
                stop(f"{program} is not on PATH")


@pytest.fixture(scope="session")
def wait_until():
    """Poll a condition that another process brings about. The limit only keeps CI from hanging."""

    def wait(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (value := condition()):
            assert time.monotonic() < deadline, "the awaited condition never came about"
            time.sleep(0.1)
        return value

    return wait


@pytest.fixture(scope="session")
def has_ended():
    """Whether the process with this id is gone, or dead and only not yet collected."""

    def check(pid):
        try:
            return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    return check
