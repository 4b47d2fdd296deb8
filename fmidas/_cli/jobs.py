"""`fmidas nowcast` and `fmidas backtest`: check the flags, read the files, run, and write."""

import warnings
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fmidas import backtests, nowcasting, revisions
from fmidas._ground.periods import period_means, to_date, to_period
from fmidas._reports.folder import NAMES, check_folder
from fmidas.errors import DataWarning, InputError
from fmidas.information import Dataset
from fmidas.models import Model
from fmidas.models._names import resolve
from fmidas.models._prices import CONSTANT
from fmidas.tables import read_distributions, read_indicators
from fmidas.tables._where import Where

_MODEL_FLAGS = ("draws", "burn", "thin", "factors", "lags", "own_lags", "breaks", "latent")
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
    for name, value in _given(flags, "as_of", "since", "start", "end", "base").items():
        try:
            to_date(value) if name in ("as_of", "since") else _period(flags, value)
        except InputError as error:
            raise InputError(f"--{name.replace('_', '-')}: {error}") from None
    if not (flags.indicators or flags.aggregates):
        raise InputError("Give --indicators, --aggregates or both.")
    if flags.nominal and not flags.aggregates:
        raise InputError("--nominal needs --aggregates, with a series named prices.")
    levels = _given(flags, "normalizer", "unit")
    for name, words in levels.items():
        if len(words) > 2:
            raise InputError(f"--{name} takes a file and at most one column; quote any spaces.")
    if flags.base and not levels:
        raise InputError("--base scales a --normalizer or a --unit. Give one, or leave it out.")
    check_folder(flags.out)
    outputs = [(flags.out / name).resolve() for name in NAMES]
    tables = [flags.distributions, *(flags.indicators or ()), *(flags.aggregates or ())]
    for source in [*tables, *(w[0] for w in levels.values())]:
        if Path(source).resolve() in outputs:
            raise InputError(f"The results would replace {source}. Choose another --out.")


def _choices(flags: Namespace) -> dict[str, Where]:
    """--where for each side. The one under "" serves whichever files have its columns."""
    pairs: dict[str, list[str]] = {side: [] for side in ("", *_SIDES)}
    for pair in flags.where:
        side, _, rest = pair.partition("=")
        own = side in _SIDES and "=" in rest
        pairs[side if own else ""].append(rest if own else pair)
    shared = Where(pairs[""])
    return {"": shared} | {side: Where(pairs[side], shared) for side in _SIDES}


def _reader_options(flags: Namespace, side: str, choices: dict[str, Where]) -> dict[str, Any]:
    options = _given(flags, "day_first", "fiscal_start") | {"where": choices[side]}
    for name in ("encoding", "decimal", "sheet", "missing"):
        pairs = [value.partition("=") for value in getattr(flags, name)]
        values = ["".join(pair) for pair in pairs if not (pair[0] in _SIDES and pair[1])]
        values += [value for prefix, equals, value in pairs if prefix == side and equals]
        if values:
            options[name] = ",".join(values) if name == "missing" else values[-1]
    return options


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
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        choices = _choices(flags)
        options = _reader_options(flags, "indicators", choices)
        normalizer, unit = _level(flags, "normalizer", options), _level(flags, "unit", options)
        options |= _given(flags, "date_column")
        picked = [name for name in flags.columns if "=" not in name] or None
        if not flags.indicators and (picked or flags.fred_codes):
            raise InputError("--fred-codes and a bare name in --columns need --indicators.")
        own = {"columns": picked, **_given(flags, "fred_codes")}
        indicators = read_indicators(flags.indicators, **own, **options) if flags.indicators else {}
        aggregates = read_indicators(flags.aggregates, **options) if flags.aggregates else {}
        distributions = read_distributions(
            flags.distributions,
            normalizer=normalizer,
            columns=dict(pair.split("=", 1) for pair in flags.columns if "=" in pair),
            **_given(flags, "transform", "kind", "group", "dollars", "repeated"),
            **_reader_options(flags, "distributions", choices),
        )
        for each in choices.values():
            each.require_used()
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)

    units = {} if unit is None else {f"the data times {unit.name}": unit}
    lags = dict(pair for pairs in flags.indicator_lags or () for pair in pairs)
    usual = lags.pop("", 1)
    columns = {name.strip().lower(): name for name in aggregates}  # as `Dataset` names them
    columns |= {name: name for name in indicators} | {n: s.name for n, s in units.items()}
    if unknown := [name for name in lags if name not in (*columns, *columns.values())]:
        raise InputError(f"--indicator-lags names {unknown[0]!r}, which is not an indicator.")
    data = Dataset(
        distributions,
        indicators,
        indicator_lags={
            name: lags.get(column, lags.get(name, usual)) for name, column in columns.items()
        },
        units=units,
        aggregates=aggregates,
        **_given(flags, "publication_lag", "nominal"),
    )
    spans = ", ".join(f"{name} ({s.index[0]} to {s.index[-1]})" for name, s in aggregates.items())
    contents = [
        (flags.indicators, f"{len(indicators)} series"),
        (flags.aggregates, f"the aggregates {spans}"),
    ]
    exceptions = "".join(f"; {name}: {lag}" for name, lag in lags.items())
    notes = [
        *distributions.notes,
        *(
            f"{', '.join(Path(n).name for n in files)}: {what}."
            for files, what in contents
            if files
        ),
        f"Publication lags in months: {data.publication_lag} for the distributions, and {usual} "
        f"for the indicators{exceptions}. Transform: {distributions.transform}. "
        f"Seed: {flags.seed}.",
    ]
    base = f" ({flags.base} = 1)" if flags.base else ""
    if normalizer is not None:
        notes.append(f"The units of the data are its values divided by {normalizer.name}{base}.")
    if flags.nominal:
        last = distributions.index[-1]
        notes.append(f"Incomes are in current prices. Constant prices are those of {last}.")
    if unit is not None:
        notes.append(f"Results in the unit are multiplied by {unit.name}{base}.")
    notes += [str(warning.message) for warning in caught]
    return replace(data, distributions=replace(distributions, notes=tuple(dict.fromkeys(notes))))


def nowcast(flags: Namespace) -> str:
    _check(flags)
    (model,) = _models(flags, [flags.model])
    if flags.unit and model.name != "anchored":
        raise InputError("--unit needs --model anchored, which nowcasts that series too.")
    data = _dataset(flags)
    unit, news = next(iter(data.units), None), None
    common = {"seed": flags.seed, "progress": not flags.quiet}
    if flags.since is not None:
        before, after = data.as_of(flags.since), data.as_of(flags.as_of or data.last_release())
        if before.date >= after.date:
            raise InputError(f"--since must be before the nowcast's date, {after.date:%Y-%m-%d}.")
        nowcasting.unpublished_periods(before, reached_only=False)  # refuses an early date
    outlook = nowcasting.nowcast(data, model, as_of=flags.as_of, **common)
    if flags.since is not None:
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
