"""The `command` limit state: an outside program, run once per point in a fresh folder."""

import errno
import os
import re
import shlex
import shutil
import signal
from dataclasses import replace
from pathlib import Path

from noisyrel.formats.text import listing
from noisyrel.models.command.arguments import command_line, programs_beside_study
from noisyrel.models.command.attempt_folder import AttemptFolders
from noisyrel.models.command.filling import Values, as_written, fill, placeholders_of
from noisyrel.models.command.number_format import TooWideError
from noisyrel.models.command.process import STDERR, STDOUT, check_interruption, run_program
from noisyrel.models.command.reading.outputs import OutputReader, read_g
from noisyrel.models.command.reading.solver_numbers import read_text
from noisyrel.models.outcome import Outcome, outcome_of_outputs
from noisyrel.study.limit_state import ModelSpec

_START_FAULTS = {
    errno.ENOENT: "Put it on PATH or give its path; in a script, check the #! line.",
    errno.EACCES: "Make it executable with chmod +x, or name its interpreter before it.",
    errno.ENOEXEC: "Begin it with a #! line, or name its interpreter before it.",
}
_TAIL_BYTES = 4096
_TAIL_LINES = 12
_FAULTS_SHOWN = 5
_FULL_DISK_BYTES = 65536


class CommandModel:
    """Faults of the program are outcomes. Ours (a full disk, an interrupt) are exceptions."""

    def __init__(self, model: ModelSpec) -> None:
        self._spec = spec = model.limit_state
        self._study_dir = model.folder
        self._model = model
        self._folders = AttemptFolders(model)
        self._placeholders = placeholders_of(model)
        self._criteria = spec.parse_criteria(model.inputs)

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        """The first good attempt, or the last one. Every attempt's folder is kept."""
        asked = x
        x = {name: self._as_written(name, float(value)) for name, value in asked.items()}
        values: Values = {**x, "seed": int(seed), "study_dir": str(self._study_dir)}
        for _ in range(1 + self._spec.retries):
            check_interruption()
            attempt = self._folders.create(folder.absolute(), x, values)
            outcome = self._attempt(x, values, attempt)
            if outcome.status == "ok":
                break
            if shutil.disk_usage(attempt).free < _FULL_DISK_BYTES:
                # Not the model's fault, so the point must not be written off as failed.
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(attempt))
            outcome = replace(outcome, detail=self._describe(outcome.detail, values, attempt))
        return replace(
            outcome, x={name: value for name, value in x.items() if value != asked[name]}
        )

    def _as_written(self, name: str, value: float) -> float:
        """A field that the value cannot fit is the study's fault, so it stops the run."""
        placeholders = [each for each in self._placeholders if each.name == name]
        for each in placeholders:
            try:
                each.format.text(value)
            except TooWideError as error:
                raise each.too_narrow(self._model, error) from None
        if name in self._model.constants:
            return value
        return as_written(value, [each.format for each in placeholders])

    def _attempt(self, x: dict[str, float], values: Values, folder: Path) -> Outcome:
        arguments, variables = command_line(self._spec.command or (), values, folder)
        reader = OutputReader(self._spec.output_specs, folder)
        try:
            status = run_program(arguments, variables, folder, self._spec.timeout)
        except OSError as error:
            if error.errno not in _START_FAULTS or error.filename != arguments[0]:
                raise
            reason = f"cannot start {arguments[0]}: {error.strerror}. {_START_FAULTS[error.errno]}"
            return Outcome(None, "crashed", reason)
        if status is None:
            reason = f"the command was stopped at its timeout of {self._spec.timeout:g} s"
            return Outcome(None, "timeout", reason)
        if status != 0:
            return Outcome(None, "crashed", _ending(status))
        outcome = self._outcome(x, *reader.read()) if self._spec.outputs else read_g(folder)
        if outcome.status == "ok":
            return outcome
        return replace(outcome, detail=f"the command exited with status 0, but {outcome.detail}")

    def _outcome(
        self, x: dict[str, float], outputs: dict[str, float], faults: dict[str, Outcome]
    ) -> Outcome:
        """Its detail names every output that is missing, so that all can be mended at once."""
        outcome = outcome_of_outputs(self._criteria, x, outputs, faults)
        others = [name for name, fault in faults.items() if fault.detail != outcome.detail]
        lines = [outcome.detail, *(faults[name].detail for name in others[:_FAULTS_SHOWN])]
        if unshown := others[_FAULTS_SHOWN:]:
            lines.append(f"also missing: {listing(unshown)}")
        return replace(outcome, detail="\n  ".join(filter(None, lines)))

    def _describe(self, reason: str, values: Values, folder: Path) -> str:
        """All that a user needs to repeat the failure by hand."""
        command = self._spec.command or ()
        shown = (
            fill(command, values).strip()
            if isinstance(command, str)
            else shlex.join(fill(word, values) for word in command)
        )
        lines = [reason, f"  command: {shown}", f"  folder: {folder}"]
        # Many solvers report their errors on standard output.
        logs = {STDERR: "its standard error", STDOUT: "its standard output"}
        logs |= {each.file: each.file for each in self._spec.output_specs.values() if each.file}
        mentioned = [shown]
        for log, title in logs.items():
            if tail := _tail(folder / log):
                lines += [f"  end of {title}:", *(f"    {line}" for line in tail)]
                mentioned += tail
        if left := self._left_behind(" ".join(mentioned), folder):
            lines.append(
                f"  beside the study, but not in that folder: {listing(left)}. "
                "List what the command reads under `files` or `templates`."
            )
        return "\n".join(lines)

    def _left_behind(self, text: str, folder: Path) -> list[str]:
        """The study's neighbours that `text` names, but that the command could not see."""
        names = set(re.findall(r"[-\w./]*\w", text))
        names -= set(programs_beside_study(self._spec.command or (), self._study_dir))
        names -= {output.file for output in self._spec.output_specs.values()}
        # Unlike Path's methods, these take a word that is too long for a file name.
        return sorted(
            name
            for name in names
            if os.path.isfile(self._study_dir / name) and not os.path.exists(folder / name)  # noqa: PTH110, PTH113
        )


def _tail(log: Path) -> list[str]:
    text = read_text(log, _TAIL_BYTES) if log.is_file() else ""
    # Colour codes and control characters would act on the user's terminal.
    text = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)
    return [line.rstrip() for line in text.split("\n") if line.strip()][-_TAIL_LINES:]


def _ending(status: int) -> str:
    if status > 0:
        return f"the command exited with status {status}"
    return f"the command was ended by signal {-status} ({signal.strsignal(-status)})"
