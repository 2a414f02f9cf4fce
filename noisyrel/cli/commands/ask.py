"""`noisyrel ask`: the next points of a study whose model the user runs."""

import sys

from noisyrel.cli import options
from noisyrel.cli.display.standard_streams import notes_shown


def ask(
    study: options.StudyArgument,
    seed: options.SeedOption = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    fresh: options.FreshFlag = False,
) -> None:
    """Print the points to evaluate next, as CSV. A finished run prints only the header."""
    from noisyrel.formats.tables.csv_writing import csv_text
    from noisyrel.runs import ask_and_tell
    from noisyrel.study.load import load_study

    loaded = load_study(study, options.overrides_from(settings, seed))
    with notes_shown():
        points = ask_and_tell.ask(loaded, out, fresh)
    rows = ([point.id, *point.x.values()] for point in points)
    sys.stdout.write(csv_text(["id", *loaded.inputs], rows))
    if not points:
        options.print_note("The run is finished. `noisyrel run` prints its result.")
