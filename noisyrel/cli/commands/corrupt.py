"""`noisyrel corrupt`: the paper's rule for the level of added noise, and its effect on Pf."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from noisyrel.cli import options
from noisyrel.cli.display import sampling
from noisyrel.cli.display.numbers import probability
from noisyrel.errors import InvalidInputError

if TYPE_CHECKING:
    from noisyrel.study.schema import Study

_DEFAULT_STUDY = Path("study.yaml")
_DEFAULT_ALPHA = 0.05
# The paper's problems that take a moment; the frame takes some seconds.
_BENCHMARKS = ("r_minus_s", "four_branch", "hat")


def corrupt(
    study_file: Annotated[
        Path | None,
        typer.Argument(
            metavar="STUDY",
            help="The study file. Default: ./study.yaml, or else the built-in benchmarks.",
            show_default=False,
        ),
    ] = None,
    alpha: Annotated[
        float | None,
        typer.Option(
            "--alpha",
            metavar="ALPHA",
            help="The share of points, nearest to the limit state, that sets the noise level. "
            "Default: the study's own noise, or else 0.05.",
        ),
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option("--write", metavar="FILE", help="Save the study with this noise added."),
    ] = None,
    cov: sampling.CovOption = None,
    samples: sampling.SamplesOption = sampling.DEFAULT_SAMPLES,
    settings: options.SetOption = None,
    seed: options.SeedOption = None,
    as_json: options.JsonFlag = False,
    quiet: options.QuietFlag = False,
) -> None:
    """Calibrate noise for a benchmark, and show what it does to Pf.

    q_alpha is the alpha-quantile of |g|; sigma is the std of g where |g| < q_alpha.
    """
    from noisyrel.study.examples import examples_folder
    from noisyrel.study.load import load_study

    sampling.check_fraction("--alpha", alpha)
    sampling.check_fraction("--cov", cov)
    if study_file is None and _DEFAULT_STUDY.exists():
        study_file = _DEFAULT_STUDY
    if write is not None:
        _check_destination(write, study_file)
    paths = [study_file] if study_file else [examples_folder() / f"{n}.yaml" for n in _BENCHMARKS]
    studies = [load_study(path, options.overrides_from(settings, seed)) for path in paths]
    with sampling.model_running("Calibrating the noise", quiet):
        results = [_corrupt(study, alpha, cov, samples) for study in studies]
    if write is not None:
        _save(studies[0], results[0], write)

    if as_json:
        options.print_json(results[0] if study_file else {"alpha": alpha, "benchmarks": results})
    else:
        _print_table(results)
    for result in results:
        options.print_warnings(result["warnings"])
    if write is not None and not quiet:
        options.print_note(f"Wrote {write}.")
    if study_file is None and not quiet:
        options.print_note("There is no study.yaml here, so these are the built-in benchmarks.")


def _corrupt(study: Study, alpha: float | None, cov: float | None, samples: int) -> dict[str, Any]:
    from noisyrel.models.added_noise import calibrate

    noise = study.noise
    if alpha is None and noise is not None and noise.add and noise.sigma is not None:
        sigma, q_alpha = noise.sigma, None
    else:
        alpha = alpha or (noise.alpha if noise else None) or _DEFAULT_ALPHA
        calibration = calibrate(study, alpha)
        sigma, q_alpha = calibration.sigma, calibration.q_alpha
    level = {"name": study.name, "alpha": alpha, "q_alpha": q_alpha, "sigma": sigma}
    return level | sampling.simulation_result(study, sigma, cov, samples)


def _print_table(results: list[dict[str, Any]]) -> None:
    levels, probabilities = ("alpha", "q_alpha", "sigma"), ("pf", "pf_noisy")
    level_text = sampling.noise_levels_text
    rows = [["study", *levels, *probabilities, "change"]]
    for result in results:
        cells = ["-" if result[key] is None else level_text(result[key]) for key in levels]
        cells += [probability(result[key]) for key in probabilities]
        change = f"{result['pf_noisy'] / result['pf'] - 1:+,.0%}" if result["pf"] else "-"
        rows.append([result["name"], *cells, change])
    sampling.print_columns(rows)


def _check_destination(destination: Path, study_file: Path | None) -> None:
    if study_file is None:
        raise InvalidInputError(
            "--write needs a study. Name one, or start from `noisyrel init four_branch`."
        )
    if destination.resolve() == study_file.resolve():
        raise InvalidInputError(
            f"--write would replace {study_file} itself, and lose its comments. Name another file."
        )


def _save(study: Study, result: dict[str, Any], destination: Path) -> None:
    from noisyrel.storage.atomic_files import replace_file
    from noisyrel.study.dump import dump_study
    from noisyrel.study.settings import Noise

    physical = study.noise.physical if study.noise else None
    noise = Noise(sigma=result["sigma"], add=True, physical=physical)
    text = dump_study(study.model_copy(update={"noise": noise}), saved_in=destination.parent)
    if result["alpha"] is not None:
        text = f"# noise.sigma was calibrated for alpha = {result['alpha']:g}.\n{text}"
    try:
        destination.parent.mkdir(parents=True, exist_ok=True)
        replace_file(destination, text)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InvalidInputError(
            f"cannot write {destination}: {reason}. Give --write another file."
        ) from None
