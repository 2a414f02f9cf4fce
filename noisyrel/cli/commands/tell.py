"""`noisyrel tell`: hand in the results of the points that `ask` printed."""

from pathlib import Path
from typing import Annotated

import typer

from noisyrel.cli import options
from noisyrel.cli.display.standard_streams import notes_shown


def tell(
    study: options.StudyArgument,
    table: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="The table from `ask` with g or the outputs: CSV or .xlsx.",
        ),
    ],
    as_asked: Annotated[
        bool,
        typer.Option("--as-asked", help="Ignore the input columns: fit the points as asked for."),
    ] = False,
    correct: Annotated[
        bool, typer.Option("--correct", help="Replace values that were told before.")
    ] = False,
    record_only: Annotated[
        bool, typer.Option("--record-only", help="Store the results at once, without an estimate.")
    ] = False,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    json: options.JsonFlag = False,
) -> None:
    """Record results, in any order, whole or in part. Write `failed` as g for a failed test.

    Input columns say where each test was really made. A row without an id is an extra test.
    """
    from noisyrel.cli.display.result import print_result, print_result_warnings
    from noisyrel.report.result_reading import noise_is_stated
    from noisyrel.runs import ask_and_tell
    from noisyrel.study.load import load_study

    with notes_shown():
        loaded = load_study(study, options.overrides_from(settings, seed))
        if record_only:
            new, waiting = ask_and_tell.record(
                loaded, table, out, as_asked=as_asked, correct=correct
            )
            if json:
                options.print_json({"recorded": new, "waiting": len(waiting)})
            return _say_what_is_next(new, len(waiting), finished=False)
        result, new, waiting = ask_and_tell.tell(
            loaded, table, out, as_asked=as_asked, correct=correct
        )
    if json:
        options.print_json(dict(result))
    else:
        print_result(result, noise_is_stated(loaded.noise))
    print_result_warnings(result)
    if result.failed_evaluations:
        options.print_note(
            f"Left out of Pf because they have no result: {result.failed_evaluations}. "
            "A part that broke is a result, and needs a g of zero or less."
        )
    if result.warnings and not result.finished:
        options.print_note(
            "The budget is not spent yet, so further results may clear these warnings."
        )
    _say_what_is_next(new, len(waiting), result.finished)


def _say_what_is_next(new: int, waiting: int, finished: bool) -> None:
    if finished:
        outlook = "The run is finished."
    elif waiting:
        outlook = f"Still waiting for {waiting}; `noisyrel ask` lists them."
    else:
        outlook = "`noisyrel ask` gives the next points."
    options.print_note(f"Recorded {new} new result{'' if new == 1 else 's'}. {outlook}")
