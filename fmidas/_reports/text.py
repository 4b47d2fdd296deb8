"""Labels and numbers for people, and the escapes that keep a user's text as text."""

import math
import re

import pandas as pd

_NAMES = {
    "p50": "Median",
    "gini": "Gini",
    "cv": "CV",
    "iqr": "Interquartile range",
    "share_below": "Share at or below",
    "poverty_rate": "At risk of poverty",
    **{f"share_q{n}": f"Share of fifth {n}" for n in range(1, 6)},
    "s80_s20": "S80/S20",
    "p90_p10": "P90/P10",
}
# Statistics that are not amounts of money.
UNITLESS = ({*_NAMES} - {"p50", "iqr"}) | {"skewness", "kurtosis"}

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {character: "{" + character + "}" for character in "[*"}  # else an argument of \\
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
)
# Where a spreadsheet would start a formula, whichever separator it splits the row on.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@])""")


def label(statistic: str, below: float | None = None) -> str:
    name = _NAMES.get(statistic, statistic.capitalize().replace("P0", "P"))
    return f"{name} {below:,.10g}" if statistic == "share_below" and below is not None else name


def axis_label(statistic: str, unit: str | None = None, below: float | None = None) -> str:
    name = label(statistic, below)
    if statistic in UNITLESS:
        return f"{name} ({unit})" if unit and statistic == "share_below" else name
    return f"{name} ({unit or 'units of the data'}{', squared' * (statistic == 'variance')})"


def span(periods: pd.Series) -> str:
    return " to ".join(dict.fromkeys([periods.min(), periods.max()]))


def number(value: float, digits: int = 4) -> str:
    """At least this many significant digits, with no exponent at everyday sizes."""
    if not math.isfinite(value):
        return "n/a"
    if value == 0:
        return "0"
    if not 1e-5 <= abs(value) < 1e13:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def fixed(value: float, spec: str = ".2f") -> str:
    return format(value, spec) if math.isfinite(value) else "n/a"


def for_plot(text: object) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return str(text).replace("$", r"\$")


def latex(table: pd.DataFrame, caption: str, labels: int) -> str:
    """A booktabs table of text, whose first `labels` columns are set flush left."""

    def escape(text: object) -> str:
        return " ".join(str(text).split()).translate(_LATEX)

    header, *rows = (" & ".join(map(escape, row)) + r" \\" for row in [table, *table.to_numpy()])
    alignment = "l" * labels + "r" * (table.shape[1] - labels)
    lines = [r"\begin{table}", r"\centering", rf"\caption{{{escape(caption)}}}"]
    lines += [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", header, r"\midrule", *rows]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", r"\end{table}", ""])


def csv(table: pd.DataFrame) -> bytes:
    """CSV in which an apostrophe stops text from being run as a formula. Numbers are untouched."""

    def guard(cell: object) -> object:
        return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell

    text = table.map(guard).rename(columns=guard).to_csv(index=False, lineterminator="\n")
    # Without a byte-order mark, Excel garbles accents; with one, some scripts trip.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
