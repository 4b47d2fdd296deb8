"""Every address is replaced by a loopback server before anything is fetched."""

import gc
import hashlib
import importlib
import io
import shutil
import tarfile
import threading
import time
from contextlib import suppress
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import openpyxl
import pytest

from fmidas._cli import main
from fmidas.data import download, us
from fmidas.data._cache import FILES, SETS, VINTAGES
from fmidas.errors import InputError

module = importlib.import_module("fmidas.data.download")
REGISTRY = module._REGISTRY
ARCHIVE = FILES["vintages"].name


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, server = self.path[1:], self.server
        server.asked.append(name)
        body, fault = server.files.get(name), server.faults.get(name)
        if body is None or fault == "absent":
            return self.send_error(404)
        if isinstance(fault, list) and fault:  # busy answers, each a status and a Retry-After
            status, wait = fault.pop(0)
            self.send_response(status)
            if wait:
                self.send_header("Retry-After", wait)
            return self.end_headers()
        if fault == "stall":
            return server.done.wait(5)
        body = {"html": b"\n<!DOCTYPE html><p>Busy", "other": body + b"0"}.get(str(fault), body)
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        with suppress(OSError):
            while fault == "drip" and not server.done.wait(0.02):
                self.wfile.write(b"1")
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(economy, tmp_path_factory, monkeypatch):
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.faults, server.asked, server.done = {}, [], threading.Event()
    server.files = {p.name: p.read_bytes() for p in economy.iterdir() if p.name != ARCHIVE}
    server.files |= {f"1999-{month}.csv": f"vintage,{month}".encode() for month in (10, 11, 12)}
    server.files |= {name: name.encode() for name in SETS["world"] + SETS["realtime"]}
    registry = tmp_path_factory.mktemp("pins") / "registry.txt"
    registry.write_text(
        "".join(f"{n} {hashlib.sha256(c).hexdigest()} {n}\n" for n, c in server.files.items())
    )
    base = f"http://127.0.0.1:{server.server_port}"
    for key in module._PUBLISHERS:
        server.files[key] = server.files[FILES[key].name]
    for key, folder in module._LINKED_FOLDERS.items():
        server.files[f"x/{folder}/2026-rev-08.csv"] = server.files[key]
        links = ["2026-07.csv", "2026-rev-08.csv?hash=1", "current.csv"]
        server.files[key] = "".join(f'<a href="/x/{folder}/{x}">' for x in links).encode()
    server.files["census/289/table5.xlsx"] = server.files.pop("census")
    server.files["gdp"] += b"2026-04-01,30000\n"

    fetch = module._fetch

    def only_loopback(url, timeout):
        assert url.startswith(f"{base}/")
        return fetch(url, timeout)

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(module, "_fetch", only_loopback)
    monkeypatch.setattr(module, "_MIRROR", base)
    publishers = {key: f"{base}/{key}" for key in module._PUBLISHERS}
    monkeypatch.setattr(module, "_PUBLISHERS", publishers | {"census": f"{base}/census/"})
    monkeypatch.setattr(module, "_census_year_due", lambda: 2024)
    monkeypatch.setattr(module, "_not_before", {})
    monkeypatch.setattr(module, "_REGISTRY", registry)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    yield server
    server.done.set()
    server.shutdown()
    server.server_close()


def test_downloads_once_and_builds_the_archive(server, tmp_path):
    assert download(tmp_path) == tmp_path
    assert {p.name for p in tmp_path.iterdir()} == {file.name for file in FILES.values()}
    with tarfile.open(tmp_path / ARCHIVE) as archive:
        assert archive.extractfile("1999-11.csv").read() == b"vintage,11"
    server.asked.clear()
    download(tmp_path)
    assert server.asked == []


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("stall", "timed out"),
        ("drip", "timed out"),
        ("cut", "IncompleteRead"),
        ("html", "web page"),
        ("other", "pinned hash"),
        ("absent", "404"),
    ],
)
def test_a_failure_leaves_nothing_and_says_what_to_do(server, tmp_path, fault, cause):
    server.faults["GDP.csv"] = fault
    with pytest.raises(InputError, match=f"GDP.csv: .*{cause}.*\n.*by hand from http") as caught:
        download(tmp_path, timeout=1, vintages=False)
    assert str(tmp_path / "GDP.csv") in str(caught.value)
    assert not list(tmp_path.glob("*GDP*")) and (tmp_path / "POPTHM.csv").exists()


def test_all_failures_are_listed_and_vintages_resume(server, tmp_path):
    server.faults = {"GDP.csv": "html", "1999-11.csv": "other"}
    with pytest.raises(InputError, match="(?s)2 of 8.*GDP.csv.*1999-11.csv"):
        download(tmp_path)
    assert not (tmp_path / ARCHIVE).exists()
    (tmp_path / "GDP.csv").write_bytes(server.files["GDP.csv"])  # saved by hand
    server.faults, server.asked = {}, []
    download(tmp_path)
    assert server.asked == ["1999-11.csv", "1999-12.csv"]


def test_a_copy_that_differs_is_set_aside(server, tmp_path):
    (tmp_path / "GDP.csv").write_text("mine")
    (tmp_path / ARCHIVE).write_text("damaged")
    download(tmp_path)
    assert (tmp_path / "GDP.csv.old").read_text() == "mine"
    assert (tmp_path / "GDP.csv").read_bytes() == server.files["GDP.csv"]
    assert tarfile.is_tarfile(tmp_path / ARCHIVE)


def test_refreshed_files_are_read_and_survive_what_follows(server, economy, tmp_path):
    folder = shutil.copytree(economy, tmp_path / "data")
    download(folder, latest=True, vintages=False)
    assert "x/monthly/2026-rev-08.csv" in server.asked
    assert us.data_dates(folder).loc["gdp"].map(str).tolist() == ["latest/GDP.csv", "2026Q2"]
    refreshed = {path: path.read_bytes() for path in (folder / "latest").iterdir()}

    download(folder, vintages=False)
    server.files["gdp"] = server.files["GDP.csv"]  # older than what we have
    server.files["spending"] = server.files["POPTHM.csv"]  # the wrong series
    server.files["fred_md"] = b"<p>Moved"
    server.faults = {"population": "cut", "census/289/table5.xlsx": "html"}
    with pytest.raises(InputError, match="4 of 13"):
        download(folder, latest=True, vintages=False)
    assert {path: path.read_bytes() for path in (folder / "latest").iterdir()} == refreshed


def test_a_folder_that_cannot_be_made_is_reported(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="8 of 8"):
        download(tmp_path / "file")


def test_every_file_is_pinned():
    names = {line.split()[0] for line in REGISTRY.read_text().splitlines()}
    expected = {f.name for f in FILES.values()} | {f"{v}.csv" for v in VINTAGES}
    assert (
        names | {ARCHIVE} == expected | {*SETS["world"], *SETS["realtime"]}
        and len(SETS["world"]) == 26
    )


def test_the_pins_are_of_the_real_files(real):
    for name, digest, _ in map(str.split, REGISTRY.read_text().splitlines()):
        if (real / name).exists():
            assert hashlib.sha256((real / name).read_bytes()).hexdigest() == digest, name


def test_each_set_comes_on_request(server, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("FMIDAS_DATA", str(tmp_path))
    assert main(["data", "world"]) == 0 and server.asked == list(SETS["world"])
    assert (tmp_path / "world" / "gem_cpi.xlsx").read_bytes() == b"world/gem_cpi.xlsx"
    assert main(["data", "us"]) == 0 and len(server.asked) == 26 + 7
    assert us.available("us") and not us.available("vintages")
    assert main(["data", "vintages"]) == 0 and len(server.asked) == 26 + 7 + 3 and us.available()
    assert main(["data", "word"]) == 1 and "world" in capsys.readouterr().err.splitlines()[-1]
    with pytest.raises(InputError, match="vintages is false"):
        download(sets="vintages", vintages=False)


@pytest.fixture
def waits(monkeypatch):
    """The seconds that the client slept, on a clock that only its sleep moves."""
    slept, start = [], round(time.time())
    clock = SimpleNamespace(time=lambda: start + sum(slept), sleep=lambda s: s and slept.append(s))
    monkeypatch.setattr(module, "time", clock)
    return slept


def test_a_busy_server_is_given_the_time_that_it_asks_for(server, tmp_path, waits):
    later = formatdate(module.time.time() + 37, usegmt=True)
    server.faults["GDP.csv"] = [(429, "7"), (503, later), (503, None)]
    download(tmp_path, sets="gdp")
    assert waits == [7, 30, 4] and us.available("gdp", folder=tmp_path)


def test_a_server_that_stays_busy_is_left_alone(server, tmp_path, waits):
    server.faults["GDP.csv"] = [(503, "soon")] * 9
    with pytest.raises(InputError, match="GDP.csv: 503"):
        download(tmp_path, sets="gdp")
    assert waits == [1, 2, 4]
    server.faults["GDP.csv"], server.asked = [(429, "3600")], []
    with pytest.raises(InputError, match="(?s)2 of 2.*POPTHM.csv: .* wait of 3,600 seconds"):
        download(tmp_path, sets=["gdp", "population"])
    assert server.asked == ["GDP.csv"]


def edition(content, year, title="Table 7.\nHouseholds by Total Money Income"):
    """The table, with a row for one more year and under another title."""
    book, saved = openpyxl.load_workbook(io.BytesIO(content)), io.BytesIO()
    sheet = book.active
    sheet["A2"] = title
    sheet.insert_rows(7)
    for new, old in zip(sheet[7], sheet[8], strict=True):
        new.value = old.value
    sheet["A7"] = year
    book.save(saved)
    return saved.getvalue()


@pytest.mark.parametrize("report", [289, 292])
def test_the_newest_census_table_is_found_by_its_title(server, tmp_path, monkeypatch, report):
    monkeypatch.setattr(module, "_PUBLISHERS", {"census": module._PUBLISHERS["census"]})
    table = server.files[FILES["census"].name]
    other = edition(table, 2026, "Table 5.\nHouseholds by Total Post-Tax Income")
    server.files[f"census/{report}/table5.xlsx"] = other
    server.files[f"census/{report}/table7.xlsx"] = edition(table, 2025)
    if report == 292:  # only a listing can show a report that is newer than this code
        server.files["census/"] = b"".join(b'<a href="%d/">' % n for n in (286, 289, 292, 293))
        server.files["census/293/"] = b'<a href="tableA1.xlsx">'
        server.files["census/293/tableA1.xlsx"] = other
    download(tmp_path, sets=[], latest=True)
    assert us.census_table(folder=tmp_path).summary.index[-1].year == 2025

    monkeypatch.setattr(module, "_census_year_due", lambda: 2026)
    with pytest.raises(InputError, match="(?s)out of date: it ends in 2025.*Money Income.*by hand"):
        download(tmp_path, sets=[], latest=True)


def test_a_refused_request_leaves_no_socket_open(server, recwarn):
    gc.collect()
    recwarn.clear()
    with suppress(OSError):
        module._fetch(f"{module._MIRROR}/absent", 5)
    gc.collect()
    assert server.asked == ["absent"] and not [each for each in recwarn if "socket" in str(each)]
