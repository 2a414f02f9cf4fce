"""Fits to simulated measurements: the predictive fractile, and the warnings about a table.

python -m benchmarks.fits [--samples 500] [--only predictive|warnings]
"""

import argparse
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from noisyrel.inputs.input_warnings import input_warnings
from noisyrel.inputs.joint import JointInputs
from noisyrel.random_streams import stream
from noisyrel.study.load import study_from_text

SOURCES = {
    "normal": stats.norm(30, 4),
    "lognormal": stats.lognorm(0.3, scale=30),
    "gumbel": stats.gumbel_r(20, 3),
    "weibull": stats.weibull_min(8, scale=100),
    "gamma": stats.gamma(6, scale=5),
    "exponential": stats.expon(0, 10),
    "uniform": stats.uniform(20, 10),
    "gev": stats.gumbel_r(20, 3),
}
FRACTILE = 0.99
CODES = ("sample_misfit", "sample_outliers", "sample_may_be_censored", "sample_may_be_counted")


def fitted(family: str, cells: Any, predictive: bool = False) -> JointInputs:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sample.csv").write_text("\n".join(["x", *map(str, cells)]))
        fit = f"{{file: sample.csv, column: x, predictive: {predictive}}}"
        text = (
            f"inputs:\n  x: {{distribution: {family}, fit: {fit}}}\nlimit_state: {{external: true}}"
        )
        return JointInputs(study_from_text(text, Path(folder, "study.yaml")))


def samples(source: Any, size: int, count: int, form: str) -> Iterator[list[Any]]:
    """`rounded` is to half a standard deviation, and `censored` stops the top 30% of the tests."""
    step, limit = source.std() / 2, source.ppf(0.7)
    for values in source.rvs(
        (count, size), random_state=stream(size, f"{source.dist.name} {form}")
    ):
        if form == "rounded":
            values = (np.floor(values / step) + 0.5) * step
        yield [f">{limit}" if form == "censored" and x > limit else x for x in values]


def exceedance(family: str, size: int, count: int, form: str) -> str:
    """How often a new value exceeds the fractile: with the fit taken as exact, and predictive."""
    source, rates = SOURCES[family], []
    for cells in samples(source, size, count, form):
        inputs = fitted(family, cells, predictive=True)
        exact = inputs.with_specs({"x": inputs.marginals[0].spec.with_predictive(False)})
        z = stats.norm.ppf(FRACTILE)
        rates.append([source.sf(each.marginals[0].from_normal(z)) for each in (exact, inputs)])
    means, errors = np.mean(rates, axis=0), stats.sem(rates)
    return f"{means[0]:.2%} | {means[1]:.2%} ± {errors[1]:.2%}"


def warning_rates(family: str, source: Any, size: int, count: int, form: str) -> str:
    drawn = samples(source, size, count, form)
    fired = Counter(code for cells in drawn for code in input_warnings(fitted(family, cells), []))
    return " | ".join(f"{fired[code] / count:.1%}" for code in CODES)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    parser.add_argument("--only", choices=["predictive", "warnings"])
    parser.add_argument("--families", nargs="+", choices=SOURCES, default=list(SOURCES))
    options = parser.parse_args()
    count = options.samples
    if options.only != "warnings":
        print(
            f"Family | Size | Form | Beyond the fitted {FRACTILE:.0%} value | Beyond the predictive"
        )
        for family in options.families:
            for size, form in ((15, "exact"), (30, "exact"), (30, "censored")):
                print(
                    family, size, form, exceedance(family, size, count, form), sep=" | ", flush=True
                )
    if options.only != "predictive":
        print("Family", "Size", "Form", *CODES, sep=" | ")
        cases = ((8, "exact"), (40, "exact"), (8, "rounded"), (200, "rounded"), (40, "censored"))
        for family in options.families:
            for size, form in cases:
                rates = warning_rates(family, SOURCES[family], size, count, form)
                print(family, size, form, rates, sep=" | ", flush=True)
        rates = warning_rates("normal", SOURCES["gumbel"], 200, count, "exact")
        print("gumbel fitted as normal", 200, "exact", rates, sep=" | ")


if __name__ == "__main__":
    main()
