"""`noisyrel run`: one analysis, or many over seeds and settings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from noisyrel.cli import options
from noisyrel.cli.display.standard_streams import model_output_to_stderr, notes_shown
from noisyrel.cli.ranges import parse_seeds, parse_sweeps
from noisyrel.errors import InvalidInputError, NoisyrelError
from noisyrel.workers.signals import stopping_on_signals

if TYPE_CHECKING:
    from noisyrel.runs.replications import Ending, Replication
    from noisyrel.study.schema import Study

UNRELIABLE_STATUS = 4


def run(
    study: options.StudyArgument,
    seed: options.SeedOption = None,
    seeds: Annotated[
        str | None,
        typer.Option(metavar="LIST", help="Make one run for each seed, as in 1-50 or 1,4,7-9."),
    ] = None,
    settings: options.SetOption = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B", help="Make one run for each value, as in K=1,3,10. Repeatable."
        ),
    ] = None,
    out: options.OutOption = None,
    workers: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=1,
            help="Work on N of a batch's points at once, or on N runs of --seeds and --sweep.",
        ),
    ] = None,
    threads: Annotated[
        int, typer.Option(metavar="N", min=1, help="Threads for the surrogate's algebra.")
    ] = 1,
    dask: Annotated[
        str | None,
        typer.Option(
            metavar="SPEC",
            help="Evaluate on Dask: a scheduler's address or file, or dask-jobqueue settings.",
        ),
    ] = None,
    fresh: options.FreshFlag = False,
    same_model: Annotated[
        bool,
        typer.Option("--same-model", help="Resume after a model edit that keeps its results."),
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 4 if a result is not reliable.")
    ] = False,
    json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Estimate the failure probability. Run again, it resumes, goes on, or prints the result."""
    flags = {"threads": threads, "dask": dask, "fresh": fresh, "same_model": same_model}
    with stopping_on_signals(), notes_shown(quiet):
        overrides = options.overrides_from(settings, seed)
        if seeds is None and not sweep:
            reliable = _run_one(study, overrides, out, json, quiet, workers=workers, **flags)
        else:
            if seeds is not None and "seed" in overrides:
                raise InvalidInputError("Give either one seed or --seeds, not both.")
            if dask is not None:
                raise InvalidInputError(
                    "--dask spreads the points of one run. For --seeds and --sweep use --workers, "
                    "or a Slurm array."
                )
            from noisyrel.runs.replications import plan

            seed_list = None if seeds is None else parse_seeds(seeds)
            planned = plan(study, overrides, parse_sweeps(sweep or [], overrides), seed_list, out)
            reliable = _run_many(planned, workers or 1, json, quiet, **flags)
    if strict and not reliable:
        raise typer.Exit(UNRELIABLE_STATUS)


def _run_one(
    path: Path, overrides: dict[str, Any], out: Path | None, json: bool, quiet: bool, **flags: Any
) -> bool:
    from noisyrel.cli.display.progress import showing_progress
    from noisyrel.cli.display.result import print_result, print_result_warnings
    from noisyrel.report.result_reading import noise_is_stated
    from noisyrel.runs import runner
    from noisyrel.study.load import load_study

    study = load_study(path, overrides)
    _warn_of_likely_mistakes(study)
    workers = flags["workers"] or 1
    if study.budget and workers > study.K and not quiet:
        options.print_note(
            f"After the first design, K: {study.K} keeps only {study.K} of the {workers} workers "
            f"busy. --set K={workers} uses them all."
        )
    with model_output_to_stderr(), showing_progress(study.name, quiet) as progress:
        result = runner.run(study, out=out, progress=progress, **flags)
    if json:
        options.print_json(dict(result))
    else:
        print_result(result, noise_is_stated(study.noise))
    print_result_warnings(result)
    return bool(result.reliable)


def _run_many(
    planned: list["Replication"], workers: int, json: bool, quiet: bool, **flags: Any
) -> bool:
    from noisyrel.cli.display.progress import showing_runs
    from noisyrel.cli.display.questions import print_summary
    from noisyrel.runs.replications import run_replications, summarize_endings

    _warn_of_likely_mistakes(planned[0].study)
    with model_output_to_stderr(), showing_runs(len(planned), quiet) as on_ending:
        endings = run_replications(planned, workers, on_ending, **flags)
    ended = list(zip(planned, endings, strict=True))
    if json:
        options.print_json([_entry(replication, ending) for replication, ending in ended])
    else:
        print_summary(summarize_endings(ended))
    errors = [(each, ending) for each, ending in ended if isinstance(ending, NoisyrelError)]
    if errors:
        first, error = min(errors, key=lambda pair: pair[1].exit_status)
        options.print_note(
            f"{len(errors)} of {len(planned)} runs did not finish. In {first.folder}:"
        )
        raise error
    return all(ending["reliable"] for ending in endings if not isinstance(ending, NoisyrelError))


def _warn_of_likely_mistakes(study: "Study") -> None:
    """No later check can see these, and not everyone runs `check` first."""
    from noisyrel.inputs.envelope import learned_inputs
    from noisyrel.models.likely_slips import find_slips

    slips = find_slips(study, learned_inputs(study))
    options.print_warnings({"code": code, "message": text} for code, text in slips.items())


def _entry(replication: "Replication", ending: "Ending") -> dict[str, Any]:
    place = {"folder": str(replication.folder), "setting": replication.setting}
    if isinstance(ending, NoisyrelError):
        return {"seed": replication.study.seed, "finished": False, "error": str(ending), **place}
    return {**ending, **place}
