"""What `check`, `corrupt` and `simulate` share: quiet models, result tables and warnings."""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from noisyrel.cli.display.numbers import probability
from noisyrel.errors import InvalidInputError

if TYPE_CHECKING:
    from noisyrel.models.added_noise import Levels
    from noisyrel.study.schema import Study

DEFAULT_SAMPLES = 2_000_000

CovOption = Annotated[
    float | None,
    typer.Option(
        "--cov",
        metavar="COV",
        help="Sample until Pf has this coefficient of variation. "
        "Default: 0.002 for an expression, 0.005 for a Python function.",
    ),
]
SamplesOption = Annotated[
    int,
    typer.Option(
        "--samples", metavar="N", min=1000, help="Stop refining each Pf after this many samples."
    ),
]


def check_fraction(flag: str, value: float | None) -> None:
    if value is not None and not 0 < value < 1:
        raise InvalidInputError(
            f"{flag} must lie between 0 and 1, not {value:g}. Write 0.05 for 5%."
        )


@contextlib.contextmanager
def model_running(activity: str, quiet: bool) -> Iterator[None]:
    """Show a spinner on a terminal, and keep standard output free of the model's own prints."""
    from rich.console import Console
    from rich.text import Text

    from noisyrel.cli.display.standard_streams import model_output_to_stderr

    with model_output_to_stderr(), contextlib.ExitStack() as stack:
        if sys.stderr.isatty() and not quiet:
            stack.enter_context(Console(stderr=True).status(Text(activity)))
        yield


def simulation_result(
    study: Study,
    noise_std: Levels,
    cov: float | None,
    samples: int,
    each_criterion: bool = False,
) -> dict[str, Any]:
    """The probabilities of a direct simulation and its warnings, ready for JSON."""
    from noisyrel.reliability.direct import simulate_study
    from noisyrel.reliability.sampled_pf import reliability_index

    cov = cov or (0.002 if study.limit_state.kind == "expression" else 0.005)
    simulation = simulate_study(study, noise_std, cov, samples, each_criterion)
    clean, noisy, worst = simulation.clean, simulation.noisy, simulation.pf_if_undefined_fails
    warnings = {}
    if clean.pf == 0:
        warnings["no_failure_found"] = (
            f"No failure was found, so Pf is probably below {probability(clean.upper_bound)}. "
            "Check the inputs' units, and that a value <= 0 means failure."
        )
    elif clean.cov > max(2 * cov, 0.01):
        warnings["imprecise"] = (
            f"The coefficient of variation is still {clean.cov:.1%}. Raise --samples."
        )
    if clean.pf > 0.5:
        warnings["sign_may_be_reversed"] = (
            "Pf is above 0.5, so a sign may be reversed: a value <= 0 means failure."
        )
    if simulation.model_is_noisy and not study.counts_scatter:
        warnings["noisy_model"] = (
            "The model gives different values at the same point, so pf includes its own noise. "
            "`noisyrel run` gives the noise-free Pf."
        )
    if worst is not None and worst > clean.pf * (1 + 4 * min(clean.cov, 1)):
        warnings["undefined_region"] = (
            "The model has no value at some points, which were counted as safe. If they fail, "
            f"Pf is {probability(worst)}. Say so with `no_result: failure`, or define g there."
        )
    criteria = {
        name: {"pf": each.pf, "beta": reliability_index(each.pf), "cov": each.cov}
        for name, each in simulation.criteria.items()
    }
    return {
        "pf": clean.pf,
        "beta": reliability_index(clean.pf),
        "cov": clean.cov,
        "pf_upper_bound": clean.upper_bound,
        "pf_noisy": noisy.pf,
        "cov_noisy": noisy.cov,
        "pf_noisy_upper_bound": noisy.upper_bound,
        **({"criteria": criteria} if criteria else {}),
        "evaluations": simulation.evaluations,
        "warnings": [{"code": code, "message": text} for code, text in warnings.items()],
    }


def probability_text(pf: float, cov: float) -> str:
    return f"{probability(pf)} (c.o.v. {cov:.1%})" if pf else "0 (no failure found)"


def noise_levels_text(sigma: Levels) -> str:
    from noisyrel.formats.text import listing

    if isinstance(sigma, Mapping):
        return listing(f"{noise_levels_text(level)} on {name}" for name, level in sigma.items())
    return sigma if isinstance(sigma, str) else f"{sigma:.4g}"


def print_columns(rows: Sequence[Sequence[str]]) -> None:
    """Plain aligned text: never wrapped, cut or read as markup, whatever the terminal's width."""
    from rich.cells import cell_len

    from noisyrel.formats.text import printable

    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (c + " " * (width - cell_len(c)) for c, width in zip(row, widths, strict=True))
        print("  ".join(cells).rstrip())
