# %% [markdown]
# (countries)=
# # All countries
#
# This page repeats {doc}`the nowcast <country>` for every country in the World Bank's file, checks its poverty rates, and keeps it for later surveys to score.

# %% tags=["parameters", "hide-cell"]
scale = "quick"  # "full" nowcasts every country anew; "quick" shows the stored run
draws = 1000  # predictive draws in a nowcast, at full scale
seed = 0  # seed of all the draws, at full scale

# %% tags=["needs-data:world", "needs-data:census", "definitions", "hide-cell"]
import json
import re
import warnings
from datetime import date
from html import escape
from urllib.parse import quote

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from IPython.display import display

import fmidas
from fmidas import book
from fmidas.data import us, world

LINES = ["below 3.00", "below 4.20", "below 8.30"]

# %% [markdown]
# ## Since the last survey
#
# Each country's nowcast runs to the last year of its accounts, on a prior that never saw it. The record is its error in up to 15 past surveys over that of `no_change`, so below 1 is better.


# %% tags=["hide-input"]
def nowcast_country(place, draws, seed):
    data, name = place.panel.data, place.panel.country
    survey = data.distributions.index[-1].year
    year = max(data.aggregates["output"].index[-1].year, survey + 1)
    model = fmidas.Pooled(draws=draws).unseen_by(name)
    with warnings.catch_warnings(action="ignore"):  # the outlook keeps them in its notes
        outlook = fmidas.nowcast(data, model, until=year, record=True, seed=seed)
    fan = [outlook.growth(each.period).loc[50].round(1).tolist() for each in outlook]
    poverty = 100 * place.levels(outlook[year].draws, survey)[LINES].quantile([0.5, 0.05, 0.95])
    record = outlook.record and outlook.record.table("country").loc["pooled"].iloc[0].round(2)
    published = place.published.loc[survey]
    towns = ["The surveys cover only the towns."] * (published["reporting_level"] == "urban")
    # The history's notes guess at a file's prices and years, which we know here.
    cautions = [note for note in outlook.notes if note not in outlook.history.notes]
    return {
        **{"measure": data.measure, "survey": survey, "year": year, "fan": fan},
        "survey_median": None if np.isnan(published["median"]) else round(float(published["median"]), 2),
        "poverty": poverty.round(1).to_dict("list"),
        "record": None if record is None else record[["score", "coverage", "periods"]].to_dict(),
        "note": " ".join([*towns, outlook.verdict, *cautions]),
    }


def nowcast_all(draws, seed):
    found, tasks = {}, {}
    for code, name in world.countries().items():
        found[code] = {"country": name, "code": code}
        try:
            tasks[code] = world.country(code), draws, seed
        except fmidas.InputError as lack:
            found[code]["note"] = str(lack)
    done = book.run_tasks(nowcast_country, tasks)
    return {
        "data": world.SURVEYS_BUILT,
        "countries": [row | done.get(code, {}) for code, row in found.items()],
    }


book.setup()
_, run = book.full_run("countries", nowcast_all, scale, draws=draws, seed=seed)


# %% tags=["hide-input"]
ADVICE = r" Update it\.|: give a measure that is free of it"  # meant for a reader's own files


def flat(country):
    row = {key: country.get(key) for key in ("country", "code", "measure", "survey", "survey_median", "year")}
    if "fan" in country:
        lower, _, growth, _, upper = country["fan"][-1]
        row |= {"median_growth": growth, "median_growth_lower": lower, "median_growth_upper": upper}
        for line, values in country["poverty"].items():
            row |= {
                line.replace(" ", "_") + end: value
                for end, value in zip(("", "_lower", "_upper"), values, strict=True)
            }
        row |= {f"record_{key}": value for key, value in (country["record"] or {}).items()}
    return row | {"note": re.sub(ADVICE, "", country["note"])}


countries = sorted(run["countries"], key=lambda country: country["country"])
table = pd.DataFrame(map(flat, countries)).astype(
    dict.fromkeys(["survey", "year", "record_periods"], "Int64")
)
table["note"] = table.pop("note")
made = table.dropna(subset="median_growth")
years = (made["year"] - made["survey"]).to_numpy(float)
yearly = 100 * (1 + made.filter(like="median_growth") / 100).pow(1 / years, axis=0) - 100
middle, lower, upper = yearly.sort_values("median_growth").to_numpy().T
rank = np.arange(1, len(made) + 1)

fig, ax = plt.subplots()
for rows, color, label in (
    ((lower > 0) | (upper < 0), book.COLORS["pooled"], "the 90% band leaves out zero"),
    ((lower <= 0) & (upper >= 0), book.COLORS["no_change"], "it holds zero"),
):
    ax.vlines(rank[rows], lower[rows], upper[rows], color=color, alpha=0.5, lw=1.5)
    ax.plot(rank[rows], middle[rows], ".", color=color, markersize=4, label=label)
ax.axhline(0, color="black", lw=0.6)
ax.set(
    xlabel="Countries, in order of their nowcasts", ylabel="Real growth of the median (% a year)"
)
ax.legend(loc="upper left")
book.figure(
    fig,
    f"The estimate is a rise in {(middle > 0).sum()} of {len(made)} countries, but the band lies above zero in {(lower > 0).sum()}, and below zero in {(upper < 0).sum()}. "
    f"Another {len(table) - len(made)} lack the surveys or the accounts. The surveys are those of {pd.Timestamp(run['data']):%B %Y}.",
    alt="Each country's nowcast of yearly growth in the median, with its band, in rising order.",
)
records = made["record_score"].dropna()
book.say(
    f"Of the {len(records)} countries with a record, {(records < 1).sum()} have one below 1, and the median is {records.median():.2f}. "
    f"A record rests on under five years in {(made['record_periods'] < 5).sum()} of them. "
    "Each past nowcast started from the survey before, so a record says little about a longer gap."
)

# %% tags=["remove-cell"]
STYLE = """
.fmidas-countries {font-size: 0.9em; line-height: 1.4}
.fmidas-countries .tools {display: flex; flex-wrap: wrap; gap: 0.4em 1em; align-items: center; margin: 0.5em 0}
.fmidas-countries input {font: inherit; font-size: 16px; padding: 0.3em; width: 11em}
.fmidas-countries .picked {min-height: 7em; margin: 0.3em 0}
.fmidas-countries svg {display: block; width: 100%; max-width: 28em; margin-top: 1em}
.fmidas-countries text {fill: currentColor; font-size: 12px}
.fmidas-countries .rows {max-height: 23em; overflow: auto; scroll-padding-top: 5em}
.fmidas-countries table {display: table; border-collapse: collapse; width: 100%; margin: 0; color: inherit; font-variant-numeric: tabular-nums}
.fmidas-countries :is(th, td) {padding: 0 0.4em; text-align: left; vertical-align: middle}
.fmidas-countries td {white-space: nowrap}
.fmidas-countries thead th {position: sticky; top: 0; background: var(--pst-color-background, Canvas)}
.fmidas-countries button {font: inherit; color: inherit; background: none; border: 0; padding: 0.45em 0; text-align: left; cursor: pointer; overflow-wrap: normal}
.fmidas-countries tbody button {font-weight: normal; text-decoration: underline}
.fmidas-countries tr:has([aria-pressed=true]) {background: #d55e0030}
.fmidas-countries [aria-sort=ascending] button::after {content: " \\25B2"}
.fmidas-countries [aria-sort=descending] button::after {content: " \\25BC"}
@media print {.fmidas-countries .rows {max-height: none} .fmidas-countries :is(.tools, .picked, svg) {display: none}}
"""
SCRIPT = """
for (const root of document.querySelectorAll('.fmidas-countries:not([data-ready])')) {
  root.dataset.ready = '';
  const find = selector => root.querySelector(selector);
  const body = find('tbody'), shown = () => [...body.rows].filter(row => !row.hidden);
  const plain = text => text.normalize('NFD').replace(/[^ -~]/g, '').toLowerCase().trim();

  function fanChart(survey, fan) {
    const points = [[0, 0, 0, 0, 0], ...fan], values = points.flat();
    const low = Math.min(...values), high = Math.max(...values), last = points.length - 1;
    const x = n => 48 + 272 * n / last, y = value => 160 - 140 * (value - low) / (high - low);
    const edge = k => points.map((point, n) => x(n) + ',' + y(point[k]));
    const band = (a, b) => `<polygon points="${[...edge(a), ...edge(b).reverse()].join(' ')}" fill="#d55e00" opacity="0.25"/>`;
    const step = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000].find(size => (high - low) / size < 6) ?? high;
    let marks = '<text x="0" y="11">Real growth of the median, with 50% and 90% bands</text>';
    for (let at = Math.ceil(low / step) * step; at <= high; at += step)
      marks += `<path d="M48 ${y(at)}H320" stroke="currentColor" opacity="${at ? 0.15 : 0.6}"/><text x="42" y="${y(at) + 4}" text-anchor="end">${at}%</text>`;
    for (let n = 0; n <= last; n += Math.ceil(last / 5))
      marks += `<text x="${x(n)}" y="180" text-anchor="middle">${survey + n}</text>`;
    return marks + band(0, 4) + band(1, 3) + `<polyline points="${edge(2).join(' ')}" fill="none" stroke="#d55e00" stroke-width="2.5"/>`;
  }

  // One row is in the order of the Tab key, and the arrows move between rows.
  function reachable(chosen) {
    for (const row of body.rows) row.querySelector('button').tabIndex = row === chosen ? 0 : -1;
  }

  function pick(chosen) {
    for (const row of body.rows) row.querySelector('button').setAttribute('aria-pressed', row === chosen);
    reachable(chosen);
    const {text, fan, survey} = chosen.dataset;
    find('.picked').textContent = text;
    find('svg').innerHTML = fan ? fanChart(+survey, JSON.parse(fan)) : '';
    find('svg').setAttribute('aria-label', (fan ? 'Fan chart for ' : 'No chart for ') + chosen.cells[0].textContent);
  }

  body.addEventListener('click', event => pick(event.target.closest('tr')));
  body.addEventListener('keydown', event => {
    const move = {ArrowDown: 1, ArrowUp: -1}[event.key], rows = shown();
    const next = move && rows[rows.indexOf(event.target.closest('tr')) + move];
    if (!next) return;
    event.preventDefault();
    pick(next);
    next.querySelector('button').focus();
  });
  find('input').addEventListener('input', event => {
    const wanted = plain(event.target.value);
    for (const row of body.rows) row.hidden = !plain(row.cells[0].textContent + ' ' + row.dataset.code).includes(wanted);
    const rows = shown();
    find('output').textContent = rows.length + ' of ' + body.rows.length;
    (rows.length === 1 ? pick : reachable)(rows[0]);
  });
  const heads = [...root.querySelectorAll('thead th')];
  heads.forEach((head, column) => head.addEventListener('click', () => {
    const sign = head.getAttribute('aria-sort') === 'ascending' ? -1 : 1;
    heads.forEach(other => other.removeAttribute('aria-sort'));
    head.setAttribute('aria-sort', sign > 0 ? 'ascending' : 'descending');
    const key = row => row.cells[column].dataset.key, absent = row => key(row) === '';
    body.append(...[...body.rows].sort((a, b) => absent(a) - absent(b) || sign * (key(a) - key(b))));
    reachable(shown()[0]);
    find('.rows').scrollTop = 0;
  }));
  pick(body.querySelector('[data-fan]'));
}
"""
HEADINGS = [
    "Country",
    "Last survey",
    "Median's growth (%)",
    "90% band",
    "To",
    "Below $3.00 (%)",
    "Record",
    "Years scored",
]


def html_row(place, row, fan):
    """A cell's key is the number that it is sorted by. For the band, that is its width."""
    text, cells = f"{row['country']}: no nowcast. {row['note']}", [("", "")] * (len(HEADINGS) - 1)
    if fan:
        low, _, growth, _, high = fan[-1]
        band = f"{low:+.1f} to {high:+.1f}"
        text = f"{row['country']}, median {row['measure']}: {growth:+.1f}% from {row['survey']} to {row['year']} ({band}). {row['note']}"
        cells[:5] = [
            (row["survey"], row["survey"]),
            (growth, f"{growth:+.1f}"),
            (round(high - low, 1), band),
            (row["year"], row["year"]),
            (row["below_3.00"], f"{row['below_3.00']:.1f}"),
        ]
    if pd.notna(row["record_score"]):
        cells[5:] = [
            (row["record_score"], f"{row['record_score']:.2f}"),
            (row["record_periods"],) * 2,
        ]
    chart = f' data-survey="{row["survey"]}" data-fan="{fan}"' if fan else ""
    return (
        f'<tr data-code="{row["code"]}" data-text="{escape(text)}"{chart}>'
        f'<th scope="row" data-key="{place}"><button>{escape(row["country"])}</button></th>'
        + "".join(f'<td data-key="{key}">{shown}</td>' for key, shown in cells)
        + "</tr>"
    )


rows = "\n".join(
    html_row(place, row, countries[place].get("fan")) for place, row in table.iterrows()
)
heads = "".join(f'<th scope="col"><button>{heading}</button></th>' for heading in HEADINGS)
heads = heads.replace("<th ", '<th aria-sort="ascending" ', 1)
csv = quote(table.to_csv(index=False, lineterminator="\n").encode("utf-8-sig"), safe=",")
explorer = f"""<div class="fmidas-countries tex2jax_ignore mathjax_ignore"><style>{STYLE}</style>
<div class="tools"><label>Search <input type="search" autocomplete="off" placeholder="Name or ISO code"></label>
<output></output><a download="countries.csv" href="data:text/csv;charset=utf-8,{csv}">Download as CSV</a></div>
<div class="rows"><table aria-label="Nowcasts by country"><thead><tr>{heads}</tr></thead><tbody>{rows}</tbody></table></div>
<svg viewBox="0 0 340 186" role="img" aria-label="Fan chart"></svg><p class="picked" role="status"></p>
<script>{SCRIPT}</script></div>"""

# %% [markdown]
# Pick a country for its fan chart and its cautions, or a heading to sort by it. The arrow keys move between rows. The CSV file has all three poverty lines, with their bands.

# %% tags=["remove-input"]
display({"text/html": explorer, "text/plain": f"A table of {len(table)} countries"}, raw=True)

# %% [markdown]
# ## Do the poverty rates hold?
#
# We nowcast the published headcounts of the {doc}`test countries <travel>`, from 2005 and from each series' fifth survey. Beside ours stands the Bank's rule, `pass_through`, applied to the same curve: all incomes grow with GDP a head, in full for income and by 0.7 for consumption.
#
# Each nowcast is made when its year's accounts come out, which we take to be 11 months on. The file holds no release dates, so we take a country's delay to be the age of its newest survey, within 15 to 27 months. Europe's nowcasts then reach two years ahead. The accounts are revised ones.


# %% tags=["definitions"]
def poverty_errors(place, draws, seed):
    data, name, rows = place.panel.data, place.panel.country, []
    pooled = fmidas.Pooled(draws=draws).unseen_by(name)
    years = data.distributions.index[4:].year
    for year in years[years >= 2005]:
        # With true_delays, this date sees the surveys of 11 months on.
        known = data.as_of(f"{year + 1}-01-31", before=year)
        since = known.distributions.index[-1].year
        if any(since < int(at) <= year for at in place.panel.breaks):
            continue
        try:
            with warnings.catch_warnings(action="ignore"):
                ours = pooled.fit(known, year, seed=seed)
                rule = fmidas.PassThrough(draws=1).fit(known, year)
        except fmidas.InputError:  # too few comparable surveys
            continue
        actual = place.published.loc[year]
        rates = place.levels(ours.draws, since)
        estimates = {
            "pooled": rates.quantile(0.5),
            "pass_through": place.levels(rule.centre, since).iloc[0],
            "no_change": place.published.loc[since],
        }
        for line in LINES:
            lower, upper = rates[line].quantile([0.05, 0.95])
            row = {"country": name, "line": line}
            row["common"] = estimates["no_change"][line] >= 0.01
            row["coverage"] = lower <= actual[line] <= upper
            for model, estimate in estimates.items():
                row[model] = 100 * abs(estimate[line] - actual[line])
            rows.append(row)
    return rows


# %% tags=["hide-input"]
def check_poverty(draws, seed):
    tasks = {
        name: (
            world.country(panel.country, measure=panel.data.measure, true_delays=True),
            draws,
            seed,
        )
        for name, panel in world.panels("test").items()
    }
    cases = pd.DataFrame(
        [row for rows in book.run_tasks(poverty_errors, tasks).values() for row in rows]
    )
    scores = {}
    for label, chosen in {"all": cases, "1% or more": cases[cases["common"]]}.items():
        for line, own in chosen.groupby("line"):
            means = own.groupby("country")[
                ["pooled", "pass_through", "no_change", "coverage"]
            ].mean()
            won = (means["pooled"] < means["pass_through"]).sum()
            scores[label, line] = {
                **means.mean(),
                "won": won,
                "countries": len(means),
                "nowcasts": len(own),
            }
    return pd.DataFrame(scores).T.round(4)


_, poverty = book.full_run("countries_poverty", check_poverty, scale, draws=draws, seed=seed)
shown = poverty.astype(dict.fromkeys(["won", "countries", "nowcasts"], int))
book.table(
    shown.drop(columns="countries")
    .assign(
        coverage=poverty["coverage"].map("{:.0%}".format),
        won=shown.apply("{0.won:.0f} of {0.countries:.0f}".format, axis=1),
    )
    .rename(index=lambda label: label.replace("below ", "$")),
    "Mean absolute errors in percentage points, with each country counted once; the coverage of our 90% bands; and the countries where we beat the Bank's rule. "
    "The second group leaves out the cases whose last published rate was under 1%.",
    digits=2,
)
everywhere, common = poverty.loc["all"], poverty.loc["1% or more"]
ratios = everywhere["pooled"] / everywhere["pass_through"]
book.glue(countries_nowcast=f"{len(made)}", poverty_ratio=f"{ratios.iloc[0]:.2f}", poverty_coverage=f"{everywhere['coverage'].iloc[0]:.0%}")
narrow = everywhere["coverage"].min() < 0.85
book.say(
    "At the three lines, our error is {:.2f}, {:.2f} and {:.2f} times that of the Bank's rule. ".format(
        *ratios
    )
    + ("We do worse than that rule at one line or more. " if ratios.max() > 1 else "")
    + f"Country by country, it is smaller in {everywhere['won'].min():.0f} to {everywhere['won'].max():.0f} of the {everywhere['countries'].iloc[0]:.0f} countries. "
    + f"The 90% bands held {everywhere['coverage'].min():.0%} to {everywhere['coverage'].max():.0%} of the published rates, "
    + f"and {common['coverage'].min():.0%} to {common['coverage'].max():.0%} where the rate was 1% or more."
    + (
        " **So read the bands of a poverty rate as too narrow**, above all where the line lies in the lowest tenth, of which the model knows only the mean."
        if narrow
        else ""
    )
)

# %% [markdown]
# ## Nowcasts that wait for their surveys
#
# Hindsight can shape any backtest. So each full run adds its nowcasts of the median's growth, with the date, to `book/results/dated_nowcasts.json`, and changes no row that is there. A country, year, edition of the data and version of the model enter once. When a survey reaches our data, this page scores the old nowcast against it.
#
# The first row is the US nowcast for 2025, made before we saw the outcome; {doc}`latest_nowcast` compares it with a quoted one. Other offices, too, may publish before the Bank's file has their surveys.

# %% tags=["definitions", "hide-cell"]
KEY = ("data", "model", "country", "measure", "year")
CENSUS = "Census household income"


def with_new_rows(kept, run, today):
    stamp = {"made": today, "data": run["data"], "model": f"pooled {fmidas.__version__}"}
    rows = [
        stamp
        | {key: country[key] for key in ("country", "measure", "survey")}
        | {"year": year, "estimate": estimate, "lower": lower, "upper": upper}
        for country in run["countries"]
        if "fan" in country
        for year, (lower, _, estimate, _, upper) in enumerate(country["fan"], country["survey"] + 1)
    ]
    present = {tuple(row[key] for key in KEY) for row in kept}
    return kept + [row for row in rows if tuple(row[key] for key in KEY) not in present]


def outcome(row, medians):
    """The median's growth, if both its surveys are in the data and comparable. Both come from one file, whose prices may be new."""
    levels, breaks = medians.get((row["country"], row["measure"]), ({}, ()))
    changed = any(row["survey"] < int(year) <= row["year"] for year in breaks)
    if changed or row["year"] not in levels or row["survey"] not in levels:
        return np.nan
    return 100 * (levels[row["year"]] / levels[row["survey"]] - 1)


def published_medians():
    census = us.census_table()
    medians = {
        ("United States", CENSUS): (
            census.summary["median"].rename(lambda period: period.year),
            census.breaks,
        )
    }
    for panel in world.panels("all").values():
        surveys = panel.data.distributions
        medians[panel.country, panel.data.measure] = (
            pd.Series(surveys.quantile(0.5)[:, 0], surveys.index.year),
            panel.breaks,
        )
    return medians


# %% tags=["hide-input"]
_, kept = book.stored("dated_nowcasts")
if scale == "full":
    kept = with_new_rows(kept, run, date.today().isoformat())
    lines = ",\n".join(map(json.dumps, kept))  # a row a line, so that a diff is easy to check
    book.store_file(
        "dated_nowcasts.json", f'{{"format": 3, "parameters": {{}}, "results": [\n{lines}\n]}}\n'
    )

medians = published_medians()
dated = pd.DataFrame(kept).assign(actual=[outcome(row, medians) for row in kept])
scored = dated.dropna(subset="actual")
batches = dated.groupby(["made", "data", "model"], sort=False).agg(
    countries=("country", "nunique"), nowcasts=("year", "size"), scored=("actual", "count")
)
book.table(
    batches.reset_index().set_index("made").rename_axis(None),
    "The dated nowcasts, by the day on which they were made. One across a change of survey is never scored.",
)
if scored.empty:
    book.say("No survey in our data can score any of them yet.")
else:
    held = scored["actual"].between(scored["lower"], scored["upper"])
    book.say(
        f"Scored so far: {len(scored)}. The mean absolute error is {(scored['estimate'] - scored['actual']).abs().mean():.1f} points, "
        f"against {scored['actual'].abs().mean():.1f} for `no_change`, and the 90% bands held {held.sum()}."
    )
    book.table(
        scored.drop(columns=["data", "model"]).set_index("country"),
        "Real growth of the median since the survey, in percent.",
        digits=1,
    )
