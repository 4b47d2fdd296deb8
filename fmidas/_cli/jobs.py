"""`fmidas nowcast` and `fmidas backtest`: check the flags, read the files, run, and write."""

import warnings
from argparse import Namespace
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import pandas as pd

from fmidas import backtests, nowcasting, revisions
from fmidas._ground.periods import complete_means, months_in, period_means, to_date, to_period
from fmidas._reports.folder import NAMES, check_folder
from fmidas.data import read_distributions, read_indicators
from fmidas.errors import DataWarning, InputError
from fmidas.information import Dataset
from fmidas.models import Model
from fmidas.models._names import resolve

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


def _check(flags: Namespace) -> None:
    for name, value in _given(flags, "as_of", "since", "start", "end", "base").items():
        try:
            (to_date if name in ("as_of", "since") else to_period)(value)
        except InputError as error:
            raise InputError(f"--{name.replace('_', '-')}: {error}") from None
    levels = _given(flags, "normalizer", "unit")
    for name, words in levels.items():
        if len(words) > 2:
            raise InputError(f"--{name} takes a file and at most one column; quote any spaces.")
    if flags.base and not levels:
        raise InputError("--base scales a --normalizer or a --unit. Give one, or leave it out.")
    check_folder(flags.out)
    outputs = [(flags.out / name).resolve() for name in NAMES]
    for source in [flags.distributions, *flags.indicators, *(w[0] for w in levels.values())]:
        if Path(source).resolve() in outputs:
            raise InputError(f"The results would replace {source}. Choose another --out.")


def _reader_options(flags: Namespace, side: str) -> dict[str, Any]:
    options = _given(flags, "day_first")
    for name in ("encoding", "decimal", "sheet", "missing"):
        pairs = [value.partition("=") for value in getattr(flags, name)]
        values = ["".join(pair) for pair in pairs if not (pair[0] in _SIDES and pair[1])]
        values += [value for prefix, equals, value in pairs if prefix == side and equals]
        if values:
            options[name] = ",".join(values) if name == "missing" else values[-1]
    return options


def _level(flags: Namespace, name: str) -> pd.Series | None:
    """The series of --normalizer or --unit, named for what it is."""
    if not (words := getattr(flags, name, None)):
        return None
    options = _reader_options(flags, "indicators")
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
        base = period_means(series, pd.PeriodIndex([to_period(flags.base)])).iloc[0]
        if pd.isna(base):
            raise InputError(f"{column} does not cover all of {flags.base}. Choose another --base.")
        series = series / base
    return series


def _by_period(series: pd.Series) -> pd.Series:
    """Means over every year and quarter, as it is not yet known which the distributions have."""
    kinds = ["Y", "Q"] if months_in(series.index) < 12 else ["Y"]
    return pd.concat([complete_means(series, kind).rename(str) for kind in kinds])


def _dataset(flags: Namespace) -> Dataset:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        normalizer, unit = _level(flags, "normalizer"), _level(flags, "unit")
        indicators = read_indicators(
            flags.indicators,
            columns=[name for name in flags.columns if "=" not in name] or None,
            **_given(flags, "date_column", "fred_codes"),
            **_reader_options(flags, "indicators"),
        )
        distributions = read_distributions(
            flags.distributions,
            normalizer=None if normalizer is None else _by_period(normalizer),
            columns=dict(pair.split("=", 1) for pair in flags.columns if "=" in pair),
            **_given(flags, "transform", "group", "dollars", "repeated"),
            **_reader_options(flags, "distributions"),
        )
    for warning in caught:
        warnings.warn(warning.message, stacklevel=1)

    units = {} if unit is None else {f"the data times {unit.name}": unit}
    lags = dict(pair for pairs in flags.indicator_lags or () for pair in pairs)
    usual = lags.pop("", 1)
    columns = {name: name for name in indicators} | {n: s.name for n, s in units.items()}
    if unknown := [name for name in lags if name not in columns.values()]:
        raise InputError(f"--indicator-lags names {unknown[0]!r}, which is not an indicator.")
    data = Dataset(
        distributions,
        indicators,
        indicator_lags={name: lags.get(column, usual) for name, column in columns.items()},
        units=units,
        **_given(flags, "publication_lag"),
    )
    files = ", ".join(Path(name).name for name in flags.indicators)
    exceptions = "".join(f"; {name}: {lag}" for name, lag in lags.items())
    notes = [
        *distributions.notes,
        f"{files}: {len(indicators)} series.",
        f"Publication lags in months: {data.publication_lag} for the distributions, and {usual} "
        f"for the indicators{exceptions}. Transform: {distributions.transform}. "
        f"Seed: {flags.seed}.",
    ]
    base = f" ({flags.base} = 1)" if flags.base else ""
    if normalizer is not None:
        notes.append(f"The units of the data are its values divided by {normalizer.name}{base}.")
    if unit is not None:
        notes.append(f"Results in the unit are multiplied by {unit.name}{base}.")
    notes += dict.fromkeys(str(warning.message) for warning in caught)
    return replace(data, distributions=replace(distributions, notes=tuple(notes)))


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
    return outlook.summary(unit=unit, below=flags.below)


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
        **_given(flags, "start", "end", "seed", "workers", "scheduler", "checkpoints"),
    )
    result.write(flags.out, models=asked)
    return result.summary()
