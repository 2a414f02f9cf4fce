"""Give a command's programs and scripts the folder in which they lie."""

import os
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from shutil import which

from noisyrel.formats.placeholders import PLACEHOLDER
from noisyrel.models.command.programs import SHELLS, is_file, programs_of, shell_script_index
from noisyrel.models.command.shell_text import SimpleCommand, Word, simple_commands

_STUDY_DIR = "NOISYREL_STUDY_DIR"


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
