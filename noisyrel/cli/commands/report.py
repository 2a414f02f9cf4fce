"""`noisyrel report`: the page and the figures for one run or for many."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from noisyrel.errors import InvalidInputError
from noisyrel.result_fields import completed

if TYPE_CHECKING:
    from noisyrel.report.many import Replications
    from noisyrel.runs.summary import Setting


def report(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="A run's folder, or a folder of many runs.", show_default=False
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option("--out", metavar="DIR", help="Write the report here, not beside the runs."),
    ] = None,
    fragility: Annotated[
        list[str] | None,
        typer.Option(
            "--fragility", metavar="INPUT", help="Add this input's fragility curve. Repeatable."
        ),
    ] = None,
    whatif: Annotated[
        list[str] | None,
        typer.Option(
            "--whatif",
            metavar="KEY=VALUE",
            help="Add a case with this key changed, as in inputs.P.mean=12. Repeatable.",
        ),
    ] = None,
) -> None:
    """Write report.html and its figures, for one run or many.

    The page needs no network and prints well. The run may be unfinished; its model is not called.
    """
    from noisyrel.storage.run_folder import find_runs
    from noisyrel.study.overrides import parse_override

    changes = {text: dict([parse_override(text)]) for text in whatif or ()}
    runs = find_runs(folder)
    if len(runs) == 1:
        print(_report_one(runs[0], out or folder, list(dict.fromkeys(fragility or ())), changes))
        return
    if fragility or whatif:
        raise InvalidInputError(
            f"--{'fragility' if fragility else 'whatif'} is for one run, and {folder} holds "
            f"{len(runs)}. Name one, such as {runs[0]}."
        )

    from noisyrel.report.many import report_many
    from noisyrel.runs.summary import group_runs

    settings = [_replications(setting) for setting in group_runs(folder)]
    names = {setting.statistics["name"] for setting in settings}
    title = names.pop() if len(names) == 1 else folder.resolve().name
    print(report_many(settings, title, out or folder))


def _report_one(
    folder: Path, out: Path, given: list[str], changes: dict[str, dict[str, Any]]
) -> Path:
    """`given` names the inputs of the fragility curves. `changes` has the cases by their text."""
    from noisyrel.inputs.joint import JointInputs
    from noisyrel.questions.fragility_curve import given_input
    from noisyrel.report.single import report_run
    from noisyrel.runs import questions
    from noisyrel.runs.snapshot import snapshot
    from noisyrel.storage.revision import edited_study

    run = snapshot(folder)
    # A mistake in the last flag must not wait for the answers to the others.
    for change in changes.values():
        JointInputs.from_study(edited_study(run.study, run.state, change))
    names = [given_input(run.study, word) for word in given]
    cases = {text: questions.whatif(run, change) for text, change in changes.items()}
    return report_run(run, out, [questions.fragility(run, name) for name in names], cases)


def _replications(setting: Setting) -> Replications:
    from noisyrel.report.many import Replications
    from noisyrel.report.result_reading import noise_is_stated
    from noisyrel.runs.summary import statistics
    from noisyrel.storage import run_folder as layout
    from noisyrel.storage.atomic_files import read_json
    from noisyrel.study.load import load_study

    # Without its history, a run still has its last row: the result.
    histories = [
        read_json(run / layout.HISTORY_JSON) or [result] for run, result in setting.finished
    ]
    studies = (run / layout.STUDY for run, _ in setting.finished)
    path = next((path for path in studies if path.is_file()), None)
    study = None
    with suppress(InvalidInputError):  # The results can be compared without it.
        study = load_study(path, check_files=False) if path else None
    return Replications(
        statistics(setting),
        [completed(result) for _, result in setting.finished],
        histories,
        path.read_text("utf-8", errors="replace") if path else "",
        study.description if study else None,
        noise_is_stated(study.noise if study else None),
    )
