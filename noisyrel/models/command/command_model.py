"""The `command` limit state: an outside program, run once per point in a fresh folder."""

import errno
import sys
from dataclasses import replace
from pathlib import Path

from noisyrel.errors import RunInterruptedError
from noisyrel.formats.text import listing
from noisyrel.models.command.arguments import command_line
from noisyrel.models.command.attempt_folder import AttemptFolders
from noisyrel.models.command.failure_report import (
    describe_failure,
    logged_lines,
    room_required,
    rule_out_lack_of_room,
    try_writing,
)
from noisyrel.models.command.filling import TooWideError, Values, as_written, placeholders_of
from noisyrel.models.command.process import (
    check_interruption,
    describe_ending,
    run_program,
    was_killed,
)
from noisyrel.models.command.reading.outputs import OutputReader, read_g
from noisyrel.models.outcome import Outcome, outcome_of_outputs
from noisyrel.study.binary_outputs import OUTAGE_EXIT_STATUS
from noisyrel.study.limit_state import ModelSpec

_START_FAULTS = {
    errno.ENOENT: "Put it on PATH or give its path; in a script, check the #! line.",
    errno.EACCES: "Make it executable with chmod +x, or name its interpreter before it.",
    errno.ENOEXEC: "Begin it with a #! line, or name its interpreter before it.",
}
_ON_WINDOWS = (
    "a `command` needs the shell and the process groups of Linux or macOS. On Windows, install "
    "noisyrel under WSL, which can also start a solver.exe; or call the solver from a `python` "
    "function; or run it yourself, with `external: true`."
)
_FAULTS_SHOWN = 5


class CommandModel:
    """Faults of the program are outcomes. Ours (a full disk, an interrupt) are exceptions."""

    def __init__(self, model: ModelSpec) -> None:
        if sys.platform == "win32":
            raise model.invalid(("limit_state", "command"), _ON_WINDOWS)
        self._spec = spec = model.limit_state
        self._model = model
        self._folders = AttemptFolders(model)
        self._placeholders = placeholders_of(model)
        self._criteria = spec.parse_criteria(model.inputs)

    def evaluate(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        """The first good attempt, or the last one. Every attempt's folder is kept."""
        written = {name: self._as_written(name, float(value)) for name, value in x.items()}
        with room_required(folder):
            outcome = self._attempts(written, seed, folder)
        return replace(outcome, x={name: written[name] for name in x if written[name] != x[name]})

    def _attempts(self, x: dict[str, float], seed: int, folder: Path) -> Outcome:
        values: Values = {**x, "seed": int(seed), "study_dir": str(self._model.folder)}
        for _ in range(1 + self._spec.retries):
            check_interruption()
            attempt = self._folders.create(folder.absolute(), x, values)
            outcome, status = self._attempt(x, values, attempt)
            if was_killed(status):
                # By an operator or a queue, unless it happens at this point again.
                attempt = self._folders.create(folder.absolute(), x, values)
                outcome, status = self._attempt(x, values, attempt)
            if outcome.status == "ok":
                # On a full disk, some solvers exit with 0 and leave results that are cut short.
                try_writing(attempt)
                break
            rule_out_lack_of_room(attempt, status, logged_lines(self._model, attempt))
            detail = describe_failure(self._model, outcome.detail, values, attempt)
            outcome = replace(outcome, detail=detail)
        if self._spec.no_result and status == OUTAGE_EXIT_STATUS:
            raise RunInterruptedError(
                "The command reported an outage, such as a licence that is not free, which is not "
                f"held against the design. Run the same command again to resume.\n{outcome.detail}"
            )
        return outcome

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

    def _attempt(
        self, x: dict[str, float], values: Values, folder: Path
    ) -> tuple[Outcome, int | None]:
        """With the exit status, if the program came to one."""
        arguments, variables = command_line(self._spec.command or (), values, folder)
        binary = self._criteria.binary_outputs.binary
        reader = OutputReader(self._spec.output_specs, folder, binary)
        try:
            status = run_program(arguments, variables, folder, self._spec.timeout)
        except OSError as error:
            if error.errno not in _START_FAULTS or error.filename != arguments[0]:
                raise
            reason = f"cannot start {arguments[0]}: {error.strerror}. {_START_FAULTS[error.errno]}"
            return Outcome(None, "crashed", reason), None
        if status is None:
            reason = f"the command was stopped at its timeout of {self._spec.timeout:g} s"
            return Outcome(None, "timeout", reason), None
        if status != 0:
            return Outcome(None, "crashed", describe_ending(status)), status
        outcome = self._outcome(x, reader) if self._spec.outputs else read_g(folder, "g" in binary)
        if outcome.status != "ok":
            outcome = replace(outcome, detail=f"{describe_ending(0)}, but {outcome.detail}")
        return outcome, status

    def _outcome(self, x: dict[str, float], reader: OutputReader) -> Outcome:
        """Its detail names every output that is missing, so that all can be mended at once."""
        outputs, faults = reader.read()
        outcome = outcome_of_outputs(self._criteria, x, outputs, faults)
        others = [name for name, fault in faults.items() if fault.detail != outcome.detail]
        lines = [outcome.detail, *(faults[name].detail for name in others[:_FAULTS_SHOWN])]
        if unshown := others[_FAULTS_SHOWN:]:
            lines.append(f"also missing: {listing(unshown)}")
        detail = "\n  ".join(filter(None, lines))
        return replace(outcome, detail=detail, sources=reader.sources | outcome.sources)
