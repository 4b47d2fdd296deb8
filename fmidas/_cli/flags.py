"""The flags of `fmidas nowcast` and `fmidas backtest`."""

import argparse
import os
import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

FILES = "--distributions incomes.csv --aggregates output=gdp.csv prices=cpi.csv --out results"
_MODELS = (
    "no_change, drift, drift_gdp, pass_through, income_rule, flat_var, bvar, ridge_unrestricted, "
    "ridge_almon, spike_slab, smooth_bvar, smooth_ridge, smooth_spike_slab, pooled, anchored"
)
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}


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


def _source(text: str) -> tuple[str, str]:
    """NAME=FILE, or a file without a name."""
    name, equals, path = text.partition("=")
    return (name, path) if equals and not os.path.exists(text) else ("", text)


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
        usage=f"fmidas {name} --distributions FILE --aggregates FILE --out DIR [options]",
        epilog=f"example:\n  fmidas {name} {FILES} {example}",
    )
    add = flag_group(parser, "the job")
    add("--distributions", "FILE", "samples, bins, quantiles, means or shares", required=True)
    text = "output (real GDP), prices [unemployment, income, wages, population]"
    add("--aggregates", "[NAME=]FILE", text, type=_source, **_SEVERAL)
    add("--indicators", "[NAME=]FILE", "any other series", type=_source, **_SEVERAL)
    add("--measure", "income|consumption", "default: income", choices=("income", "consumption"))
    add("--nominal", None, "incomes are in current prices; needs the aggregate prices")
    add("--out", "DIR", "the folder for the results", required=True, type=Path)
    add("--transform", "none|log|asinh", "default: none", choices=("none", "log", "asinh"))
    add("--publication-lag", "MONTHS", "until a period is public (default: 3)", type=_whole(0))
    add("--indicator-lags", "[NAME=]N", "the same for series (default: 1)", type=_lags, **_SEVERAL)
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

    note = "To give --where or the last four to one file only, write --where output=geo=ES."
    add = flag_group(parser, "reading files", note)
    text = "OURS=YOURS names a column, as output=GDP or value=pay; a bare name picks an indicator"
    add("--columns", "A,B", text, type=_listed, action="extend", default=[])
    text = "keep these rows of each file that has the column"
    add("--where", "COLUMN=VALUE", text, default=[], **_SEVERAL)
    text = "these series are percent changes on the period before"
    add("--growth", "A,B", text, type=_listed, action="extend", default=[])
    text = "move the survey's years to those of its incomes"
    add("--shift", "N|publisher", text, type=lambda s: s if s == "publisher" else _number(s))
    add("--projections", None, "keep a publisher's projections")
    kinds = ("samples", "bins", "quantiles", "lower_limits", "means", "medians", "shares")
    add("--kind", "KIND", f"the distributions' figures: {', '.join(kinds)}", choices=kinds)
    text = "the month, 1 to 12, in which a year such as 2019/20 starts"
    add("--fiscal-start", "MONTH", text, type=int, choices=range(1, 13))
    add("--date-column", "NAME", "the indicators' column of dates")
    add("--fred-codes", None, "apply the transformations in a FRED-MD or FRED-QD file")
    add("--day-first", None, "read 01/04/1998 as April 1", action=argparse.BooleanOptionalAction)
    add("--group", "NAME", "the population group of Census Table A-2")
    add("--dollars", "current|constant", "the block of Table H-1", choices=("current", "constant"))
    add("--repeated", "later|earlier", "which row of a repeated year", choices=("later", "earlier"))
    by_file: dict[str, Any] = {"action": "append", "default": []}
    add("--encoding", "NAME", "such as latin-1", **by_file)
    add("--decimal", "MARK", "'.' or ','", **by_file)
    add("--sheet", "NAME", "the sheet of a workbook, or the file in a zip", **by_file)
    add("--missing", "A,B", "numbers that stand for no value", **by_file)


def add_jobs(commands: Any) -> None:
    text = "estimate the periods that are not yet published"
    nowcast, add = _job(commands, "nowcast", text, "--as-of 2024-05-15")
    add("--model", "NAME", f"{_MODELS} (the default)", default="anchored")
    add("--as-of", "DATE", "use only what was public then (default: the newest release)")
    add("--since", "DATE", "also say which releases moved the nowcast since then")
    add("--unit", ("FILE", "COLUMN"), "also give the results times this series", nargs="+")
    add("--until", "PERIOD", "the last period to nowcast")
    add("--no-record", None, "do not score the model on past periods")
    add("--below", "VALUE", "add the share at or below this value", type=_number)
    _model_and_reader_flags(nowcast)

    text = "score past nowcasts against what was published"
    backtest, add = _job(commands, "backtest", text, "--start 1998")
    add("--models", "A,B", f"of {_MODELS} (default: no_change,anchored)", type=_listed)
    text = "the first period scored (default: halfway, or once every model has enough history)"
    add("--start", "PERIOD", text)
    add("--end", "PERIOD", "the last period scored")
    text = "shares of the period not yet seen, as 0,0.5 or 1/3 (default: all quarters or months)"
    add("--horizons", "A,B", text, type=_shares, action="extend")
    add("--workers", "N", "processes (default: one a core)", type=_whole(1))
    add("--scheduler", "ADDRESS", "run on this Dask cluster")
    add("--checkpoints", "DIR", "keep finished work here, to resume from")
    _model_and_reader_flags(backtest)
