"""Labels and numbers for people, and the escapes that keep a user's text as text."""

import math

_NAMES = {
    "p50": "Median",
    "gini": "Gini",
    "cv": "CV",
    "iqr": "Interquartile range",
    "share_below": "Share below",
}
# Statistics that are not amounts of money.
UNITLESS = ("gini", "cv", "skewness", "kurtosis", "share_below")


def label(statistic: str, below: float | None = None) -> str:
    name = _NAMES.get(statistic, statistic.capitalize().replace("P0", "P"))
    return f"{name} {below:,.10g}" if statistic == "share_below" and below is not None else name


def number(value: float, digits: int = 4) -> str:
    """At least this many significant digits, with no exponent at everyday sizes."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e13:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def for_plot(text: object) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return str(text).replace("$", r"\$")
