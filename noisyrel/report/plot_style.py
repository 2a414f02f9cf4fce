"""The look that all plots share, and their rendering as PNG and SVG."""

import io
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from noisyrel.arrays import Array
from noisyrel.report.numbers import scientific

# Told apart by colour-blind readers; shapes and dashes repeat the distinction for grey prints.
INK, GREY, BLUE, ORANGE, PURPLE = "#1b2430", "#66707d", "#1763a6", "#c8500a", "#7b2d8e"
PALE_BLUE, PALE_ORANGE = "#cfe1f2", "#fbe7d8"

# One small size for all: two fit across a page, and one is still legible on a phone.
WIDTH, HEIGHT = 4.3, 3.4
PNG_DPI = 200
# Past this many points, markers are drawn as an image so that the SVG stays small.
MOST_VECTOR_POINTS = 1500
DECADE_TICKS = ((1, 2, 3, 5, 7), (1, 2, 5), (1, 3))
FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Hiragino Sans", "Arial Unicode MS")

STYLE: dict[Any, Any] = {
    # Users' names and units are text: "$" must not start a formula.
    "text.parse_math": False,
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-3, 5),
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "legend.fontsize": 8,
    "svg.fonttype": "none",
    "svg.hashsalt": "noisyrel",
}


@dataclass(frozen=True)
class Picture:
    """A finished figure. `name` is the stem of its two files."""

    name: str
    title: str
    caption: str
    png: bytes
    svg: bytes


@contextmanager
def house_style() -> Iterator[None]:
    """Draw in the report's style, whatever the user's matplotlibrc says."""
    installed = set(font_manager.get_font_names())
    families = ["DejaVu Sans", *(name for name in FALLBACK_FONTS if name in installed)]
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(STYLE)
        matplotlib.rcParams["font.family"] = [*families, "sans-serif"]
        # The SVG keeps such a letter as text, and the browser finds a font for it.
        warnings.filterwarnings("ignore", message="Glyph .* missing from font")
        yield


def new_axes(xlabel: str = "", ylabel: str = "", height: float = HEIGHT) -> Axes:
    axes = Figure(figsize=(WIDTH, height), layout="constrained").add_subplot()
    axes.set_xlabel(xlabel)
    axes.set_ylabel(ylabel)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    return axes


def rows_height(rows: float) -> float:
    """Of a plot with a row for each input or criterion."""
    return 1.2 + 0.24 * max(rows, 3)


def finish(axes: Axes, name: str, title: str, caption: str) -> Picture:
    """Add the legend below the plot, where it hides nothing, and render both formats."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    if entries := len(axes.get_legend_handles_labels()[0]):
        figure.legend(loc="outside lower center", ncols=2 if entries == 4 else 3, columnspacing=1.2)
    png, svg = io.BytesIO(), io.BytesIO()
    figure.savefig(png, format="png", dpi=PNG_DPI)
    figure.set_layout_engine("none")
    figure.savefig(svg, format="svg", dpi=PNG_DPI, metadata={"Date": None})
    return Picture(name, title, caption, png.getvalue(), svg.getvalue())


def draw_points(axes: Axes, x: Array, y: Array, name: str, look: tuple[str, str], of: int) -> None:
    """Scatter in a colour and a marker, sized so that the `of` points of the plot stay legible."""
    if not len(x):
        return
    colour, marker = look
    axes.scatter(
        x,
        y,
        s=np.clip(2000 / of, 5, 14),
        color=colour,
        marker=marker,
        linewidths=1 if marker == "x" else 0,
        alpha=0.8,
        label=name,
        zorder=3,
        clip_on=False,
        rasterized=of > MOST_VECTOR_POINTS,
    )


def label(name: str, unit: str | None = None, width: int = 40) -> str:
    """A user's text as one short line, without the control characters that XML forbids."""

    def short(text: str, most: int) -> str:
        text = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", text).split())
        return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - most // 2 :]}"

    return f"{short(name, width)} [{short(unit, width // 2)}]" if unit else short(name, width)


def wrapped_label(text: str, width: int = 24) -> str:
    return textwrap.fill(label(text, width=3 * width), width)


def probability_axis(axes: Axes, which: str, values: Any) -> tuple[float, float]:
    """Scale the axis "x" or "y" to hold the values of Pf, and return its limits.

    It is logarithmic unless all are 0; callers draw a Pf of 0 at the lower limit.
    """
    axis = axes.xaxis if which == "x" else axes.yaxis
    positive = np.asarray(values, dtype=float)
    positive = positive[positive > 0]
    if not len(positive):
        axes.set(**{f"{which}lim": (-0.02, 1)})
        return 0.0, 1.0
    low, high = positive.min(), positive.max()
    margin = max((high / low) ** 0.08, 1.1)
    low, high = low / margin, min(high * margin, 1.02)
    axes.set(**{f"{which}scale": "log"})
    axes.set(**{f"{which}lim": (low, high)})
    most = 4 if which == "x" else 7
    if high / low < 6:
        axis.set_major_locator(ticker.MaxNLocator(most - 1, steps=[1, 2, 5, 10]))
    else:
        fitting = [subs for subs in DECADE_TICKS if len(subs) * np.log10(high / low) <= most]
        axis.set_major_locator(ticker.LogLocator(subs=[*fitting, (1,)][0], numticks=most))
    axis.set_major_formatter(lambda value, _: _probability_tick(value))
    axis.set_minor_locator(ticker.NullLocator())
    axes.grid(axis="x" if which == "x" else "y")
    return low, high


def _probability_tick(value: float) -> str:
    return f"{value:.3g}" if value >= 0.1 or value <= 0 else scientific(value, trim=True)
