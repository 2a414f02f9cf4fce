"""A fragility curve with its band, the target, and its lognormal fit where that holds."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.report import plot_style as style
from noisyrel.report.convergence import TARGET_LINE

if TYPE_CHECKING:
    from noisyrel.questions.fragility_curve import Curve

# Smaller probabilities leave the plot rather than flatten it, unless the target is near them.
LOWEST_PF, BELOW_TARGET = 1e-8, 100


def fragility_plot(curve: Curve) -> style.Picture:
    rows = sorted(curve, key=lambda row: row["value"])
    values, pf, bands, reliable = (
        np.array([row[key] for row in rows]) for key in ("value", "pf", "pf_interval", "reliable")
    )
    name = style.label(curve.input)
    scatter = ", with physical scatter" if rows[0]["physical"] else ""
    with style.house_style():
        axes = style.new_axes(style.label(curve.input, curve.unit), f"Pf given {name}")
        axes.set_title(f"Fragility{scatter}", fontsize=9)
        lowest = min(LOWEST_PF, (curve.target or 1) / BELOW_TARGET, bands.max() / BELOW_TARGET)
        shown = np.concatenate([pf, bands.ravel()])
        shown = np.maximum(shown[shown > 0], lowest)
        bottom, _ = style.probability_axis(axes, "y", [*shown, curve.target])
        is_below = bool((pf < bottom).any())
        pf, bands = np.maximum(pf, bottom), np.maximum(bands, bottom)
        axes.fill_between(values, *bands.T, color=style.PALE_BLUE, lw=0, label="95% band")
        axes.plot(values, pf, color=style.BLUE, lw=1)
        for chosen, face, word in (
            (reliable, style.BLUE, "Pf"),
            (~reliable, "white", "Not reliable"),
        ):
            if chosen.any():
                look: dict[str, Any] = {"mec": style.BLUE, "mfc": face, "ms": 4, "clip_on": False}
                axes.plot(values[chosen], pf[chosen], "o", label=word, zorder=3, **look)
        caption = f"The probability of failure given {name}{scatter}."
        if curve.target:
            axes.axhline(curve.target, **TARGET_LINE)
            caption += f" The target applies to Pf over all values of {name}."
        if curve.fit_range:
            fine = np.linspace(*curve.fit_range, 200)
            text = f"Lognormal: median {curve.median:.3g},\ndispersion {curve.dispersion:.2g}"
            fitted = curve.lognormal(fine)
            axes.plot(fine, fitted, "--", color=style.ORANGE, lw=1.3, label=text, zorder=4)
            caption += " The lognormal fit is drawn only where it holds."
        if is_below:
            caption += " A Pf below the scale is drawn on the lower edge."
        return style.finish(axes, "fragility", f"Fragility by {name}", caption)
