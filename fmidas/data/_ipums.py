"""IPUMS CPS extracts of the Annual Social and Economic Supplement (ASEC)."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from fmidas.data._dates import dated
from fmidas.data._files import DAMAGE, Source, Table, open_table, option, unpacked
from fmidas.data._headers import find
from fmidas.data._numbers import numbers
from fmidas.errors import InputError

# Codes for "not in universe" and "missing", for extracts that come without their codebook.
_NO_INCOME = {"HHINCOME": [99999999], "INCTOT": [999999999, 999999998]}
_DATA = (".dat", ".dat.gz", ".csv", ".csv.gz")


def open_extract(source: Source, columns: Mapping[str, str]) -> Table | None:
    """The records of an extract given by its codebook or its data file; None for other files."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = Path(source).expanduser()
    stem = re.sub(r"(?i)\.(xml|(dat|csv)(\.gz)?)$", "", path.name)
    codebook = path if path.suffix.lower() == ".xml" else path.parent / f"{stem}.xml"
    if codebook != path and not (codebook.is_file() and b"IPUMS" in unpacked(codebook)):
        if re.fullmatch(r"cps_\d+\.dat(\.gz)?", path.name) and path.exists():
            raise InputError(f"{path.name} needs its IPUMS codebook. Save {stem}.xml beside it.")
        return None
    try:
        root = ElementTree.fromstring(unpacked(codebook))
        variables = {var.attrib["name"]: var for var in root.iterfind(".//{*}var")}
        if not variables or root.find(".//{*}fileStrc[@type='hierarchical']") is not None:
            raise InputError(
                f"{codebook.name} is not the codebook of a rectangular IPUMS extract. Request one "
                "with rectangular (person) or household-only records."
            )
        if path == codebook:
            beside = [path.with_name(stem + end) for end in _DATA]
            path = next((each for each in beside if each.is_file()), beside[1])
        income = columns.get("value", "HHINCOME").upper()
        if ".csv" in path.name.lower():
            table = open_table(path, None, None)
            table = table.below(*next(iter(table.head().items())))
        else:
            wanted = {"YEAR", "SERIAL", "HFLAG", "ASECWTH", "ASECWT", income}
            wanted.add(columns.get("weight", "").upper())
            table = _fixed_width(path, variables, wanted)
        about = variables[income].findtext("{*}codInstr", "") if income in variables else ""
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{path.name} cannot be read ({error}). Download it again.") from error
    codes = re.findall(r"(?i)(-?\d[\d,]*) ?= ?(?:N\.?I\.?U|missing|not in univ|unknown)", about)
    return replace(table, missing=[float(code.replace(",", "")) for code in codes])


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
        raise InputError(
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


def is_extract(labels: list[str]) -> bool:
    names = {label.upper() for label in labels}
    return "YEAR" in names and bool(names & {"ASECWTH", "ASECWT"})


def samples(table: Table, columns: Mapping[str, str], repeated: str) -> pd.DataFrame:
    """year, value and weight, with NaN for a missing income: a row a household, or a person."""
    table = replace(table, cells=table.cells.rename(columns=str.upper))
    income = columns.get("value", "HHINCOME").upper()
    weight = columns.get("weight", "ASECWTH" if income == "HHINCOME" else "ASECWT").upper()
    by_household = weight == "ASECWTH"
    needed = ["YEAR", income, weight] + ["SERIAL"] * by_household
    for name in needed:
        if find(table, name) != name:
            raise InputError(
                f"{table.name} has no variable {name}. Add it to the IPUMS extract, or name "
                f"another with {option('columns')}, as in value=INCTOT."
            )
    table = dated(table, "YEAR")[0]
    rows = numbers(replace(table, missing=()), needed + ["HFLAG"] * ("HFLAG" in table.cells))
    if "HFLAG" in rows:  # the 2014 survey put its new questions (1) to a part of the sample
        other = (rows["YEAR"] == 2014) & (rows["HFLAG"] == (repeated == "earlier"))
        table.notes.append(f"Kept the {repeated} design of 2014, leaving out {other.sum():,} rows.")
        rows = rows[~other]
    # Records of the monthly survey have no such weight, and vacant homes a weight of zero.
    weighted = rows[weight] > 0
    table.notes.append(f"Dropped {(~weighted).sum():,} records without a positive {weight}.")
    rows = rows[weighted]
    if by_household:
        rows = rows[~(rows["YEAR"] * 1e10 + rows["SERIAL"]).duplicated()]
    unit = "household" if by_household else "person"
    table.notes.append(f"IPUMS CPS: {income}, a row a {unit}, dated to the year before the survey.")
    value = rows[income].mask(rows[income].isin([*table.missing, *_NO_INCOME.get(income, [])]))
    years = rows["YEAR"].astype(int) - 1
    return pd.DataFrame({"year": years, "value": value, "weight": rows[weight]})
