"""Signs that a table is censored, counted or coded although the study does not say so."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.special import betainc, comb

from noisyrel.errors import InvalidInputError
from noisyrel.formats.tables.table import Table, read_table
from noisyrel.formats.text import listing, quote
from noisyrel.formats.yaml.source import KeyFault
from noisyrel.study.fields import fold
from noisyrel.study.inputs.fit_spec import FitSpec
from noisyrel.study.inputs.fits.estimation import fit_roughly
from noisyrel.study.inputs.fits.fitted_family import FittedFamily
from noisyrel.study.inputs.fits.measurements import AT_LEAST, EXACT, Measurements
from noisyrel.study.inputs.fits.posterior import posterior_of
from noisyrel.study.inputs.fits.reading import Recorded, marked_side
from noisyrel.study.inputs.input_spec import InputSpec

# The level of each test for a pile at one end, and for a given number of outliers.
FALSE_ALARM = 0.002
# Less evidence will do for a value such as -1, 0, 99.9 or -9999, which few samples end on.
FALSE_ALARM_OF_CODE = 0.04
_CODE_LIKE = re.compile(r"-?9\.?9[9.]*|-[19]|0")
SMALLEST_PILE = 3
# Fewer rounded values are too often evenly spaced by chance.
FEWEST_CLASSES = 7
# Outliers are sought beyond a gap of this share of the other values' range, and among so many
# different values at each end.
LEAST_GAP, MOST_CODES = 0.5, 3
_LINES_SHOWN = 5

_OF_MARKS = re.compile(r"(is|right|left)?(runouts?|cens(ored)?|suspended|durchläufer)\??")
_OF_COUNTS = re.compile(r"counts?|freq(uency)?|occurrences|anzahl|häufigkeit")


def table_warnings(
    spec: InputSpec, fit: FitSpec, path: Path, recorded: Recorded, fitted: FittedFamily
) -> dict[str, str]:
    """A message by its code. It goes on from the input's name."""
    measurements = recorded.measurements
    outliers = _outliers(spec, recorded)
    messages = {
        "rows_left_out": _left_out(recorded),
        "sample_outliers": outliers,
        # Outliers distort the fit by which a pile is judged, and a repeated code is a pile itself.
        "sample_may_be_censored": _marks(fit, path, recorded)
        or (None if outliers else _pile(fitted, measurements)),
        "sample_may_be_counted": None if fit.count else _classes(fit, path, recorded),
    }
    return {code: f"in {fit.file}, {text}" for code, text in messages.items() if text}


def _left_out(recorded: Recorded) -> str | None:
    lines_by_reason: dict[str, list[int]] = {}
    for line, reason in sorted(recorded.left_out.items()):
        lines_by_reason.setdefault(reason, []).append(line)
    if not (count := len(recorded.left_out)):
        return None
    total = count + recorded.coded + len(recorded.lines)
    reasons = "; ".join(f"{_lines(lines)} ({why})" for why, lines in lines_by_reason.items())
    return (
        f"the fit leaves out {count:,} of {total:,} rows: {reasons}. If a "
        "value is lacking because it was extreme, the fit is biased: enter a bound such as >105. "
        'Otherwise remove the rows, or list what they hold under `missing`, with "" for nothing.'
    )


def _pile(fitted: FittedFamily, measurements: Measurements) -> str | None:
    exact = measurements.on(EXACT)
    for end, inward, word, key in ((-1, -1, "largest", "at_least"), (0, 1, "smallest", "at_most")):
        value, count = exact.values[end], exact.counts[end]
        # The step of rounding may grow with the values, so it is taken near this end.
        step = np.abs(np.diff(exact.values[::inward][:FEWEST_CLASSES])).min()
        # A fitted bound may lie on the value, and cut off half of the cell about it.
        edges = fitted.cdf(value + inward * step * np.array([-0.5, 0, 0.5, 1]))
        chance = np.abs(edges[2:] - edges[:2]).max()
        as_many = betainc(count, measurements.size - count + 1, chance)
        if count >= SMALLEST_PILE and as_many < FALSE_ALARM:
            sign = ">" if key == "at_least" else "<"
            return (
                f"{count:,.0f} of {measurements.size:,} measurements have the {word} value, "
                f"{value:g}. If the tests or the instrument stopped there, the fit is biased: name "
                f"the column that marks them under `{key}`, or write {sign}{value:g}. If it is a "
                "code for no measurement, list it under `missing`."
            )
    return None


def _marks(fit: FitSpec, path: Path, recorded: Recorded) -> str | None:
    def has_marks(table: Table, name: str) -> bool:
        return {marked_side(table, row, name, AT_LEAST) for row in range(len(table))} != {EXACT}

    if recorded.sides.any():
        return None
    if not (name := _other_column(fit, path, recorded, _OF_MARKS, has_marks)):
        return None
    return (
        f"the column {quote(name)} seems to mark censored rows, but the fit takes every value as "
        f"exact. Add `at_least: {name}` if the true values are larger, or `at_most` if smaller."
    )


def _classes(fit: FitSpec, path: Path, recorded: Recorded) -> str | None:
    def has_counts(table: Table, name: str) -> bool:
        counts = table.numbers(name)
        # A running number has such a name too.
        is_running = len(set(np.diff(counts))) == 1
        return bool((counts == np.abs(counts.round())).all()) and not is_running

    if recorded.measurements.counts.max() > 1:
        return None
    steps = np.diff(recorded.measurements.on(EXACT).values)
    # The middles of classes may be rounded.
    is_even = len(steps) + 1 >= FEWEST_CLASSES and np.ptp(steps) < 0.11 * steps.mean()
    name = _other_column(fit, path, recorded, _OF_COUNTS, has_counts)
    if not (is_even or name):
        return None
    sign = "the values are evenly spaced" if is_even else f"there is a column {quote(name)}"
    return (
        f"{sign} and each value occurs once, as in a table of classes. The fit counts every row "
        f"once. If a column says how many measurements it stands for, add "
        f"`count: {name or 'COLUMN'}`."
    )


def _other_column(
    fit: FitSpec,
    path: Path,
    recorded: Recorded,
    names: re.Pattern[str],
    holds: Callable[[Table, str], bool],
) -> str | None:
    """A column that the fit does not read, with such a name and such content."""
    header = recorded.table.header
    for index, name in enumerate(map(str, header.cells)):
        if index not in header.positions.values() and names.fullmatch(fold(name)):
            with suppress(InvalidInputError):
                if holds(read_table(path, [fit.column, name]), name):
                    return name
    return None


def _outliers(spec: InputSpec, recorded: Recorded) -> str | None:
    """Values that a fit to the others, with the uncertainty of its parameters, cannot explain."""
    measurements = recorded.measurements.condensed()
    for low, high in _beyond_gaps(measurements):
        outside = (measurements.sides == EXACT) & ~(
            (low <= measurements.values) & (measurements.values <= high)
        )
        others, suspects = measurements.where(~outside), measurements.values[outside]
        try:
            posterior = posterior_of(fit_roughly(spec, others), others)
        except KeyFault:
            continue
        # Bonferroni's bound on the chance that any so many lie as far out as the nearest.
        nearest, count = 2 * np.minimum(*posterior.tails(suspects)).max(axis=1), len(suspects)
        chance = comb(measurements.size, count) * posterior.weights @ nearest**count
        are_codes = all(_CODE_LIKE.fullmatch(f"{x:.10g}") for x in suspects)
        if chance < (FALSE_ALARM_OF_CODE if are_codes else FALSE_ALARM):
            places = (
                f"{x:g} on {_lines(recorded.lines[recorded.values == x].tolist())}"
                for x in suspects
            )
            codes = ", ".join(f"{x:.15g}" for x in suspects)
            return (
                f"{' and '.join(places)} cannot be explained by the other measurements, which lie "
                f"between {low:g} and {high:g}. If that is a code for no measurement, add "
                f"`missing: [{codes}]`. Otherwise check the value."
            )
    return None


def _beyond_gaps(measurements: Measurements) -> Iterator[tuple[float, float]]:
    """Ranges that hold most of the sample, with a wide gap to each value outside; narrow first."""
    exact = measurements.on(EXACT)
    values, trims = exact.values, range(MOST_CODES + 1)
    for below, above in sorted(((i, j) for i in trims for j in trims if i + j), key=sum)[::-1]:
        inner = slice(below, max(len(values) - above, 0))
        if len(values[inner]) < 4 or exact.counts[inner].sum() <= exact.size / 2:
            continue
        low, high = values[inner][[0, -1]].tolist()
        gaps = [low - values[below - 1]] if below else []
        gaps += [values[-above] - high] if above else []
        if min(gaps) > LEAST_GAP * (high - low):
            yield low, high


def _lines(lines: list[int]) -> str:
    return f"line{'s' * (len(lines) > 1)} {listing(map(str, lines), _LINES_SHOWN)}"
