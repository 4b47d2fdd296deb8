"""Kinds of file, encodings and limits, which both readers share."""

import bz2
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmidas.errors import DataWarning, InputError
from fmidas.tables import _files, read_distributions, read_indicators

CLEAN = "date,pay\n1998Q1,1200.5\n1998Q2,-3.25\n1998Q3,40\n"
FRAME = pd.read_csv(io.StringIO(CLEAN))


def check(indicators):
    (series,) = indicators.values()
    assert series.tolist() == [1200.5, -3.25, 40]
    assert series.index.equals(pd.period_range("1998Q1", "1998Q3", freq="Q"))


def zipped(content):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        *(pack(CLEAN.encode()) for pack in (gzip.compress, bz2.compress, lzma.compress, zipped)),
        *(CLEAN.replace("\n", end) for end in ("\r", "\r\n", ",\n", "\n\n", "\n \n")),
        *(CLEAN.replace(",", gap) for gap in ("\t", ";", "|", ", ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", ";").replace("1200.5", "1200.5 €").encode("cp1252"),
        f"Pay, by quarter\nExported,2024-01-05\n\n{CLEAN}\n1 Revised.\nSource: ONS, 2024, p. 3",
        CLEAN.replace("pay\n", "pay\n,euros\n# a comment\n"),
        "PAY,DATE\n40,1998Q3\n-3.25,1998Q2\n1200.5,1998Q1",
        FRAME.to_csv(),
    ],
    ids=lambda _: "",
)
def test_a_file_as_people_save_it(save, content):
    check(read_indicators(save(content)))


def test_binary_formats_and_frames(tmp_path):
    dated = FRAME.assign(date=pd.to_datetime(["1998-01-01", "1998-04-01", "1998-07-01"]))
    periods = FRAME.set_index(pd.PeriodIndex(FRAME["date"], freq="Q").rename(None))[["pay"]]
    dated.to_excel(tmp_path / "a.xlsx", index=False, startrow=2, startcol=1)
    dated.to_stata(tmp_path / "a.dta", convert_dates={"date": "tq"})
    periods.to_parquet(tmp_path / "a.parquet")
    before = dated.copy()
    for source in (*tmp_path.iterdir(), FRAME, dated, dated.set_index("date"), periods):
        check(read_indicators(source))
    assert dated.equals(before)


def test_several_sheets_need_a_choice(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "a.xlsx") as book:
        FRAME.assign(pay=1).to_excel(book, sheet_name="Old", index=False)
        FRAME.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(InputError, match="--sheet.*Old, New"):
        read_indicators(path)
    check(read_indicators(path, sheet="new"))


def test_a_header_alone_asks_for_the_data(save, tmp_path):
    FRAME[:0].to_excel(tmp_path / "a.xlsx", index=False)
    for path in (tmp_path / "a.xlsx", save("date,pay\n")):
        with pytest.raises(InputError, match="(Add|Put) the data"):
            read_indicators(path)


def test_a_code_page_is_not_guessed_in_silence(save):
    path = save(CLEAN.replace("pay", "доход").encode("cp1251"))
    with pytest.warns(DataWarning, match="--encoding"):
        read_indicators(path)
    assert list(read_indicators(path, encoding="cp1251")) == ["доход"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("<html><p>1,2</p></html>", "not a table"),
        (gzip.compress(CLEAN.encode())[:-9], "cannot be read"),
        (CLEAN.replace("1998Q2", '"1998Q2'), "row 3: a quotation mark"),
        (CLEAN.replace("1200.5", "1,200.5"), "row 2: column 3 has no header"),
        (CLEAN + "Total,1237\n", "row 5: 'Total'"),
        (CLEAN.replace("1998Q1", "199BQ1"), "row 2: '199BQ1'"),
        (CLEAN.replace("1998Q3", "199BQ3"), "row 4: '199BQ3'"),
        (CLEAN.partition("\n")[2], "no header"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_broken_file_is_named(save, content, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read_indicators(save(content))


@pytest.mark.parametrize("pack", [lambda c: gzip.compress(c) * 200, lambda c: zipped(c * 60)])
def test_a_small_file_that_unpacks_to_a_huge_one_is_refused(save, pack):
    with pytest.raises(InputError, match="too large"):
        read_indicators(save(pack(b"1,1\n" * 250_000)))


def test_limits(save, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "date", 1
    book.save(tmp_path / "sparse.xlsx")
    FRAME.to_parquet(tmp_path / "a.parquet")
    monkeypatch.setattr(_files, "MAX_CELLS", 5)
    for source in (tmp_path / "sparse.xlsx", tmp_path / "a.parquet", save(CLEAN), FRAME):
        with pytest.raises(InputError, match="too large"):
            read_indicators(source)


def test_an_uncalculated_formula_is_not_a_missing_value(tmp_path):
    FRAME.assign(pay=[1, "=B2*2", 3]).to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(InputError, match="formulas without results"):
        read_indicators(tmp_path / "a.xlsx")


CELLS = ["year", "value", "p10", "p90", "lower", "upper", "share", "1998", "1999", "1999Q1", "1"]
CELLS += ["2.5", "1,234", "-1", "", "", '"', "x y", "inf", "transform", "1/2/1999", "quarter"]


@pytest.mark.filterwarnings("ignore::fmidas.errors.DataWarning")
@given(st.lists(st.lists(st.sampled_from(CELLS), max_size=4), max_size=6))
def test_any_table_is_read_or_refused_with_a_message(tmp_path_factory, rows):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(",".join, rows)))
    for read in (read_indicators, read_distributions):
        try:
            assert len(read(path)) > 0
        except InputError as error:
            assert "any.csv" in str(error)
