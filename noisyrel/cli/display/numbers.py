"""Numbers as the terminal shows them."""


def probability(value: float | None) -> str:
    """Three digits, as in 4.46e-3."""
    if value is None:
        return "-"
    if value == 0 or value >= 0.1:
        return f"{value:.3g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{digits}e{int(exponent)}"


def formatted(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form)


def interval(low: float, high: float) -> str:
    return f"{probability(low)} to {probability(high)}"


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    if seconds < 90 * 60:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h" if seconds < 48 * 3600 else f"{seconds / 86400:.1f} days"


def forecast(runs: int | None) -> str:
    """How far ±10% is. It is a rough figure, so it gets two digits."""
    if runs is None:
        return "unknown"
    return "reached" if runs <= 0 else f"in about {float(f'{runs:.2g}'):,.0f} more evaluations"
