"""fmidas[book], installed from a wheel and from a git address, and used far from the checkout."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement

from tests.small_book import cut_down
from tests.wages import write_wages

ROOT = Path(__file__).parents[2]
PIP = (sys.executable, "-m", "pip", "--isolated", "--disable-pip-version-check", "--no-cache-dir")
LITTER = shutil.ignore_patterns(".git", ".venv", "_build", ".*_cache")
OFFLINE = ("--no-index", "--no-build-isolation")


def run(*command, cwd):
    env = {k: v for k, v in os.environ.items() if not k.startswith(("PYTHON", "GIT_"))}
    env["FMIDAS_DATA"] = str(cwd / "absent")
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def link_dependencies(target):
    """Link in what pyproject.toml asks for, and no more, so that an undeclared import fails."""
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    project = settings["project"]
    lines = project["dependencies"] + project["optional-dependencies"]["book"]
    waiting, done = [(line, "") for line in lines + settings["build-system"]["requires"]], set()
    while waiting:
        line, extra = entry = waiting.pop()
        need = Requirement(line)
        if entry in done or (need.marker and not need.marker.evaluate({"extra": extra})):
            continue
        done.add(entry)
        found = distribution(need.name)
        waiting += [(each, extra) for each in found.requires or () for extra in ("", *need.extras)]
        for top in {file.parts[0] for file in found.files} - {"..", "__pycache__"}:
            if not (target / top).exists():
                (target / top).symlink_to(found.locate_file(top))


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--no-deps", ROOT, cwd=folder)
    return next(folder.glob("*.whl")).as_uri()


def git(folder):
    """A repository of the files as they now stand, committed or not."""
    copy = folder / "repository"
    shutil.copytree(ROOT, copy, ignore=LITTER)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for words in (("init",), ("add", "."), ("commit", "--no-gpg-sign", "-m", "Copy")):
        run("git", *author, *words, cwd=copy)
    return f"git+{copy.as_uri()}".replace("///", "//localhost/")  # an older pip wants a host


@pytest.fixture(scope="module", params=[wheel, git])
def fmidas(request, tmp_path_factory):
    """The command, in a new environment."""
    folder = tmp_path_factory.mktemp(request.param.__name__)
    home = folder / "environment"
    venv.create(home, symlinks=True)
    link_dependencies(Path(sysconfig.get_path("purelib", "venv", {"base": str(home)})))
    python, source = home / "bin" / "python", f"fmidas[book] @ {request.param(folder)}"
    run(*PIP, "--python", python, "install", *OFFLINE, source, cwd=folder)
    assert str(home) in run(python, "-c", "import fmidas; print(fmidas.__file__)", cwd=folder)
    return home / "bin" / "fmidas"


def test_nowcast_writes_a_report_that_stands_alone(fmidas, tmp_path, browser):
    truth = write_wages(tmp_path)
    line = "nowcast --distributions wages.csv --indicators macro.csv --out out --transform log"
    if not list(fmidas.parents[2].glob("*.whl")):
        line += " --model ridge_almon"  # compiling the default model's sampler once is enough
    run(fmidas, *line.split(), "--as-of", "2020-01-31", cwd=tmp_path)
    table = pd.read_csv(tmp_path / "out" / "nowcasts.csv", index_col=["period", "statistic"])
    assert table["estimate"][2019, "p50"] == pytest.approx(truth["p50"]["2019"], rel=0.1)

    with browser.new_context(viewport={"width": 375, "height": 700}, offline=True) as context:
        page, asked = context.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto((tmp_path / "out" / "report.html").as_uri())
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert widths and all(widths) and asked == [page.url]
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_init_gives_the_sources_and_book_reruns_an_edited_copy(fmidas, tmp_path):
    run(fmidas, "init", "mine", cwd=tmp_path)
    for pattern in ("_*.yml", "book/**/*.*", "notebooks/*.py", "notebooks/*.ipynb"):
        for path in ROOT.glob(pattern):
            if not (name := path.relative_to(ROOT)).name.startswith("."):
                assert (tmp_path / "mine" / name).read_bytes() == path.read_bytes()
    cut_down(tmp_path / "mine")
    run(fmidas, "book", cwd=tmp_path / "mine")
    assert b"exactly 42" in (tmp_path / "mine/_build/html/notebooks/chapter.html").read_bytes()


def test_a_wheel_leaves_out_what_a_run_left_beside_the_notebooks(tmp_path):
    copy = shutil.copytree(ROOT, tmp_path / "copy", ignore=LITTER)
    for name in ("out/scores.csv", "mine/run.ipynb", "report.html", ".ipynb_checkpoints/a.ipynb"):
        (copy / "notebooks" / name).parent.mkdir(exist_ok=True)
        (copy / "notebooks" / name).touch()
    run(*PIP, "wheel", *OFFLINE, "--no-deps", copy, cwd=tmp_path)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    packed = {name.partition("_sources/notebooks/")[2] for name in names} - {""}
    assert packed == {p.name for end in ("py", "ipynb") for p in ROOT.glob(f"notebooks/*.{end}")}
    assert {name.split("/")[0].split("-")[0] for name in names} == {"fmidas"}
    assert {"fmidas/_sources/_toc.yml", "fmidas/data/registry.txt"} <= set(names)


# Once is enough: the test of init shows that both ways of installing carry the same sources.
@pytest.mark.parametrize("fmidas", [wheel], indirect=True)
def test_book_builds_every_page_from_an_empty_folder(fmidas, tmp_path):
    run(fmidas, "book", "--out", "site", "--no-execute", cwd=tmp_path)
    built, expected = (
        {path.relative_to(site) for path in site.rglob("*.html")}
        for site in (tmp_path / "site" / "html", ROOT / "_build" / "html")
    )
    assert built == expected and Path("notebooks/own_data.html") in built
