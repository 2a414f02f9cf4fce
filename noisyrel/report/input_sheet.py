"""One picture of a study's inputs, for `check --plot`."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisyrel.errors import InvalidInputError
from noisyrel.inputs.descriptions import dependent_pairs
from noisyrel.inputs.input_warnings import fitted_inputs
from noisyrel.inputs.joint import JointInputs
from noisyrel.report.input_plots import draw_fit, draw_marginal, draw_pair
from noisyrel.report.plot_style import house_style, label

Points = Sequence[Mapping[str, float]]

FORMATS = (".png", ".svg", ".pdf")
MOST_MARGINALS, MOST_FITS, MOST_PAIRS = 48, 12, 16
COLUMNS, PANEL_WIDTH, PANEL_HEIGHT, DPI = 4, 3.5, 2.7, 130


def draw_inputs(inputs: JointInputs, points: Points, path: Path) -> None:
    """`points` are the design points, as far as they are known."""
    if path.suffix.lower() not in FORMATS:
        raise InvalidInputError(f"--plot {path}: end the name with one of {', '.join(FORMATS)}.")
    panels, left_out = _panels(inputs, points)
    columns = 2 if len(panels) == 4 else min(len(panels), COLUMNS)
    rows = math.ceil(len(panels) / columns)
    with house_style():
        figure = Figure(figsize=(PANEL_WIDTH * columns, PANEL_HEIGHT * rows), layout="constrained")
        for place, (title, draw) in enumerate(panels, start=1):
            axes = figure.add_subplot(rows, columns, place)
            axes.locator_params(nbins=5)
            draw(axes)
            axes.set_title(label(title), loc="left", size=9, weight="bold")
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="best", fontsize=7)
        if left_out:
            figure.supxlabel(f"{left_out:,} more inputs, fits or pairs are not shown.", size=9)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            figure.savefig(path, dpi=DPI)
        except OSError as error:
            raise InvalidInputError(f"cannot write {path}: {error.strerror}.") from None


def _panels(
    inputs: JointInputs, points: Points
) -> tuple[list[tuple[str, Callable[[Axes], None]]], int]:
    marginals = [
        (
            f"{name}: {each.spec.distribution}" + ", on its own" * each.is_conditional,
            partial(draw_marginal, name=name, marginal=each),
        )
        for name, each in zip(inputs.random_names, inputs.marginals, strict=True)
    ]
    fits = [
        (
            f"The fit of {name}",
            partial(draw_fit, name=name, marginal=marginal, fit=fit, points=points),
        )
        for name, (marginal, fit) in fitted_inputs(inputs).items()
    ]
    pairs = [
        (" and ".join(pair), partial(draw_pair, inputs=inputs, pair=pair))
        for pair in dependent_pairs(inputs)
    ]
    shown = [*marginals[:MOST_MARGINALS], *fits[:MOST_FITS], *pairs[:MOST_PAIRS]]
    return list(shown), len(marginals) + len(fits) + len(pairs) - len(shown)
