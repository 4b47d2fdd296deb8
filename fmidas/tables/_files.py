"""From a file of any supported kind to a grid of cells whose rows are numbered as in the file."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fmidas.errors import InputError
from fmidas.tables._publishers import words
from fmidas.tables._table import BLOCK, HEAD, WIDE, Table, containing, refusal, some

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_BYTES = 2_000_000_000  # of a file, after unpacking
MAX_RATIO = 100  # unpacked over packed size, once past ANY_RATIO_BYTES
ANY_RATIO_BYTES = 50_000_000
MAX_CELLS = 300_000_000
MAX_COLUMNS = 20_000  # beside the first, which holds the periods or the labels
MAX_WORKBOOK_BYTES = 250_000_000
MAX_SLOW_CELLS = 10_000_000  # in a workbook or in rows of uneven length, which Python reads

_DELIMITERS = "\t;|,"  # a comma comes last, as it may be the decimal mark
# A formula that no spreadsheet has calculated. One that gave empty text is marked t="str".
_NO_RESULT = rb'<c(?![^>]*"str")[^>]*><f[^<]*</f>(<v ?/>|<v></v>)?</c>'
# What parsers raise on a file that is not what it should be. InputError is a ValueError.
DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, SyntaxError, EOFError, OSError),
    *(lzma.LZMAError, zipfile.BadZipFile, zlib.error, csv.Error),
)


def _limit(name: str, amount: float, limit: int, unit: str) -> None:
    if amount > limit:
        raise refusal(
            f"{name} is too large: the limit is {limit:,} {unit}. Keep only the rows and columns "
            "that you need."
        )


def _most_unpacked(packed: int) -> int:
    return min(MAX_BYTES, max(ANY_RATIO_BYTES, MAX_RATIO * packed))


def _limit_unpacked(name: str, size: int, packed: int) -> None:
    _limit(name, size, _most_unpacked(packed), "bytes unpacked for a file of its size")


def unpacked(path: Path, member: str | None = None) -> bytes:
    """A file's bytes, out of gzip, bzip2, xz or zip if need be."""
    if not path.is_file():
        what = "is not a file" if path.exists() else "does not exist"
        raise refusal(f"{path} {what}. Give the path of a table.")
    size = path.stat().st_size
    _limit(path.name, size, MAX_BYTES, "bytes")
    with path.open("rb") as file, ExitStack() as opened:
        stream: Any = file
        magic = file.peek(6)
        if magic.startswith(b"PK\x03\x04"):
            archive = opened.enter_context(zipfile.ZipFile(file))
            if "[Content_Types].xml" in archive.namelist():
                return path.read_bytes()
            stream = archive.open(_member(path.name, archive.namelist(), member))
        for start, module in {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}.items():
            if magic.startswith(start):
                stream = module.open(file)
        opened.enter_context(stream)
        content = io.BytesIO()
        while chunk := stream.read(1 << 22):
            content.write(chunk)
            _limit_unpacked(path.name, content.tell(), size)
        return content.getvalue()


def _member(name: str, members: list[str], wanted: str | None) -> str:
    """The one table in a zip, beside any files that describe it."""
    members = [member for member in members if not re.search(r"^__MACOSX|/$|\.DS_Store", member)]
    tables = [member for member in members if wanted in (member, Path(member).name)]
    others = [member for member in members if not re.search(words("about_files"), member.lower())]
    tables = tables or others or members
    if len(tables) != 1:
        raise refusal(
            f"{name} holds {len(tables)} files that may be the table. Unpack it, or set "
            f"`sheet` to one of: {some(tables)}."
        )
    return tables[0]


@contextmanager
def parsing(name: str, advice: str) -> Iterator[None]:
    """Turn whatever a parser raises into a refusal."""
    try:
        yield
    except InputError:
        raise
    except ImportError as error:
        raise refusal(f"{name} needs {error.name}. Run: pip install 'fmidas[formats]'") from None
    except Exception as error:  # the parsers of these formats share no narrower class
        raise refusal(f"{name} cannot be read ({error}). {advice}") from error


def open_table(source: Source, encoding: str | None, sheet: str | None) -> Table:
    """Read a DataFrame or a file, whose kind is told by its content."""
    if isinstance(source, pd.DataFrame):
        return _from_frame("The DataFrame", source)
    if not isinstance(source, str | os.PathLike):
        raise refusal(f"Give a file's path or a DataFrame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    with parsing(path.name, "Save it again."):
        content = unpacked(path, sheet)
        if content.startswith(b"PK\x03\x04"):
            return workbook(path.name, content, sheet)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            return _old_workbook(path.name, content, sheet)
        if content.startswith((b"$FL2", b"$FL3")):
            return _spss(path.name, content)
        if content.startswith(b"PAR1"):
            return _parquet(path.name, content)
        if content.startswith(b"<stata_dta>") or ".dta" in path.name.lower():
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
            return _from_frame(path.name, frame)
        return _delimited(path.name, content, encoding)


def _from_frame(name: str, frame: pd.DataFrame) -> Table:
    _limit(name, frame.size, MAX_CELLS, "cells")
    if frame.columns.nlevels > 1:
        frame = frame.set_axis([" ".join(map(str, each)) for each in frame.columns], axis=1)
    index = frame.index
    years = index.dtype.kind == "i" and len(index) and 1500 < index.min() <= index.max() < 2200
    if any(index.names) or index.dtype.kind != "i" or years:
        repeats = [label for label in index.names if label in frame.columns]
        frame = frame.reset_index(drop=bool(repeats))
    return Table(name, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)), labelled=True)


def _parquet(name: str, content: bytes) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    about = file.metadata
    _limit(name, about.num_rows * about.num_columns, MAX_CELLS, "cells")
    groups = map(about.row_group, range(about.num_row_groups))
    chunks = [group.column(i) for group in groups for i in range(about.num_columns)]
    size = sum(max(8 * chunk.num_values, chunk.total_uncompressed_size) for chunk in chunks)
    _limit_unpacked(name, size, len(content))
    # A long text may be stored once for many rows, so texts are measured a few rows at a time.
    if texts := [chunk for chunk in chunks if "BYTE_ARRAY" in chunk.physical_type]:
        texts.sort(key=lambda chunk: chunk.total_uncompressed_size)
        longest = {chunk.path_in_schema: chunk.total_uncompressed_size for chunk in texts}
        rows, size = 1 + _most_unpacked(len(content)) // sum(longest.values()), 0
        for batch in file.iter_batches(min(rows, BLOCK), columns=list(longest), use_threads=False):
            _limit_unpacked(name, size := size + batch.nbytes, len(content))
    return _from_frame(name, pd.read_parquet(io.BytesIO(content)))


def _spss(name: str, content: bytes) -> Table:
    from pyreadstat import read_sav

    with tempfile.TemporaryDirectory() as folder:  # it reads from a path only
        (path := Path(folder) / "table.sav").write_bytes(content)
        about = read_sav(str(path), metadataonly=True)[1]
        _limit(name, (about.number_rows or 0) * len(about.column_names), MAX_CELLS, "cells")
        return _from_frame(name, read_sav(str(path))[0])


def _old_workbook(name: str, content: bytes, sheet: str | None) -> Table:
    import xlrd

    _limit(name, len(content), MAX_WORKBOOK_BYTES, "bytes for a workbook")
    book = xlrd.open_workbook(file_contents=content, ragged_rows=True, logfile=io.StringIO())

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        whole = cell.ctype == xlrd.XL_CELL_NUMBER and cell.value.is_integer()
        return int(cell.value) if whole else cell.value

    pages = {page.name: (list(map(value, row)) for row in page.get_rows()) for page in book}
    return _only_sheet(name, pages, [page.name for page in book if not page.visibility], sheet)


def workbook(name: str, content: bytes, sheet: str | None = None) -> Table:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        _limit(name, size, MAX_WORKBOOK_BYTES, "bytes unpacked for a workbook")
        if any(re.search(_NO_RESULT, archive.read(member)) for member in archive.namelist()):
            raise refusal(f"{name} has formulas without results. Save it from a spreadsheet.")
    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    with closing(book):
        for page in book:
            page.reset_dimensions()  # some programs declare a wrong size
        pages = {page.title: page.iter_rows(values_only=True) for page in book}
        visible = [page.title for page in book if page.sheet_state == "visible"]
        return _only_sheet(name, pages, visible, sheet)


def _only_sheet(name: str, pages: dict[str, Any], visible: list[str], sheet: str | None) -> Table:
    titles = [title for title in pages if title.lower() == str(sheet).lower()] if sheet else visible
    grids = list(filter(_holds_numbers, (_grid(name, pages[title]) for title in titles)))
    if not grids and not sheet:
        raise refusal(
            f"{name} has no visible sheet with rows of numbers in its first {HEAD} rows. Add "
            "the data, or remove what stands above it."
        )
    if len(grids) != 1:
        raise refusal(
            f"{name}: found {len(grids)} sheets with a table of numbers. Set `sheet` to one of: "
            f"{', '.join(pages)}."
        )
    return Table(name, grids[0])


def _grid(name: str, page: Iterable[Sequence]) -> pd.DataFrame:
    rows: list[Sequence] = []
    width = 1
    for number, row in enumerate(page, 1):
        # Cells that are only formatted may lie far to the right of the table, or far below it.
        if filled := [at for at, cell in enumerate(row, 1) if cell not in (None, "")]:
            width = max(width, filled[-1])
            _limit(name, width * number, MAX_SLOW_CELLS, "cells for a workbook")
            rows += [*[()] * (number - len(rows) - 1), row[: filled[-1]]]
    return _padded(rows, range(1, len(rows) + 1))


def _padded(rows: Sequence[Sequence], numbers: Sequence[int]) -> pd.DataFrame:
    return pd.DataFrame(list(zip_longest(*rows)), columns=numbers, dtype=object).T


def _holds_numbers(grid: pd.DataFrame) -> bool:
    numeric = containing(grid.iloc[:HEAD], r"^[^\pL\p{Nd}_]*(Q|[\pL\d]{3}\W)?\p{Nd}")
    return bool((numeric.sum(axis=1) >= 2).sum() >= 2)


def _utf8(name: str, content: bytes, encoding: str | None) -> tuple[bytes, bool]:
    """The text as UTF-8, and whether its encoding had to be guessed."""
    marks = {
        "utf-32": content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)),
        "utf-16": content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)),
        "utf-16-le": content[1:40:2].count(0) > 10,
        "utf-16-be": content[0:40:2].count(0) > 10,
    }
    encoding = encoding or next((code for code, marked in marks.items() if marked), None)
    if not encoding and content.isascii():
        return content, False
    try:
        return content.decode(encoding or "utf-8").lstrip("\ufeff").encode(), False
    except (UnicodeError, LookupError):
        if encoding:
            raise refusal(
                f"{name} is not {encoding} text. Set `encoding` to the encoding that it "
                "was saved in, such as utf-8 or cp1252."
            ) from None
        return content.decode("cp1252", errors="replace").encode(), True


def _delimited(name: str, content: bytes, encoding: str | None) -> Table:
    import pyarrow as pa
    from pyarrow import csv as arrow

    content, guessed = _utf8(name, content, encoding)
    sample = content[: 1 << 20].decode(errors="ignore")
    if not sample.strip():
        raise refusal(f"{name} is empty. Give a table with a header and rows.")
    if "\0" in sample or re.match(r"\s*<[!?a-zA-Z]", sample):
        raise refusal(f"{name} is not a table that can be read. Save it as CSV or xlsx.")
    lines = [line for line in islice(io.StringIO(sample, newline=None), HEAD) if line.strip()]
    lines = [re.sub('"[^"]*"', lambda quoted: re.sub(r"\D", "", quoted[0]), line) for line in lines]
    delimiter, width = _delimiter(name, lines)
    _limit(name, width - 1, MAX_COLUMNS, "columns")
    _limit(name, width * max(content.count(b"\n"), content.count(b"\r")), MAX_CELLS, "cells")

    uneven: dict[int, str] = {}  # titles, notes, and rows that are too short or too long

    def set_aside(row: Any) -> str:
        uneven[row.number] = row.text
        return "skip" if len(uneven) * width < MAX_SLOW_CELLS else "error"

    labels = list(map(str, range(width)))
    even = arrow.read_csv(
        pa.BufferReader(content),
        arrow.ReadOptions(column_names=labels, use_threads=False, block_size=1 << 24),
        arrow.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        arrow.ConvertOptions(column_types=dict.fromkeys(labels, pa.large_string())),
    )
    if width > max(WIDE, even.num_rows):  # pandas is slow with many short columns of its own types
        cells = pd.DataFrame([column.to_pylist() for column in even.columns], dtype=object).T
    else:
        cells = even.to_pandas(types_mapper=lambda _: pd.StringDtype("pyarrow"))
    cells.columns, cells.index = range(width), pd.RangeIndex(1, len(cells) + 1)
    table = Table(name, cells, delimiter=delimiter, guessed_encoding=guessed)
    if not uneven:
        return table
    for number, line in uneven.items():
        if line.count('"') % 2 and re.search(r"[\r\n].", line):
            raise table.error(number, "a quotation mark is never closed. Close it or remove it.")
    rows = list(csv.reader(uneven.values(), delimiter=delimiter))
    size = len(cells) + len(rows)
    _limit(name, max(map(len, rows)) * size, MAX_CELLS, "cells")
    _limit(name, max(map(len, rows)) * len(rows), MAX_SLOW_CELLS, "cells in uneven rows")
    cells.index = np.delete(np.arange(1, size + 1), np.array(list(uneven)) - 1)
    both = (cells, _padded(rows, list(uneven)).astype(cells.dtypes[0]))
    blocks = [
        pd.concat([part.loc[start : start + BLOCK - 1] for part in both]).sort_index()
        for start in range(1, size + 1, BLOCK)
    ]
    return replace(table, cells=pd.concat(blocks).set_axis(pd.RangeIndex(1, size + 1)))


def _delimiter(name: str, lines: list[str]) -> tuple[str, int]:
    """The delimiter that splits the most rows alike, and the width of those rows."""
    best = (0, "", 0)
    for delimiter in _DELIMITERS:
        rows = [line.split(delimiter) for line in lines]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        for width, count in widths.most_common(1):
            _limit(name, 0 if best[0] else width - 1, MAX_COLUMNS, "columns")
            score = count if delimiter == "," else widths.total()
            numeric = any(re.search(r"\d", "".join(row[1:])) for row in rows)
            if numeric and score > best[0] * (1.5 if delimiter == "," else 1):
                best = (score, delimiter, width)
    if not best[0]:
        raise refusal(
            f"{name} has no rows of numbers in columns within its first {HEAD} rows, where the "
            "header must be. Put the data below the header, with commas, semicolons or tabs "
            "between the columns."
        )
    return best[1:]
