"""The command line. Nothing heavy is imported until the arguments have been parsed."""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__
from .errors import InputError

_FILES = "--distributions incomes.csv --indicators macro.csv --out results"
_MODELS = "no_change, flat_var, bvar, ridge_unrestricted, ridge_almon, spike_slab, anchored"


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today could clash with tomorrow's flag.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"fmidas: error: {message}. See `{self.prog} --help`.\n")


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.strip().isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {least}")
        return int(text)

    return parse


def _number(text: str) -> float:
    try:
        if abs(float(text)) < float("inf"):
            return int(text) if text.isdecimal() else float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 25000 or 0.9")


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def _lags(text: str) -> list[tuple[str, int]]:
    parts = [item.rpartition("=") for item in re.split(r"(?<=\d),", text)]
    return [(name.strip(), _whole(0)(lag)) for name, _, lag in parts]


def _flags(parser: argparse.ArgumentParser, title: str, note: str | None = None) -> Callable:
    """A way to add flags to a new group, one a line."""
    group = parser.add_argument_group(title, note)

    def add(flag: str, value: Any, text: str, **options: Any) -> None:
        if value:
            options["metavar"] = value
        elif "action" not in options:  # a switch, which is None until it is given
            options |= {"action": "store_const", "const": True}
        group.add_argument(flag, help=text, **options)

    return add


def _job(commands: Any, name: str, text: str, example: str) -> tuple[Any, Callable]:
    parser = commands.add_parser(
        name,
        help=text,
        description=f"{text.capitalize()}.",
        usage=f"fmidas {name} --distributions FILE --indicators FILE --out DIR [options]",
        epilog=f"example:\n  fmidas {name} {_FILES} {example}",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add = _flags(parser, "the job")
    add("--distributions", "FILE", "samples, bins or quantiles, by period", required=True)
    add("--indicators", "FILE", "a date column, then the series", required=True, **several)
    add("--out", "DIR", "the folder for the results", required=True, type=Path)
    add("--transform", "none|log|asinh", "default: none", choices=("none", "log", "asinh"))
    add("--publication-lag", "MONTHS", "until a period is public (default: 3)", type=_whole(0))
    add(
        "--indicator-lags",
        "[NAME=]N",
        "the same for indicators (default: 1)",
        type=_lags,
        **several,
    )
    add("--normalizer", ("FILE", "COLUMN"), "divide by this series first", nargs="+")
    add("--base", "PERIOD", "scale the normalizer or unit to 1 in this period")
    add("--seed", "N", "default: 0", type=_whole(0), default=0)
    add("--quiet", None, "show no progress bar and no summary")
    return parser, add


def _model_and_reader_flags(parser: argparse.ArgumentParser) -> None:
    add = _flags(parser, "models", "Each applies to the models that have it.")
    add("--draws", "N", "predictive draws (default: 4000)", type=_whole(1))
    add("--burn", "N", "steps that each chain discards first", type=_whole(0))
    add("--thin", "N", "steps for each draw kept", type=_whole(1))
    add("--factors", "K", "a count, or the share of variance to explain", type=_number)
    add("--lags", "N", "quarters of each indicator", type=_whole(1))
    add("--own-lags", "N", "lags of the distribution", type=_whole(0))
    add("--breaks", "A,B", "first periods of new survey designs", type=_listed, action="extend")
    add("--latent", None, "filter survey noise out of the last distribution")

    note = "To give one of the last four to one side only, write --sheet indicators=Macro."
    add = _flags(parser, "reading files", note)
    text = "OURS=YOURS names a column of the distributions; a bare name picks an indicator"
    add("--columns", "A,B", text, type=_listed, action="extend", default=[])
    add("--date-column", "NAME", "the indicators' column of dates")
    add("--fred-codes", None, "apply the transformations in a FRED-MD or FRED-QD file")
    add("--day-first", None, "read 01/04/1998 as April 1", action=argparse.BooleanOptionalAction)
    add("--group", "NAME", "the population group of Census Table A-2")
    add("--dollars", "current|constant", "the block of Table H-1", choices=("current", "constant"))
    add("--repeated", "later|earlier", "which row of a repeated year", choices=("later", "earlier"))
    add("--encoding", "NAME", "such as latin-1", action="append", default=[])
    add("--decimal", "MARK", "'.' or ','", action="append", default=[])
    add("--sheet", "NAME", "the sheet of a workbook", action="append", default=[])
    add("--missing", "A,B", "numbers that stand for no value", action="append", default=[])


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="fmidas",
        description="Nowcast a whole distribution from monthly and quarterly indicators.",
        epilog=f"example:\n  fmidas nowcast {_FILES}\n\n`fmidas COMMAND --help` lists its flags.",
    )
    parser.add_argument("--version", action="version", version=f"fmidas {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")

    text = "estimate the periods that are not yet published"
    nowcast, add = _job(commands, "nowcast", text, "--as-of 2024-05-15")
    add("--model", "NAME", f"{_MODELS} (the default)", default="anchored")
    add("--as-of", "DATE", "use only what was public then (default: the newest release)")
    add("--since", "DATE", "also say which releases moved the nowcast since then")
    add("--unit", ("FILE", "COLUMN"), "also give the results times this series", nargs="+")
    add("--below", "VALUE", "add the share at or below this value", type=_number)
    _model_and_reader_flags(nowcast)

    text = "score past nowcasts against what was published"
    backtest, add = _job(commands, "backtest", text, "--start 1998")
    add("--models", "A,B", f"of {_MODELS} (default: the first and last)", type=_listed)
    add("--start", "PERIOD", "the first period scored, as 1998 or 1998Q1 (default: halfway)")
    add("--end", "PERIOD", "the last period scored")
    add("--workers", "N", "processes (default: one a core)", type=_whole(1))
    add("--scheduler", "ADDRESS", "run on this Dask cluster")
    add("--checkpoints", "DIR", "keep finished work here, to resume from")
    _model_and_reader_flags(backtest)

    data = commands.add_parser("data", help="download the US files that the book uses")
    data.add_argument("--latest", action="store_true", help="also the publishers' newest files")

    book = commands.add_parser("book", help="rerun the notebooks and build the book")
    add = _flags(book, "the book")
    add("--out", "DIR", "the site lands in DIR/html (default: _build)", type=Path, default="_build")
    add("--source", "DIR", "sources made by `fmidas init`", type=Path)
    add("--no-execute", None, "show the notebooks' saved outputs")

    init = commands.add_parser("init", help="copy the book's sources to a folder, to edit")
    init.add_argument("folder", metavar="DIR", type=Path)
    return parser


def _run(arguments: argparse.Namespace) -> str:
    """Do the work, and return what to tell the user."""
    if arguments.command == "data":
        from .data import download

        return f"The data is in {download(latest=arguments.latest)}."
    if arguments.command == "book":
        from .book._build import build

        site = build(arguments.out, arguments.source, execute=not arguments.no_execute)
        return f"Open {site / 'index.html'}"
    if arguments.command == "init":
        from .book._build import init

        init(arguments.folder)
        return f"The sources are in {arguments.folder}. Build them there with `fmidas book`."
    from . import _jobs

    result = getattr(_jobs, arguments.command)(arguments)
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
            listing = arguments.command in ("data", "book")  # of files to fetch, or failed pages
            _say("error", error if listing else " ".join(str(error).split()))
        elif isinstance(error, MemoryError):
            _say("error", "There is too little memory. Lower --draws or --workers.")
        else:
            cause = " ".join(f"{type(error).__name__}: {error}".split())
            _say("error", f"{cause} (a fault in fmidas; FMIDAS_TRACEBACK=1 shows where).")
        return 1
    return 0
