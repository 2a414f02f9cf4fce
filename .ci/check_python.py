"""Say so if noisyrel cannot be installed under this Python, which may be as old as 3.6."""

import platform
import sys

OLDEST = (3, 11)

if sys.version_info[:2] < OLDEST:
    sys.exit(
        f"noisyrel needs Python {OLDEST[0]}.{OLDEST[1]} or newer, and {sys.executable} is "
        f"{platform.python_version()}. Name another, as in: make install PYTHON=python3.12"
    )
if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
    sys.exit(
        "PyTorch's wheels for an Intel Mac end at 2.2.2, which is too old. On Apple silicon, name "
        "an arm64 Python with PYTHON=; on an Intel Mac, see docs/install.md."
    )
