"""Scripts beside the study are found however a real shell is asked to run them."""

import os
import subprocess
import sys

import pytest

from noisyrel.models.command.arguments import command_line, programs_beside_study

FILES = {
    "solve.py": "print(42)",
    "my solve.py": "print(42)",
    "solve.sh": "echo 42",
    "my prog": "#!/bin/sh\necho 42",
    "prog": "#!/bin/sh\necho 42",
    "post.awk": "BEGIN {print 42}",
    "old.dat": "1",
}


@pytest.fixture
def run(tmp_path):
    home, attempt = tmp_path / "it's my $HOME", tmp_path / "attempt"
    attempt.mkdir()
    (home / "bin").mkdir(parents=True)
    (home / "bin/python3").symlink_to(os.path.realpath(sys.executable))
    for name, text in FILES.items():
        (home / name).write_text(text + "\n")
        (home / name).chmod(0o755 if "prog" in name else 0o644)
    (tmp_path / "path").symlink_to(home / "bin")

    def run(command):
        arguments, variables = command_line(command, {"study_dir": str(home), "x": 1.0}, attempt)
        env = {"PATH": f"{tmp_path / 'path'}:/usr/bin:/bin", "PYTHON": "python3", **variables}
        done = subprocess.run(arguments, cwd=attempt, env=env, capture_output=True, text=True)
        return done.stdout.strip(), programs_beside_study(command, home)

    return run


@pytest.mark.parametrize(
    "command",
    [
        'python3 "my solve.py" 2> log',
        "python3 'my solve.py'",
        r"python3 my\ solve.py {{ x }}|cat",
        "python3 -u solve.py",
        "python3 -E -W ignore -X utf8 solve.py old.dat 2>&1",
        ["python3", "-u", "my solve.py"],
        "python3 -m solve",
        "python3 - < solve.py",
        '"./my prog" 2> log',
        "prog",
        "2>log ./prog",
        'A="b c" B=$(echo d) python3 solve.py',
        "env -u A B=1 python3 -u solve.py",
        "/usr/bin/env bash -eu -o pipefail solve.sh",
        "timeout -s KILL 60 nice -n 5 ./prog",
        "stdbuf -oL python3 solve.py | tee log",
        "bin/python3 solve.py",
        "{{study_dir}}/bin/python3 solve.py",
        '"$PYTHON" -u solve.py',
        "if true; then sh solve.sh; fi",
        "for i in 1; do { ./prog; }; done",
        "# it's a comment\npython3 \\\n  solve.py",
        "echo $(./prog)",
        'echo "`./prog`"',
        'echo "$(python3 "my solve.py")"',
        "true; . ./solve.sh",
        "awk -f post.awk",
        """bash -c 'python3 -u "my solve.py"'""",
        """sh -c '"./my prog"' 2> log""",
        'sh -c "python3 solve.py" | cat',
        "sh <<END\n./prog\nEND",
        "cat <<END >deck\nit's a deck\nEND\n./prog",
    ],
)
def test_it_runs_and_its_edits_would_be_noticed(run, command):
    printed, watched = run(command)
    assert printed == "42"
    assert watched
    assert "old.dat" not in watched


@pytest.mark.parametrize(
    ("command", "printed"),
    [
        ("echo solve.py ./prog", "solve.py ./prog"),
        ("nice echo ./prog", "./prog"),
        ("echo 'a; ./prog' $(true) ./prog", "a; ./prog ./prog"),
        ("python3 -c 'import sys; print(sys.argv[1])' old.dat", "old.dat"),
        ("cat <<END\n./prog\nEND", "./prog"),
        ("echo 'echo 7' > solve.sh; sh solve.sh", "7"),
        ("cat < old.dat", ""),
    ],
)
def test_other_words_are_left_alone(run, command, printed):
    assert run(command)[0] == printed
