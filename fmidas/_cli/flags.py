"""The flags of `fmidas nowcast` and `fmidas backtest`."""

import argparse
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

FILES = "--distributions incomes.csv --indicators macro.csv --out results"
_MODELS = (
    "no_change, drift, pass_through, flat_var, bvar, ridge_unrestricted, ridge_almon, "
    "spike_slab, smooth_bvar, smooth_ridge, smooth_spike_slab, anchored"
)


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


def _shares(text: str) -> list[float]:
    try:
        shares = [float(Fraction(item)) for item in _listed(text)]
        if shares and all(0 <= share <= 1 for share in shares):
            return shares
    except (ValueError, ZeroDivisionError):
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a list of shares such as 0,0.5 or 1/3")


def _lags(text: str) -> list[tuple[str, int]]:
    parts = [item.rpartition("=") for item in re.split(r"(?<=\d),", text)]
    return [(name.strip(), _whole(0)(lag)) for name, _, lag in parts]


def flag_group(parser: argparse.ArgumentParser, title: str, note: str | None = None) -> Callable:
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
        epilog=f"example:\n  fmidas {name} {FILES} {example}",
    )
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add = flag_group(parser, "the job")
    add("--distributions", "FILE", "samples, bins, quantiles, means or shares", required=True)
    add("--indicators", "FILE", "tables of series; optional with --aggregates", **several)
    add("--aggregates", "FILE", "levels named output, prices [and unemployment]", **several)
    add("--nominal", None, "incomes are in current prices; needs the aggregate prices")
    add("--out", "DIR", "the folder for the results", required=True, type=Path)
    add("--transform", "none|log|asinh", "default: none", choices=("none", "log", "asinh"))
    add("--publication-lag", "MONTHS", "until a period is public (default: 3)", type=_whole(0))
    add(
        "--indicator-lags",
        "[NAME=]N",
        "the same for indicators and aggregates (default: 1)",
        type=_lags,
        **several,
    )
    add("--normalizer", ("FILE", "COLUMN"), "divide by this series first", nargs="+")
    add("--base", "PERIOD", "scale the normalizer or unit to 1 in this period")
    add("--seed", "N", "default: 0", type=_whole(0), default=0)
    add("--quiet", None, "show no progress bar and no summary")
    return parser, add


def _model_and_reader_flags(parser: argparse.ArgumentParser) -> None:
    add = flag_group(parser, "models", "Each applies to the models that have it.")
    add("--draws", "N", "predictive draws (default: 4000)", type=_whole(1))
    add("--burn", "N", "steps that each chain discards first", type=_whole(0))
    add("--thin", "N", "steps for each draw kept", type=_whole(1))
    add("--factors", "K", "a count, or the share of variance to explain", type=_number)
    add("--lags", "N", "quarters of each indicator", type=_whole(1))
    add("--own-lags", "N", "lags of the distribution", type=_whole(0))
    add("--breaks", "A,B", "first periods of new survey designs", type=_listed, action="extend")
    add("--latent", None, "filter survey noise out of the last distribution")

    note = "To give one of the last four to one side only, write --sheet indicators=Macro."
    add = flag_group(parser, "reading files", note)
    text = "OURS=YOURS names a column of the distributions; a bare name picks an indicator"
    add("--columns", "A,B", text, type=_listed, action="extend", default=[])
    text = "keep these rows of each file that has the column; SIDE=COLUMN=VALUE for one side"
    add("--where", "COLUMN=VALUE", text, nargs="+", action="extend", default=[])
    kinds = ("samples", "bins", "quantiles", "means", "shares")
    add("--kind", "KIND", f"the distributions' figures: {', '.join(kinds)}", choices=kinds)
    text = "the month, 1 to 12, in which a year such as 2019/20 starts"
    add("--fiscal-start", "MONTH", text, type=int, choices=range(1, 13))
    add("--date-column", "NAME", "the indicators' column of dates")
    add("--fred-codes", None, "apply the transformations in a FRED-MD or FRED-QD file")
    add("--day-first", None, "read 01/04/1998 as April 1", action=argparse.BooleanOptionalAction)
    add("--group", "NAME", "the population group of Census Table A-2")
    add("--dollars", "current|constant", "the block of Table H-1", choices=("current", "constant"))
    add("--repeated", "later|earlier", "which row of a repeated year", choices=("later", "earlier"))
    add("--encoding", "NAME", "such as latin-1", action="append", default=[])
    add("--decimal", "MARK", "'.' or ','", action="append", default=[])
    add(
        "--sheet",
        "NAME",
        "the sheet of a workbook, or the file in a zip",
        action="append",
        default=[],
    )
    add("--missing", "A,B", "numbers that stand for no value", action="append", default=[])


def add_jobs(commands: Any) -> None:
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
    text = "the first period scored (default: halfway, or once every model has enough history)"
    add("--start", "PERIOD", text)
    add("--end", "PERIOD", "the last period scored")
    text = "shares of the period not yet seen, as 0,0.5 or 1/3 (default: all quarters or months)"
    add("--horizons", "A,B", text, type=_shares, action="extend")
    add("--workers", "N", "processes (default: one a core)", type=_whole(1))
    add("--scheduler", "ADDRESS", "run on this Dask cluster")
    add("--checkpoints", "DIR", "keep finished work here, to resume from")
    _model_and_reader_flags(backtest)
