"""The verdict on a target, as a line of the terminal."""

from collections.abc import Mapping
from typing import Any

from rich.text import Text

from noisyrel.cli.display.numbers import probability

_STYLES = {"met": "bold green", "missed": "bold red", "open": "bold yellow"}


def target_facts(target: Mapping[str, Any] | None) -> list[tuple[str, Text | str]]:
    if not target:
        return []
    of = " for each criterion" if target["of"] == "each" else ""
    wanted = f"beta >= {target['beta']:.3g} (Pf <= {probability(target['pf'])}){of}"
    if target["withheld_by"]:
        detail = f"no verdict while the result is unreliable ({', '.join(target['withheld_by'])})"
    else:
        detail = f"{_chance(target['probability'])} likely to be met"
        parts = target.get("criteria", {}).items()
        names = [name for name, part in parts if part["verdict"] == target["verdict"] != "met"]
        detail += f"; {target['verdict']} for {', '.join(names)}" if names else ""
    return [("target", Text.assemble(verdict_text(target), f": {wanted}")), ("", detail)]


def verdict_text(target: Mapping[str, Any]) -> Text:
    return Text(target["verdict"].upper(), _STYLES[target["verdict"]])


def _chance(value: float) -> str:
    """An approximate posterior cannot vouch for more nines."""
    return "over 99.9%" if value > 0.999 else "under 0.1%" if value < 0.001 else f"{value:.1%}"
