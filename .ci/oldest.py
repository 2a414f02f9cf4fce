"""Print pip constraints that hold each dependency at the lower bound which pyproject.toml states.

Packages named as arguments keep the version of constraints.txt instead.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "dev"]
for requirement in (each for needs in (project["dependencies"], *extras) for each in needs):
    if (bound := re.match(r"([\w.-]+)>=([\d.]+)", requirement)) is None:
        sys.exit(f"pyproject.toml: {requirement} states no lower bound.")
    if bound[1] not in sys.argv[1:]:
        print(f"{bound[1]}=={bound[2]}")
for line in (ROOT / "constraints.txt").read_text("utf-8").splitlines():
    if line.partition("==")[0] in sys.argv[1:]:
        print(line)
