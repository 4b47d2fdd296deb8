"""Commands and exit codes. Nothing heavy is imported until the arguments have been parsed."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NoReturn

from fmidas._cli.flags import FILES, add_jobs, flag_group
from fmidas._ground.version import __version__
from fmidas.errors import InputError

_BOOK_EXTRA = ("jupyter_book", "jupytext", "papermill", "sphinx_exercise")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could clash with tomorrow's flag.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fmidas: error: {message}. See `{self.prog} --help`.\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fmidas",
        description="Nowcast a whole distribution from monthly and quarterly indicators.",
        epilog=f"example:\n  fmidas nowcast {FILES}\n\n`fmidas COMMAND --help` lists its flags.",
    )
    parser.add_argument("--version", action="version", version=f"fmidas {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    add_jobs(commands)

    data = commands.add_parser("data", help="download the files that the book uses")
    sets = "us, world, realtime or vintages (default: the first three, which the chapters read)"
    data.add_argument("sets", nargs="*", metavar="SET", help=sets)
    data.add_argument("--latest", action="store_true", help="also the US publishers' newest files")

    book = commands.add_parser("book", help="rerun the notebooks and build the book")
    add = flag_group(book, "the book")
    add("--out", "DIR", "the site lands in DIR/html (default: _build)", type=Path, default="_build")
    add("--source", "DIR", "sources made by `fmidas init`", type=Path)
    add("--no-execute", None, "show the notebooks' saved outputs")
    add("--pdf", None, "also print the whole book to DIR/book.pdf, with Chromium, Chrome or Edge")

    run = commands.add_parser(
        "run",
        help="rerun one chapter with other parameters",
        epilog="example:\n  fmidas run us_nowcast -p factors 8 --out mine",
    )
    run.add_argument("chapter", metavar="CHAPTER", help="a chapter's name, or a notebook's path")
    setting: dict[str, Any] = {"nargs": 2, "action": "append", "metavar": ("NAME", "VALUE")}
    run.add_argument("-p", "--parameter", default=[], help="set one; may be repeated", **setting)
    add = flag_group(run, "the results")
    add("--out", "DIR", "for the page and the notebook (default: out)", type=Path, default="out")
    add("--quiet", None, "show no progress bar")

    init = commands.add_parser("init", help="copy the book's sources to a folder, to edit")
    init.add_argument("folder", metavar="DIR", type=Path)
    init.add_argument("--student", action="store_true", help="leave out the exercises' solutions")
    return parser


def _run(arguments: argparse.Namespace) -> str:
    """Do the work, and return what to tell the user."""
    on_notebooks = arguments.command in ("book", "run") or getattr(arguments, "student", False)
    if on_notebooks and not all(map(find_spec, _BOOK_EXTRA)):
        raise InputError('This needs the extra [book]: in the checkout, pip install ".[book]".')
    if arguments.command == "data":
        from fmidas.data import download

        sets = arguments.sets or ["us", "world", "realtime"]
        return f"The data is in {download(sets=sets, latest=arguments.latest)}."
    if arguments.command == "book":
        from fmidas.book._build import build
        from fmidas.book._pdf import find_browser, write_pdf

        browser = find_browser() if arguments.pdf else None  # before the long build
        site = build(arguments.out, arguments.source, execute=not arguments.no_execute)
        return f"Open {write_pdf(site, browser) if browser else site / 'index.html'}"
    if arguments.command == "run":
        from fmidas.book._run import run

        shown = run(
            arguments.chapter, arguments.parameter, arguments.out, progress=not arguments.quiet
        )
        return f"Open {shown}, or {shown.with_suffix('.ipynb')} in Jupyter."
    if arguments.command == "init":
        from fmidas.book._folders import init

        init(arguments.folder, student=arguments.student)
        if arguments.student:
            return f"The students' notebooks are in {arguments.folder / 'notebooks'}."
        return f"The sources are in {arguments.folder}. Build them there with `fmidas book`."
    from fmidas._cli import jobs

    result = getattr(jobs, arguments.command)(arguments)
    return "" if arguments.quiet else f"{result}\n\nOpen {arguments.out / 'report.html'}"


def _say(kind: str, message: object) -> None:
    print(f"fmidas: {kind}: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if arguments.command is None:
        parser.print_help()
        return 0
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    shown = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if (line := " ".join(str(message).split())) not in shown:
            shown.add(line)
            _say("warning", line)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            if outcome := _run(arguments):
                print(outcome, flush=True)
    except KeyboardInterrupt:
        print("\nfmidas: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as after `| head`: the work is done, and nobody is reading
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except Exception as error:
        if os.environ.get("FMIDAS_TRACEBACK"):
            raise
        if isinstance(error, InputError | OSError):
            listing = arguments.command in ("data", "book", "run")  # of files, pages or code
            _say("error", error if listing else " ".join(str(error).split()))
        elif isinstance(error, MemoryError):
            _say("error", "There is too little memory. Lower --draws or --workers.")
        else:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            _say("error", f"{cause} (a fault in fmidas; FMIDAS_TRACEBACK=1 shows where).")
        return 1
    return 0
