"""The sample outputs of the docs, made by running what a reader of the page would run."""

import os
import re
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.case import ROOT
from benchmarks.pages import Region
from benchmarks.store import code_digest, digest, file_digest

FENCE = re.compile(r"^```([^\n]*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


# The script of each. {block} stands for the last `sh` block above the region.
SAMPLES = {
    "sample_beam": "noisyrel init calculix_beam > /dev/null\nnoisyrel run study.yaml --workers 4 | "
    "grep -E '^  (Pf|95% interval|reference|fails by|Pf with noise|reliable)  '",
    "sample_first_analysis": "{block}",
    "sample_result": "{block}",
    "sample_data": "{block}",
    "sample_points": "{block}\nhead -n 4 points.csv && echo ...",
    "sample_summary": "{block}",
}


def _steps(region: Region) -> tuple[dict[str, str], str]:
    """The files that the page has shown so far, and the script."""
    fences = FENCE.findall(region.above)
    files = {m[1]: text for info, text in fences if (m := re.search(r'title="(.+?)"', info))}
    blocks = [text.rstrip() for info, text in fences if info == "sh"] or [""]
    # Only the last command of a block is shown.
    *earlier, last = blocks[-1].split("\n")
    block = "".join(f"{line} > /dev/null\n" for line in earlier) + last
    return files, SAMPLES[region.name].replace("{block}", block)


def sample_digest(region: Region) -> str:
    examples = sorted(path for path in ROOT.glob("studies/**/*.*") if path.suffix != ".pyc")
    code = code_digest(ROOT, leave_out=("report",))
    return digest(code, [file_digest(path) for path in examples], _steps(region))


def sample_text(region: Region, environment: Mapping[str, str]) -> str:
    files, script = _steps(region)
    path = f"{Path(sys.executable).parent}{os.pathsep}{environment['PATH']}"
    with TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text, "utf-8")
        done = subprocess.run(
            ["bash", "-eo", "pipefail", "-c", script],
            cwd=folder,
            env={**environment, "PATH": path, "COLUMNS": "100"},
            capture_output=True,
            text=True,
        )
    if done.returncode:
        raise RuntimeError(f"its commands ended with status {done.returncode}:\n{done.stderr}")
    return "\n".join(["```text", *map(str.rstrip, done.stdout.strip("\n").split("\n")), "```"])
