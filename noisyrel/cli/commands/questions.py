"""`noisyrel whatif`, `fragility`, `sensitivity` and `partial-factors`: questions to a run."""

from pathlib import Path
from typing import Annotated

import typer

from noisyrel.cli import options
from noisyrel.cli.ranges import parse_sweeps, parse_values

RunArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A run's folder.", show_default=False)
]
ChangeOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key of the study for this question, as in inputs.P.mean=12. Repeatable.",
        show_default=False,
    ),
]


def whatif(
    folder: RunArgument,
    settings: ChangeOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Answer for each of these values. Repeatable."),
    ] = None,
    json: options.JsonFlag = False,
) -> None:
    """Show Pf under other inputs, criteria or observations, without calling the model."""
    from noisyrel.cli.display import questions as display
    from noisyrel.study.overrides import parse_override

    overrides = options.overrides_from(settings)
    sweeps = {
        key: [parse_override(f"{key}={text}")[1] for text in texts]
        for key, texts in parse_sweeps(sweep or [], overrides).items()
    }
    from noisyrel.runs import questions

    answers = questions.whatif(folder, overrides, sweeps)
    if json:
        options.print_json(answers)
    elif sweeps:
        display.print_sweep(answers)
    else:
        display.print_answer(answers)
    display.print_answer_warnings(answers if sweeps else [answers])


def fragility(
    folder: RunArgument,
    name: Annotated[
        str, typer.Argument(metavar="INPUT", help="The input that is given.", show_default=False)
    ],
    at: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Its values. Default: a curve over its useful range."),
    ] = None,
    physical: Annotated[
        bool | None,
        typer.Option(
            "--physical/--no-physical",
            help="Count the noise as real scatter, or remove it. Default: as the study does.",
            show_default=False,
        ),
    ] = None,
    settings: ChangeOption = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write fragility.csv, .png and .svg to this folder."),
    ] = None,
    json: options.JsonFlag = False,
) -> None:
    """Show the probability of failure given one input, without calling the model."""
    from noisyrel.cli.display import questions as display

    values, overrides = None if at is None else parse_values(at), options.overrides_from(settings)
    from noisyrel.runs import questions

    curve = questions.fragility(folder, name, values, physical=physical, overrides=overrides)
    if json:
        options.print_json(curve)
    else:
        display.print_curve(curve)
    display.print_curve_warnings(curve)
    if out is not None:
        options.print_note(f"Wrote {', '.join(map(str, questions.write_curve(curve, out)))}")


def sensitivity(folder: RunArgument, json: options.JsonFlag = False) -> None:
    """Show how beta changes with each input's mean and standard deviation."""
    from noisyrel.cli.display.questions import print_sensitivity
    from noisyrel.runs import questions

    run = questions.read_run(folder)
    (options.print_json if json else print_sensitivity)(questions.sensitivity(run))
    options.print_warnings(run.result["warnings"])


def partial_factors(
    folder: RunArgument,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Give a fractile, as in inputs.fy.characteristic=0.05. Repeatable.",
            show_default=False,
        ),
    ] = None,
    json: options.JsonFlag = False,
) -> None:
    """Show the characteristic values, design values and partial factors."""
    from noisyrel.cli.display.questions import print_partial_factors
    from noisyrel.runs import questions

    run = questions.read_run(folder)
    factors = questions.partial_factors(run, options.overrides_from(settings))
    (options.print_json if json else print_partial_factors)(factors)
    # The period of a `characteristic` has been judged again, with the settings of this question.
    options.print_warnings(
        [w for w in run.result["warnings"] if w["code"] != "characteristic_period"]
    )
