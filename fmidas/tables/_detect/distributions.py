"""The layout of a table of distributions: a publisher's own, groups, bins or a sample."""

from collections import Counter
from dataclasses import replace

from fmidas.tables import _census, _where
from fmidas.tables._countries import country_code
from fmidas.tables._detect import columns, frame, groups, measures, thresholds
from fmidas.tables._layout import Layout
from fmidas.tables._numbers import numbers
from fmidas.tables._publishers import UNSHIFTED
from fmidas.tables._read import frame as _frame
from fmidas.tables._read.distributions import dated, observations
from fmidas.tables._read.figures import gather
from fmidas.tables._table import Table, refusal, says, some, text
from fmidas.tables._where import Where


def layout_of(raw: Table, where: Where, names: dict[str, str], alone: bool) -> Layout:
    """`alone` says that `where` is for this table only, which must have all of its columns."""
    if raw.layout.publisher == "census_a2":
        return replace(raw.layout, kind="bins")
    raw = _census.table_h1(raw) if raw.layout.publisher == "census_h1" else raw
    across = None if "year" in names else frame.periods_across(raw)
    raw = frame.chosen(across or columns.below_header(raw, names), where)
    table = _frame.arranged(raw)
    if alone:
        where.require_used()
    if table.layout.publisher == "ipums":
        if table.layout.kind in (None, "samples"):
            return replace(table.layout, kind="samples", columns=names)
        table = table.given(publisher=None)
    roles = {ours: n for ours, theirs in table.publisher.roles.items() if (n := table.find(theirs))}
    names = {ours: roles.pop(ours) for ours in columns.ROLES if ours in roles} | names
    table = table.given(kind=table.layout.kind or table.publisher.kind)
    table, labels = columns.columns_of(table, names)
    if not (year := labels["year"]):
        raise columns.unclear(table, "Write periods as 1998, 1998/99 or 1998Q1.")
    finer = [n for n in table.headers if n.lower() in ("quarter", "qtr") and n != year]
    table = dated(frame.with_parts_of_years(table, year, finer))
    above = raw.cells.loc[: raw.layout.header - 1].to_numpy().ravel()
    layout = _of_columns(table, names, labels, " ".join(filter(None, map(text, above))))
    return replace(layout, columns={**layout.columns, **roles}) if layout.groups else layout


def with_shift(raw: Table, shift: int | str | None) -> Table:
    """With the years to add: the user's number, or the publisher's rule for the table's country."""
    rule, until = raw.publisher.years, 0
    if shift == "publisher" and not raw.layout.publisher:
        raise raw.refusal("is of no publisher that we know. Set `shift` to a number, such as -1.")
    if rule and not isinstance(shift, int):
        table = _frame.arranged(raw)
        column = _where.country_column(table)
        names = table.values(column) if column else [""]
        countries = [country_code(name) or country_code(name.partition(":")[0]) for name in names]
        until = rule.get("same_year_until", {}).get(countries[0], 0)
        if until >= dated(table).periods.year.max():
            return raw
        if shift is None:
            raw.note(f"The {UNSHIFTED}, and are kept. {rule['note']} See `shift`.")
        elif not column:
            raw.warn("names no country, so the publisher's usual `shift` is applied.")
    years = rule.get("shift", 0) if shift == "publisher" else shift
    return raw.given(shift=years, same_year_until=until if years else 0)


def _of_columns(table: Table, names: dict[str, str], labels: dict[str, str], title: str) -> Layout:
    """The layout, from the user's `names` for columns and the `labels` that have one of ours."""
    kind, periods, counts = table.layout.kind, table.layout.periods, Counter(table.headers)
    rest = [n for n in table.headers if n not in periods and counts[n] == 1]
    others = [label for label in rest if label not in (labels.get("value"), labels.get("weight"))]
    quantiles = columns.quantile_columns(rest, names, labels)
    shape = columns.shape(table, names, labels, quantiles, kind)
    named = {ours: labels[ours] for ours in labels if ours in names or ours == "value"}

    candidates = [] if {*names} - {*columns.ROLES} else rest  # who names one level names them all
    levels, brackets = groups.in_headers(table, candidates, quantiles)
    if shape in (None, "quantiles") and (levels or brackets):
        table = table.given(groups=levels or brackets)
        rest = [label for label in rest if label not in table.layout.groups]
        found, phrases = groups.wide(table, rest, levels, named.get("mean"))
    elif in_a_column := _column_of_groups(table, others, labels, shape):
        column, levels, brackets = in_a_column
        table = table.given(groups=levels or brackets, columns={"group": column})
        found, phrases = groups.long(table, rest, levels, named)
    elif shape is None:
        raise columns.unclear(table)
    elif _has_edges(table, others, labels, shape):
        amount = next(name for name in ("share", "count", "value") if name in labels)
        own = {name: labels[name] for name in ("lower", "upper", amount)}
        frame.warn_of_pooling(table, _where.describing(table, [*periods, *own.values()]))
        frame.warn_of_scale(table)
        return replace(table.layout, kind="bins", columns=own)
    elif kind in (None, "samples"):
        own = {name: labels[name] for name in ("value", "weight") if labels.get(name)}
        return _of_samples(table.given(columns=own), others, "weight" in names)
    else:
        raise table.refusal(
            f"has no labels that fit `kind` {kind}, such as P10, D1, Lowest quintile or Under "
            f"10,000, in its header or under {some(others or table.headers)}. Add them."
        )
    figures = gather(replace(table, layout=found.layout))
    used = figures.table.cells.index.isin(figures.rows.dropna()["row"])
    frame.warn_of_scale(figures.table.keep(used))
    return measures.settled(figures, levels, phrases, title)


def _column_of_groups(
    table: Table, others: list[str], labels: dict[str, str], shape: str | None
) -> tuple[str, dict, dict] | None:
    kind = table.layout.kind
    if kind == "samples" or kind == shape == "bins":
        return None
    options = [label for label in others if label not in labels.values()]
    column = groups.in_a_column(table, options, sample=bool(shape) and not kind)
    if column and shape == "bins" and not kind:
        # Deciles with limits and unequal shares give shares of income, not of people.
        amounts = numbers(table, [labels.get("share") or labels["count"]]).dropna().to_numpy()
        unequal = amounts.std() > thresholds.UNEQUAL_SHARES * amounts.mean()
        return column if column[1] and unequal else None
    return column


def _has_edges(table: Table, others: list[str], labels: dict[str, str], shape: str) -> bool:
    """Whether the rows are bins. A survey too may give the bracket of each one's value."""
    kind = table.layout.kind
    if kind not in (None, "bins") or not {"lower", "upper"} <= {*labels}:
        return False
    edges = [labels["lower"], labels["upper"]]
    others = [label for label in others if label not in edges]
    return "bins" in (shape, kind) or groups.is_published(table, edges[0], others)


def _of_samples(table: Table, others: list[str], told: bool) -> Layout:
    """A sample's layout, unless it looks like something else. `told` is about the weight."""
    for label in () if told or "weight" in table.layout.columns else others:
        if says(label, "weights"):
            raise refusal(
                f"{table.name}: {label} may be a weight. Set `columns` to weight={label}, or to "
                "weight= for none."
            )
    if not table.layout.kind and table.layout.across:
        raise table.refusal(
            "has periods across, but no labels such as P10, D1 or Under 10,000 under "
            f"{some(others) or 'any column'}. Add them. If each row is one person or household, "
            "set `kind` to samples."
        )
    if not table.layout.kind and table.periods.value_counts().max() <= thresholds.LARGEST_TABLE:
        groups.require_observations(table, observations(table), others)
    frame.warn_of_pooling(table, others)
    frame.warn_of_scale(table)
    return replace(table.layout, kind="samples")
