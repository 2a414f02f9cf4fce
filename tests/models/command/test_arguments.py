"""Values reach a real shell as they are, however the command quotes them."""

import subprocess
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from noisyrel.models.command.arguments import command_line, programs_beside_study

NOWHERE = Path("/nonexistent")


def output_of(command, values):
    arguments, variables = command_line(command, {"study_dir": "/", **values}, NOWHERE)
    done = subprocess.run(
        arguments, env={"PATH": "/usr/bin:/bin", **variables}, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


@pytest.mark.parametrize(
    "command",
    [
        "printf %s. {{study_dir}}",
        ["printf", "%s.", "{{ study_dir }}"],
        "printf %s. {{study_dir}} | cat",
        "true && printf %s. '{{study_dir}}'",
        'true && printf %s. "{{study_dir}}"',
        """echo "it's" \\' >/dev/null; printf %s "$(printf %s. {{study_dir}})" """,
        "sh -c 'printf %s. {{study_dir}}'",
        ["env", "bash", "-o", "pipefail", "-ec", "printf %s. {{study_dir}}"],
        ["sh", "-c", 'printf %s. "$1"', "sh", "{{study_dir}}"],
    ],
)
@settings(max_examples=8)
@example(path="/my runs/$(echo x); 'a' \"b\" `c` * {{x}} \\")
@given(path=st.text("a '\"$`\\;&|*(){}\n#é", max_size=8).map("/".__add__))
def test_a_path_stays_one_argument(command, path):
    assert output_of(command, {"study_dir": path, "x": 1.0}) == path + "."


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("echo {{x}} {{ x:.2e }} {{seed}}", "-0.333333333333 -3.33e-01 17\n"),
        ("echo $(({{seed}} % 10))", "7\n"),
        ("cat <<END\nx={{x:.1f}}\nEND", "x=-0.3\n"),
        ("awk 'BEGIN {print 3 * {{x}}}' | cat", "-1\n"),
        ("A={{seed}} printenv A", "17\n"),
        ("echo a \\\n  b\necho c", "a b\nc\n"),
    ],
)
def test_numbers_in_shell_text(command, printed):
    assert output_of(command, {"x": -1 / 3, "seed": 17}) == printed


def test_a_plain_command_needs_no_shell():
    command = "solver --title 'a | b' -x={{x}}"
    arguments = ["solver", "--title", "a | b", "-x=2.5"]
    assert command_line(command, {"x": 2.5, "study_dir": "/"}, NOWHERE) == (arguments, {})


def test_only_programs_are_looked_for_beside_the_study(tmp_path):
    for name in ("mesh.py", "solve", "post.py", "old.dat"):
        (tmp_path / name).touch()
    command = "python3 mesh.py {{x}} && ./solve old.dat; rm post.py ./old.dat; ./made_here"
    assert programs_beside_study(command, tmp_path) == ["mesh.py", "./solve"]
