"""Flags that several commands share, and how commands write to the terminal."""

import os
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

StudyArgument = Annotated[
    Path, typer.Argument(metavar="STUDY", help="The study file (YAML).", show_default=False)
]
JsonFlag = Annotated[
    bool, typer.Option("--json", help="Print one JSON document, and nothing else, on stdout.")
]
QuietFlag = Annotated[bool, typer.Option("--quiet", "-q", help="Show no progress.")]
FreshFlag = Annotated[
    bool, typer.Option("--fresh", help="Move the earlier run aside and start again.")
]
SetOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Override a key of the study, as in noise.alpha=0.01. Repeatable.",
        show_default=False,
    ),
]
SeedOption = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", min=0, help="Use this seed instead of the study's."),
]
OutOption = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="DIR", help="Keep the run in DIR/seed-N instead of runs/NAME/seed-N."
    ),
]


def overrides_from(settings: list[str] | None, seed: int | None = None) -> dict[str, Any]:
    """The study keys that --set and --seed change, as `load_study` takes them."""
    from noisyrel.study.overrides import parse_override

    overrides = dict(parse_override(setting) for setting in settings or ())
    if seed is not None:
        overrides["seed"] = seed
    return overrides


def print_json(document: Any) -> None:
    """Write strict JSON on standard output: null, never NaN or Infinity."""
    from noisyrel.storage.atomic_files import strict_json

    sys.stdout.write(strict_json(document))


def print_note(message: str) -> None:
    """Write plain text on standard error. Brackets in it are never taken for markup."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:
        # A log on a full disk, or a closed pipe, must neither end a run nor change its status.
        with Path(os.devnull).open("w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def print_warnings(warnings: Iterable[Mapping[str, Any]]) -> None:
    for warning in warnings:
        print_note(f"warning ({warning['code']}): {warning['message']}")
