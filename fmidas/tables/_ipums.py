"""IPUMS CPS extracts of the Annual Social and Economic Supplement (ASEC)."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from fmidas.tables._dates import calendars
from fmidas.tables._files import Source, open_table, parsing, unpacked
from fmidas.tables._numbers import holds_numbers, numbers
from fmidas.tables._publishers import PUBLISHERS
from fmidas.tables._table import Table, refusal

_OWN = PUBLISHERS["ipums"].own
_DATA = (".dat", ".dat.gz", ".csv", ".csv.gz")


def open_extract(
    source: Source, columns: Mapping[str, str], also: Iterable[str] = ()
) -> Table | None:
    """The records of an extract given by its codebook or its data file; None for other files."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    stem = re.sub(r"(?i)\.(xml|(dat|csv)(\.gz)?)$", "", path.name)
    codebook = path if path.suffix.lower() == ".xml" else path.parent / f"{stem}.xml"
    if codebook != path and not (codebook.is_file() and b"IPUMS" in unpacked(codebook)):
        if re.fullmatch(r"cps_\d+\.dat(\.gz)?", path.name) and path.exists():
            raise refusal(f"{path.name} needs its IPUMS codebook. Save {stem}.xml beside it.")
        return None
    with parsing(path.name, "Download it again."):
        root = ElementTree.fromstring(unpacked(codebook))
        variables = {var.attrib["name"]: var for var in root.iterfind(".//{*}var")}
        if not variables or root.find(".//{*}fileStrc[@type='hierarchical']") is not None:
            raise refusal(
                f"{codebook.name} is not the codebook of a rectangular IPUMS extract. Request one "
                "with rectangular (person) or household-only records."
            )
        if path == codebook:
            beside = [path.with_name(stem + end) for end in _DATA]
            path = next((each for each in beside if each.is_file()), beside[1])
        income = columns.get("value", "HHINCOME").upper()
        if ".csv" in path.name.lower():
            table = open_table(path, None, None)
            names = table.head()[1]
            table = replace(table, cells=table.cells[1:].set_axis(names, axis=1), labelled=True)
        else:
            wanted = {"YEAR", "SERIAL", "HFLAG", "GQ", "ASECWTH", "ASECWT", income}
            wanted |= {name.upper() for name in (*columns.values(), *also)}
            table = _fixed_width(path, variables, wanted)
        about = variables[income].findtext("{*}codInstr", "") if income in variables else ""
    codes = re.findall(r"(?i)(-?\d[\d,]*) ?= ?(?:N\.?I\.?U|missing|not in univ|unknown)", about)
    return table.given(missing=tuple(float(code.replace(",", "")) for code in codes))


def _fixed_width(path: Path, variables: dict[str, ElementTree.Element], wanted: set[str]) -> Table:
    """Cut columns out of the bytes; `pandas.read_fwf` takes minutes on a full extract."""
    content = unpacked(path).replace(b"\r", b"")
    if not content.endswith(b"\n") or content.endswith(b"\n\n"):
        content = content.rstrip(b"\n") + b"\n"
    spans = {
        name: slice(int(place.attrib["StartPos"]) - 1, int(place.attrib["EndPos"]))
        for name, var in variables.items()
        for place in var.iterfind("{*}location")
    }
    width = max(span.stop for span in spans.values()) + 1
    letters = np.frombuffer(content, np.uint8)
    ends = letters[width - 1 :: width] == ord("\n")
    if len(letters) % width or not ends.all():
        raise refusal(
            f"{path.name}, row {np.append(ends, False).argmin() + 1}: the codebook expects "
            f"{width - 1} characters. Download the data and the codebook of the same extract."
        )
    records, cells = letters.reshape(-1, width), {}
    for name in wanted & set(spans):
        field = records[:, spans[name]].copy()
        digits = field.view(f"S{field.shape[1]}").ravel()
        digits = np.where((field == ord(" ")).all(axis=1), b"nan", digits)
        cells[name] = digits.astype(float) / 10 ** int(variables[name].get("dcml", 0))
    return Table(path.name, pd.DataFrame(cells, index=range(1, len(records) + 1)), labelled=True)


def samples(table: Table, columns: Mapping[str, str], repeated: str) -> pd.DataFrame:
    """year, value and weight, with NaN for a missing income: a row a household, or a person."""
    table = table.holding(table.cells.rename(columns=str.upper)).given(fiscal_start=None)
    names = {ours: theirs.upper() for ours, theirs in columns.items()}
    income = names.get("value", "HHINCOME")
    usual = _OWN["usual_household_weights"] if income == "HHINCOME" else ["ASECWT"]
    weight = names.get("weight", next((n for n in usual if n in table.cells), usual[0]))
    known = re.fullmatch(_OWN["person_weights"], weight)
    by_household = bool(
        re.fullmatch(_OWN["household_weights"], weight) or (income == "HHINCOME" and not known)
    )
    year = "YEAR" if "YEAR" in table.cells else names.get("year", "YEAR")
    needed = [year, income] + [weight] * bool(weight) + ["SERIAL"] * by_household
    for name in [*needed, names.get("year", year)]:
        if table.find(name) != name:
            other = {income: "value=INCTOT", weight: "weight=ASECWTH04"}.get(name)
            raise table.refusal(
                f"has no variable {name}. Add it to the IPUMS extract"
                + (f", or name another with `columns`, as in {other}." if other else ".")
            )
    table = calendars(table, year)
    optional = [name for name in ("HFLAG", "GQ") if name in table.cells]
    optional = [name for name in optional if holds_numbers(table.cells[name])]
    rows = numbers(table.given(missing=()), needed + optional)
    if "HFLAG" in rows:  # the 2014 survey put its new questions (1) to a part of the sample
        other = (rows[year] == 2014) & (rows["HFLAG"] == (repeated == "earlier"))
        table.note(f"Kept the {repeated} design of 2014, leaving out {other.sum():,} rows.")
        rows = rows[~other]
    if weight:  # records of the monthly survey have none, and vacant homes a weight of zero
        weighted = rows[weight] > 0
        table.note(f"Dropped {(~weighted).sum():,} records without a positive {weight}.")
        rows = rows[weighted]
    if rows.empty:
        raise table.refusal(f"has no record with a positive {weight}. Name another.")
    if by_household:
        home = rows[year] * 1e10 + rows["SERIAL"]
        again = home.duplicated()
        if (again & (home == home.shift()) & (rows[income].diff().abs() > 0)).any():
            table.warn(
                f"has an {income} that differs within households, but {weight} weighs households, "
                "so only each one's first person counts. For persons, use the weight ASECWT."
            )
        rows = rows[~again]
    lagged = not any(re.fullmatch(_OWN["same_year"], name) for name in (income, weight))
    lagged &= "INC" not in year  # a column such as INCOME_YEAR has been moved already
    unit = "household" if by_household else "person"
    when = "the year before the survey" if lagged else f"its {year}"
    table.note(f"IPUMS CPS: {income}, a row a {unit}, dated to {when}.")
    table.note(
        f"Group quarters: {(rows['GQ'] > 1).sum():,}, kept; `where` GQ=1 leaves them out."
        if "GQ" in rows
        else "Group quarters are kept. To leave them out, add GQ to the extract and pick GQ=1."
    )
    value = rows[income].mask(
        rows[income].isin([*table.layout.missing, *_OWN["no_income"].get(income, [])])
    )
    years = rows[year].astype(int) - lagged
    return pd.DataFrame({"year": years, "value": value, "weight": rows[weight] if weight else 1.0})
