"""The header of a table of distributions, and which of our names each column has."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd

from fmidas.errors import InputError
from fmidas.tables import _dates
from fmidas.tables._detect import frame
from fmidas.tables._detect import labels as _labels
from fmidas.tables._numbers import is_number
from fmidas.tables._publishers import PUBLISHERS, form_of
from fmidas.tables._table import Table, key, listed, refusal, some

ROLES = ("year", "value", "weight", "lower", "upper", "share", "count", "mean")
SHAPES = "year,value[,weight] or year,lower,upper,share or year,p10,p50,..."


def named(columns: Mapping[str, str] | str | None) -> dict[str, str]:
    if not isinstance(columns, Mapping):
        pairs = [str(pair).partition("=") for pair in listed(columns or [])]
        columns = {ours: theirs for ours, _, theirs in pairs}
    names = {role_of(str(ours)) or "": str(theirs).strip() for ours, theirs in columns.items()}
    if "" in names or not all(theirs for ours, theirs in names.items() if ours != "weight"):
        raise refusal(
            f"`columns` pairs our names with yours, as in value=wage. Ours are "
            f"{', '.join(ROLES)}, p10, p50 and so on."
        )
    return names


def role_of(label: str) -> str | None:
    """Our name for a header, if it is one of ours."""
    name = key(label)
    if percent := form_of(name, "rank_forms"):
        level = float(percent.replace(",", "."))
        return f"p{level:g}" if 0 < level < 100 else None
    return name if name in ROLES else None


def below_header(table: Table, names: dict[str, str]) -> Table:
    dates = [key(names["year"])] if "year" in names else _dates.NAMES
    theirs = [key(name) for name in names.values()]
    head = table.head()

    def known(row: int) -> int:
        cells = [cell for cell in head[row] if cell]
        if cells and _dates.parts(cells[0]):
            return 0
        keys = list(map(key, cells))
        ours = sum(bool(role_of(cell)) or cell in theirs or cell in frame.VALUES for cell in keys)
        dated = any(cell in dates or _dates.LIKELY.fullmatch(cell) for cell in keys)
        groups = len(_labels.levels(cells)) + len(_labels.brackets(cells, None))
        score = max(ours, groups) + 2 * dated + 2 * PUBLISHERS["ipums"].has_columns(keys)
        return 0 if score == 1 and any(map(is_number, cells)) else score  # D1 and its figures

    if not (row := max(head, key=known, default=0)) and not table.labelled:
        raise table.refusal(f"is empty. Give a table of {SHAPES}")
    if not known(row):
        row = max(head, key=lambda row: sum(map(bool, head[row])))
    labels = head[row]
    groups, counts = _labels.levels(labels), Counter(labels)
    if row - 1 in head and sum(counts[label] > 1 for label in groups) > 1:
        # Each run of the same groups has its measure in a merged cell above.
        above = pd.Series(head[row - 1]).replace("", None).ffill().fillna("")
        labels = [f"{above[i]} {n}".strip() if n in groups else n for i, n in enumerate(labels)]
    return frame.under(table, row, labels)


def columns_of(table: Table, names: dict[str, str]) -> tuple[Table, dict[str, str]]:
    """The table's header for each of our names that it has, but for the levels that it names."""
    headers, labels = table.headers, {}
    counts = Counter(headers)
    for ours, theirs in names.items():
        labels[ours] = table.find(theirs) or ""
        if theirs and not labels[ours]:
            raise table.refusal(
                f"has no column {theirs!r}, only {', '.join(headers[:30])}. Correct `columns`."
            )
    for label in headers:
        role = role_of(label) or ""
        if role not in ("", "mean", *names) and label not in labels.values():
            if counts[label] > 1 or (role in labels and role in ROLES):
                both = f"{labels.get(role, label)} and {label}"
                raise table.refusal(f"has two columns for {role}: {both}. Keep only one.")
            if role in ROLES:
                labels[role] = label
    if "year" not in labels:
        labels["year"] = next(filter(None, (table.find(name) for name in _dates.NAMES)), "")
    if not labels["year"] and not table.cells.empty:
        if not table.cells.columns[0] and _dates.holds_periods(table.cells.iloc[:, 0]):
            cells = table.cells.set_axis(["year", *table.cells.columns[1:]], axis=1)
            table = table.given(names={**table.layout.names, min(table.layout.names): "year"})
            return table.holding(cells), labels | {"year": "year"}
        likely = [n for n in headers if _dates.LIKELY.fullmatch(key(n)) and counts[n] == 1]
        likely = [n for n in likely if _dates.holds_periods(table.cells[n])]
        if len({key(label) for label in likely}) > 1:
            raise table.refusal(
                f"has periods under {some(likely)}. Name the income's with "
                f"`columns`, as in year={likely[0]}."
            )
        labels["year"] = [*likely, "index" if headers[:1] == ["index"] else ""][0]  # a DataFrame's
    return table, labels


def unclear(table: Table, advice: str = "") -> InputError:
    headers, advice = table.headers, advice or _labels.advice(table.headers)
    return table.refusal(
        f"has the columns {', '.join(headers[:30])}; expected exactly one of {SHAPES} "
        f"{advice} Name other columns with `columns`, as in year=wave,value=wage."
    )


def quantile_columns(headers: list[str], names: dict[str, str], labels: dict[str, str]) -> dict:
    """The headers that are p10 or the like, or that `names` makes so, with what each one names."""
    plain = [n for n in headers if role_of(n) not in (None, *ROLES, *names)]
    given = {labels[ours]: ours for ours in names if ours not in ROLES}
    return {label: label for label in plain if label not in labels.values()} | given


def shape(
    table: Table, names: dict[str, str], labels: dict[str, str], quantiles: dict, kind: str | None
) -> str | None:
    """Which of our own three layouts the columns have, if any."""
    binned = {"lower", "upper"} <= {*labels} and bool({"share", "count"} & {*labels})
    fits = {
        "samples": ["value", "weight"] * ("value" in labels),
        "bins": ["lower", "upper", "share", "count"] * binned,
        "quantiles": list(quantiles.values()) * (len(quantiles) > 1),
    }
    shapes = [each for each, needs in fits.items() if needs]
    shapes = [each for each in shapes if {*fits[each]} & {*names}] or shapes
    shapes = [kind] if kind in shapes else shapes
    if len(shapes) > 1 or (kind == "samples" and not fits["samples"]):
        choice = f"Set `kind` to {' or '.join(shapes)}."
        raise unclear(table, choice if len(shapes) > 1 else "A sample needs a column of values.")
    return shapes[0] if shapes else None
