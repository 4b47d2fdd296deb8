"""`fmidas nowcast` and `fmidas backtest`: check the flags, read the files, run, and write."""

import re
from argparse import Namespace
from collections import defaultdict
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fmidas import backtests, nowcasting, revisions
from fmidas._ground.checks import held_warnings, release_warnings, require_choice
from fmidas._ground.periods import period_means, to_date, to_period
from fmidas._reports.folder import NAMES, check_folder
from fmidas._series import AGGREGATES, tidy
from fmidas.errors import InputError
from fmidas.information import Dataset
from fmidas.models import Model
from fmidas.models._names import resolve
from fmidas.models._prices import CONSTANT
from fmidas.tables import read_distributions, read_indicators
from fmidas.tables._read.series import chained
from fmidas.tables._where import Where

_MODEL_FLAGS = ("draws", "burn", "thin", "factors", "lags", "own_lags", "breaks", "latent")
_FILE_FLAGS = ("encoding", "decimal", "sheet", "missing")
_SIDES = ("distributions", "indicators")


def _given(flags: Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(flags, name, None)) is not None}


def _models(flags: Namespace, names: list[str]) -> list[Model]:
    options, defaults = _given(flags, *_MODEL_FLAGS), [resolve(name) for name in names]
    if not defaults:
        raise InputError("--models is empty; give names, as in no_change,anchored.")
    own = [{f.name: options[f.name] for f in fields(m) if f.name in options} for m in defaults]
    for option in options:
        if not any(option in each for each in own):
            flag = option.replace("_", "-")
            raise InputError(f"--{flag} is not an option of {' or '.join(names)}. Leave it out.")
    return [replace(model, **each) for model, each in zip(defaults, own, strict=True)]


def _period(flags: Namespace, label: str) -> pd.Period:
    """A period as the user writes it: 2005 is a fiscal year if --fiscal-start is given."""
    years = pd.offsets.YearEnd(month=((flags.fiscal_start or 1) - 2) % 12 + 1)
    return to_period(label, pd.Period(ordinal=0, freq=years))


def _check(flags: Namespace) -> None:
    for name, value in _given(flags, "as_of", "since", "until", "start", "end", "base").items():
        try:
            to_date(value) if name in ("as_of", "since") else _period(flags, value)
        except InputError as error:
            raise InputError(f"--{name.replace('_', '-')}: {error}") from None
    flags.indicators, flags.aggregates = flags.indicators or [], flags.aggregates or []
    if not (flags.indicators or flags.aggregates):
        raise InputError("Give --indicators, --aggregates or both.")
    levels = _given(flags, "normalizer", "unit")
    for name, words in levels.items():
        if len(words) > 2:
            raise InputError(f"--{name} takes a file and at most one column; quote any spaces.")
    if flags.base and not levels:
        raise InputError("--base scales a --normalizer or a --unit. Give one, or leave it out.")
    check_folder(flags.out)
    outputs = [(flags.out / name).resolve() for name in NAMES]
    tables = [flags.distributions, *(path for _, path in flags.indicators + flags.aggregates)]
    for source in [*tables, *(w[0] for w in levels.values())]:
        if Path(source).resolve() in outputs:
            raise InputError(f"The results would replace {source}. Choose another --out.")


def _reader_options(flags: Namespace) -> dict[str, dict[str, Any]]:
    """By scope: a side, or the NAME of a NAME=FILE. A flag without one serves every file."""
    scopes = ["", *_SIDES, *(name for name, _ in flags.indicators + flags.aggregates if name)]
    if len(set(scopes)) < len(scopes):
        raise InputError(f"Two files are named {max(scopes, key=scopes.count)}. Rename one.")
    given: dict[tuple[str, str], list[str]] = defaultdict(list)
    for flag in ("where", *_FILE_FLAGS):
        for value in getattr(flags, flag):
            scope, _, rest = value.partition("=")
            own = scope in scopes and re.match("[^=,]+=" if flag == "where" else ".", rest)
            given[scope if own else "", flag].append(rest if own else value)
    shared = Where(given["", "where"])
    options: dict[str, dict[str, Any]] = {}
    for scope in scopes:
        options[scope] = _given(flags, "day_first", "fiscal_start")
        options[scope]["where"] = Where(given[scope, "where"], shared) if scope else shared
        for flag in _FILE_FLAGS:
            if values := given["", flag] + given[scope, flag]:
                options[scope][flag] = ",".join(values) if flag == "missing" else values[-1]
    return options


def _columns(flags: Namespace, side: str, name: str = "") -> list[str] | None:
    """The part of --columns that concerns the file of this name, or a side's unnamed files."""
    named = [name for name, _ in flags.indicators + flags.aggregates]

    def owner(column: str) -> str:
        ours, equals, _ = column.partition("=")
        if not equals:
            return "indicators"
        return ours if ours in named else "aggregates" if ours in AGGREGATES else "distributions"

    return [column for column in flags.columns if owner(column) == (name or side)] or None


def _series(flags: Namespace, side: str, options: dict, **more: Any) -> dict[str, pd.Series]:
    """The indicators or the aggregates."""
    files, found = getattr(flags, side), {}
    more |= _given(flags, "date_column", "projections")
    if paths := [path for name, path in files if not name]:
        columns = _columns(flags, side)
        found = read_indicators(paths, columns=columns, **options["indicators"], **more)
    found |= tidy(
        {
            name: read_indicators(
                path, columns=_columns(flags, side, name), **options[name], **more
            )
            for name, path in files
            if name
        }
    )
    return {name: chained(s) if name in flags.growth else s for name, s in found.items()}


def _level(flags: Namespace, name: str, options: dict[str, Any]) -> pd.Series | None:
    """The series of --normalizer or --unit, named for what it is."""
    if not (words := getattr(flags, name, None)):
        return None
    found = read_indicators(words[0], columns=words[1:] or None, **options)
    if len(found) > 1:
        raise InputError(
            f"{words[0]} has {len(found)} series. Name one: --{name} {words[0]} {[*found][0]}"
        )
    ((column, series),) = found.items()
    series = series.dropna().rename(column)
    if (series <= 0).any():
        raise InputError(f"--{name}: {column} must be a positive level, not a growth rate.")
    if flags.base:
        base = period_means(series, pd.PeriodIndex([_period(flags, flags.base)])).iloc[0]
        if pd.isna(base):
            raise InputError(f"{column} does not cover all of {flags.base}. Choose another --base.")
        series = series / base
    return series


def _dataset(flags: Namespace) -> Dataset:
    options = _reader_options(flags)
    if not flags.indicators and (_columns(flags, "indicators") or flags.fred_codes):
        raise InputError("--fred-codes and a bare name in --columns need --indicators.")
    if _columns(flags, "aggregates") and all(name for name, _ in flags.aggregates):
        raise InputError("--columns names an aggregate that has no file. Add it to --aggregates.")
    with held_warnings() as held:
        normalizer, unit = (_level(flags, n, options["indicators"]) for n in ("normalizer", "unit"))
        indicators = _series(flags, "indicators", options, **_given(flags, "fred_codes"))
        aggregates = _series(flags, "aggregates", options)
        distributions = read_distributions(
            flags.distributions,
            normalizer=normalizer,
            columns=",".join(_columns(flags, "distributions") or ()) or None,
            **_given(flags, "transform", "kind", "shift", "group", "dollars", "repeated"),
            **options["distributions"],
        )
        for each in options.values():
            each["where"].require_used()

    units = {} if unit is None else {f"the data times {unit.name}": unit}
    lags = dict(pair for pairs in flags.indicator_lags or () for pair in pairs)
    usual = lags.pop("", 1)
    labels = {name.strip().lower(): name for name in aggregates}  # as `Dataset` names them
    labels |= {name: name for name in indicators} | {n: s.name for n, s in units.items()}
    if unknown := [name for name in lags if name not in (*labels, *labels.values())]:
        raise InputError(f"--indicator-lags names {unknown[0]!r}, which is not an indicator.")
    for name in flags.growth:
        require_choice("A name in --growth", name, (*indicators, *aggregates))
    data = Dataset(
        distributions,
        indicators,
        indicator_lags={n: lags.get(label, lags.get(n, usual)) for n, label in labels.items()},
        units=units,
        aggregates=aggregates,
        **_given(flags, "publication_lag", "nominal", "measure"),
    )
    spans = ", ".join(f"{n} ({s.index[0]} to {s.index[-1]})" for n, s in data.aggregates.items())
    base = f" ({flags.base} = 1)" if flags.base else ""
    notes: list[Any] = [
        *data.distributions.notes,
        indicators and f"{_names(flags.indicators)}: {len(indicators)} series.",
        aggregates and f"{_names(flags.aggregates)}: the aggregates {spans}.",
        flags.growth and f"Chained from growth rates: {', '.join(flags.growth)}.",
        f"Publication lags in months: {data.publication_lag} for the distributions, and {usual} "
        f"for the indicators{''.join(f'; {name}: {lag}' for name, lag in lags.items())}. "
        f"Transform: {distributions.transform}. Seed: {flags.seed}.",
        normalizer is not None and f"The data are divided by {normalizer.name}{base}.",
        unit is not None and f"Results in the unit are multiplied by {unit.name}{base}.",
        flags.nominal and "Incomes are in current prices.",
        *release_warnings(held.items()),
    ]
    return replace(data, distributions=replace(data.distributions, notes=(*filter(None, notes),)))


def _names(files: list[tuple[str, str]]) -> str:
    return ", ".join(Path(path).name for _, path in files)


def nowcast(flags: Namespace) -> str:
    _check(flags)
    (model,) = _models(flags, [flags.model])
    if flags.unit and model.name not in ("anchored", "pooled"):
        raise InputError("--unit needs --model anchored or pooled, which nowcast that series too.")
    data = _dataset(flags)
    unit, news = next(iter(data.units), None), None
    common = {"seed": flags.seed, "progress": not flags.quiet}
    if flags.since is not None:
        before, after = data.as_of(flags.since), data.as_of(flags.as_of or data.last_release())
        if before.date >= after.date:
            raise InputError(f"--since must be before the nowcast's date, {after.date:%Y-%m-%d}.")
        nowcasting.unpublished_periods(before, reached_only=False)  # refuses an early date
    dates = _given(flags, "as_of", "until")
    outlook = nowcasting.nowcast(data, model, record=not flags.no_record, **dates, **common)
    if flags.since is not None:
        breaks = outlook.history.breaks  # with any that the checks found
        before, after = (
            replace(known, distributions=replace(known.distributions, breaks=breaks))
            for known in (before, after)
        )
        news = {
            each.period: revisions.news(model, before, after, each.period, unit=unit, **common)
            for each in outlook
        }
    outlook.write(flags.out, unit=unit, below=flags.below, news=news, since=flags.since)
    summary = outlook.summary(unit=unit, below=flags.below)
    return f"{summary}\n\n{outlook.summary(unit=CONSTANT)}" if flags.nominal else summary


def backtest(flags: Namespace) -> str:
    _check(flags)
    asked = ["no_change", "anchored"] if flags.models is None else [*dict.fromkeys(flags.models)]
    models = _models(flags, asked)
    if "no_change" not in asked:  # for the report's sake
        models.insert(0, replace(resolve("no_change"), **_given(flags, "draws")))
    result = backtests.backtest(
        _dataset(flags),
        models,
        progress=not flags.quiet,
        **_given(flags, "start", "end", "horizons", "seed", "workers", "scheduler", "checkpoints"),
    )
    result.write(flags.out, models=asked)
    return result.summary()
