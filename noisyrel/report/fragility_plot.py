"""A fragility curve with its band and its fitted lognormal."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from noisyrel.report import plot_style as style

if TYPE_CHECKING:
    from noisyrel.questions.fragility_curve import Curve


def fragility_plot(curve: Curve) -> style.Picture:
    rows = sorted(curve, key=lambda row: row["value"])
    values, pf, bands, reliable = (
        np.array([row[key] for row in rows]) for key in ("value", "pf", "pf_interval", "reliable")
    )
    name = style.label(curve.input)
    scatter = "with" if rows[0]["physical"] else "without"
    with style.house_style():
        axes = style.new_axes(style.label(curve.input, curve.unit), f"Pf given {name}")
        axes.set_title(f"Fragility {scatter} physical scatter", fontsize=9)
        axes.fill_between(values, *bands.T, color=style.PALE_BLUE, lw=0, label="95% band")
        axes.plot(values, pf, color=style.BLUE, lw=1)
        for chosen, face, word in (
            (reliable, style.BLUE, "Pf"),
            (~reliable, "white", "unreliable"),
        ):
            if chosen.any():
                look: dict[str, Any] = {"mec": style.BLUE, "mfc": face, "ms": 4, "clip_on": False}
                axes.plot(values[chosen], pf[chosen], "o", label=word, zorder=3, **look)
        if curve.median is not None:
            fine = np.linspace(values[values > 0].min(), values.max(), 200)
            text = f"lognormal: median {curve.median:.3g},\ndispersion {curve.dispersion:.2g}"
            axes.plot(fine, curve.lognormal(fine), "--", color=style.ORANGE, lw=1, label=text)
        axes.set_ylim(0, min(1.05 * bands.max(), 1.0) or 1.0)
        axes.grid(axis="y")
        caption = f"The probability of failure given {name}, {scatter} physical scatter."
        return style.finish(axes, "fragility", f"Fragility by {name}", caption)
