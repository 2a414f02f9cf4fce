"""The names of the reproduction's settings, in the paper's symbols."""

METHODS = ("paper", "auto")
SYMBOLS = {"noise.alpha": "α", "noise.sigma": "σ", "initial": "N", "K": "K"}


def split_label(label: str) -> tuple[str, str]:
    """From "noise.alpha=0.05/K=1/method=auto" to "α = 0.05, K = 1" and "auto"."""
    levels = dict(level.split("=") for level in label.split("/"))
    method = levels.pop("method")
    return ", ".join(f"{SYMBOLS[key]} = {value}" for key, value in levels.items()), method
