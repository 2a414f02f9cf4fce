"""Find a command's programs and scripts, which may lie beside the study, and name their folder.

Other arguments are left alone, because one of them could name an old result there.
"""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from shutil import which

from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.models.command.shell_text import SimpleCommand, Word, simple_commands

_STUDY_DIR = "NOISYREL_STUDY_DIR"

SHELLS = {"sh", "bash", "dash", "ksh", "zsh"}
_INTERPRETER = re.compile(
    r"(?:i|pv)?python[\d.]*|pypy[\d.]*|(?:ba|da|k|z|t?c|tcl)?sh[\d.]*|Rscript|julia|octave(?:-cli)?"
    r"|perl|ruby|node|lua[\d.]*|php|gnuplot|OpenSees(?:MP|SP)?|source|\."
)
# Programs that run the rest of their arguments here. Not ssh or docker, whose paths are their own.
_LAUNCHERS = re.compile(
    r"env|exec|command|time|timeout|nice|ionice|nohup|stdbuf|setsid|taskset|numactl|xvfb-run"
    r"|srun|mpirun|mpiexec|aprun|ibrun|conda|mamba|micromamba|uv|poetry|pipenv|pixi|abaqus"
)
_NAMING_OPTIONS = ("-n", "--name", "-p", "--partition", "-J", "--job-name", "-A", "--account")
_BEFORE_PROGRAM = re.compile(r"\w+=.*|if|then|elif|else|while|until|do|!|\{", re.DOTALL)
_SCRIPT_OPTIONS = {"awk": "-f", "gawk": "-f", "sed": "-f", "java": "-jar"}
_SCRIPT = re.compile(r"(?i).*\.(?:py|sh|bash|pl|m|jl|r|rb|js|lua|tcl)")
# After one of these options an interpreter has its code, and the rest are that code's arguments.
_CODE_OPTION = re.compile(r"-[A-Za-z]*[ce]|-[uBOIEs]*m.*|-E|--eval.*|--print")
_SHELL_CODE_OPTION = re.compile(r"-[a-z]*[cs][a-z]*")


class ProgramFinder:
    """Looks for programs and scripts in the attempt's `folder`, and then beside the study."""

    def __init__(self, study_dir: Path, folder: Path | None) -> None:
        self._study_dir, self._folder = study_dir, folder
        self._made: set[Path] = set()
        self.beside_study: list[str] = []
        self.variables: dict[str, str] = {}

    def located(self, words: Sequence[str]) -> list[str]:
        """The command's words, with a folder before each program that needs one."""
        words = list(words)
        whole = SimpleCommand([Word(text, index) for index, text in enumerate(words)])
        for word, folder in self._folders(whole, "{{study_dir}}/"):
            words[word.start] = folder + word.text
        if (script := shell_script_index(words)) is not None:
            words[script] = self._located_in(words[script])
        return words

    def _located_in(self, script: str) -> str:
        # Blanks and quotes inside the braces belong to the placeholder, not to the shell.
        masked = PLACEHOLDER.sub(lambda mark: "?" * len(mark[0]), script)
        edits: list[tuple[int, int, str]] = []
        for command in simple_commands(masked):
            folders = self._folders(command, f'"${_STUDY_DIR}"/')
            edits += [(word.start, word.start, folder) for word, folder in folders]
            texts = [word.text for word in command.words]
            if (index := shell_script_index(texts)) is not None:
                edits += self._located_within(script, command.words[index])
            elif command.document and Path(texts[0]).name in SHELLS:
                start, end = command.document
                inner = self._located_in(script[start:end])
                if command.expands_document:
                    inner = inner.replace(f"${_STUDY_DIR}", f"\\${_STUDY_DIR}")
                edits.append((start, end, inner))
        for start, end, text in sorted(edits, reverse=True):
            script = script[:start] + text + script[end:]
        if _STUDY_DIR in script:
            self.variables[_STUDY_DIR] = str(self._study_dir)
        return script

    def _located_within(self, script: str, word: Word) -> list[tuple[int, int, str]]:
        """The edit of the quoted text that shell text hands to a second shell."""
        quoted = re.fullmatch(r"""'[^']*'|"[^"\\]*\"""", script[word.start : word.end])
        if quoted is None:
            return []
        inner = self._located_in(quoted[0][1:-1])
        if quoted[0].startswith('"'):
            inner = inner.replace(f'"${_STUDY_DIR}"', f'\\"\\${_STUDY_DIR}\\"')
        return [(word.start + 1, word.end - 1, inner)]

    def _folders(self, command: SimpleCommand, study_dir: str) -> list[tuple[Word, str]]:
        found = []
        for word, interpreted in programs_of(command, self._study_dir):
            name, is_bare = word.text, not interpreted and "/" not in word.text
            if Path(name).is_absolute() or (is_bare and which(name)):
                continue
            path = self._study_dir / name
            is_beside = is_file(path) and (not is_bare or os.access(path, os.X_OK))
            if is_beside:
                self.beside_study.append(name)
            if self._folder is not None and is_file(self._folder / name):
                found += [(word, "./")] * is_bare
            elif is_beside and Path(name) not in self._made:
                found.append((word, study_dir))
        self._note_module(command)
        # What the command makes for itself is newer than any file of that name beside the study.
        written = [b for a, b in pairwise(command.words) if a.text == "-o"] + command.targets
        self._made |= {Path(word.text) for word in written}
        return found

    def _note_module(self, command: SimpleCommand) -> None:
        """`python -m name` takes no path, so the study's folder joins Python's own."""
        if not any("python" in word.text for word in command.words):
            return
        for module in (b.text for a, b in pairwise(command.words) if a.text == "-m"):
            stem = module.replace(".", "/")
            for name in (f"{stem}.py", f"{stem}/__main__.py"):
                is_copied = self._folder is not None and is_file(self._folder / name)
                if is_file(self._study_dir / name) and not is_copied:
                    self.beside_study.append(name)
                    paths = filter(None, [os.environ.get("PYTHONPATH"), str(self._study_dir)])
                    self.variables["PYTHONPATH"] = os.pathsep.join(paths)


def programs_of(command: SimpleCommand, study_dir: Path) -> Iterator[tuple[Word, bool]]:
    """Each such word, and whether it is read by an interpreter rather than run."""
    words = command.words
    while words and _BEFORE_PROGRAM.fullmatch(words[0].text):
        words = words[1:]
    if not words:
        return
    program, *rest = words
    name = Path(program.text).name or program.text
    yield program, False
    if _INTERPRETER.fullmatch(name):
        if script := _script_of(name, rest, command.source, study_dir):
            yield script, True
    elif name in _SCRIPT_OPTIONS:
        yield from ((b, True) for a, b in pairwise(words) if a.text == _SCRIPT_OPTIONS[name])
    elif _LAUNCHERS.fullmatch(name):
        for index, word in enumerate(rest):
            if name == "uv" and _SCRIPT.fullmatch(word.text):
                yield word, True
                return
            if _begins_command(word, words[index], study_dir):
                yield from programs_of(SimpleCommand(rest[index:], command.source), study_dir)
                return
    elif program.text.startswith("$"):
        # As in "$PYTHON" solve.py. What the variable holds is unknown, so the name must tell.
        first = next((word for word in rest if not word.text.startswith("-")), None)
        if first and _SCRIPT.fullmatch(first.text):
            yield first, True


def shell_script_index(words: Sequence[str]) -> int | None:
    """Which word is the text after `sh -c`, also behind a launcher such as srun."""
    after_shell = False
    for index, word in enumerate(words[:-1]):
        if after_shell and re.fullmatch("-[a-z]*c[a-z]*", word):
            return index + 1
        is_option = word.startswith("-") or words[index - 1].endswith("o")  # -o pipefail
        after_shell = Path(word).name in SHELLS or (after_shell and is_option)
    return None


def _script_of(name: str, words: list[Word], source: Word | None, study_dir: Path) -> Word | None:
    """The first argument that is neither an option nor an option's value, as in -W ignore."""
    code_option = _SHELL_CODE_OPTION if name in SHELLS else _CODE_OPTION
    after_option = False
    for word in words:
        if word.text == "-":
            break
        is_python_flag = word.text == "-E" and "python" in name
        if code_option.fullmatch(word.text) and not is_python_flag:
            return None
        if word.text.startswith(("-", "+")):
            after_option = True
        elif after_option and not _may_be_script(word.text, study_dir):
            after_option = False
        else:
            return word
    return source


def _may_be_script(text: str, study_dir: Path) -> bool:
    if os.path.isdir(study_dir / text):  # noqa: PTH112 (it takes a word of any length)
        return False
    return "/" in text or bool(_SCRIPT.fullmatch(text)) or is_file(study_dir / text)


def _begins_command(word: Word, before: Word, study_dir: Path) -> bool:
    """Whether a launcher's own options and their values end at this word."""
    if word.text.startswith("-") or "=" in word.text:
        return False
    name, path = Path(word.text).name, study_dir / word.text
    if _INTERPRETER.fullmatch(name) or (is_file(path) and os.access(path, os.X_OK)):
        return True
    if word.text.startswith("$"):
        return not before.text.startswith("-")
    # The name of a partition or of an environment may happen to be a program's as well.
    return before.text not in _NAMING_OPTIONS and which(word.text) is not None


def is_file(path: Path) -> bool:
    """Unlike Path's method, this takes a word that is too long for a file name."""
    return os.path.isfile(path)  # noqa: PTH113
