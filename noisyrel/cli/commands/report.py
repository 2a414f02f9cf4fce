"""`noisyrel report`: the page and the figures for one run or for many."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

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
) -> None:
    """Write report.html and its figures, for one run or many.

    The page needs no network and prints well. The run may be unfinished; its model is not called.
    """
    from noisyrel.storage.run_folder import find_runs

    runs = find_runs(folder)
    if len(runs) == 1:
        from noisyrel.report.single import report_run
        from noisyrel.runs import questions
        from noisyrel.runs.snapshot import snapshot

        curves = [questions.fragility(runs[0], name) for name in dict.fromkeys(fragility or ())]
        print(report_run(snapshot(runs[0]), out or folder, curves))
        return
    if fragility:
        raise InvalidInputError(
            f"--fragility is for one run, and {folder} holds {len(runs)}. Name one, such as "
            f"{runs[0]}."
        )

    from noisyrel.report.many import report_many
    from noisyrel.runs.summary import group_runs

    settings = [_replications(setting) for setting in group_runs(folder)]
    names = {setting.statistics["name"] for setting in settings}
    title = names.pop() if len(names) == 1 else folder.resolve().name
    print(report_many(settings, title, out or folder))


def _replications(setting: Setting) -> Replications:
    from noisyrel.report.many import Replications
    from noisyrel.runs.summary import statistics
    from noisyrel.storage import run_folder as layout
    from noisyrel.storage.atomic_files import read_json

    # Without its history, a run still has its last row: the result.
    histories = [
        read_json(run / layout.HISTORY_JSON) or [result] for run, result in setting.finished
    ]
    studies = (run / layout.STUDY for run, _ in setting.finished)
    study = next((path for path in studies if path.is_file()), None)
    return Replications(
        statistics(setting),
        [completed(result) for _, result in setting.finished],
        histories,
        study.read_text("utf-8", errors="replace") if study else "",
    )
