"""A wholly simulated economy, written in the layouts of the real US files.

Point FMIDAS_DATA at the folder and the US notebooks run unchanged. No number here is real.
"""

import gzip
import io
import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.stats import norm

MONTHS = pd.period_range("1947-01", "2026-05", freq="M")
VINTAGES = [
    month
    for month in pd.period_range("1999-08", "2025-12", freq="M")
    if not "2024-03" <= str(month) <= "2024-12"
]
BRACKETS = [15_000, 25_000, 35_000, 50_000, 75_000, 100_000, 150_000, 200_000]
# name: first year, last year, share of all households
GROUPS = {
    "ALL RACES": (1967, 2024, 1.0),
    "WHITE ALONE": (2002, 2024, 0.7),
    "WHITE": (1967, 2001, 0.7),
    "BLACK ALONE": (2002, 2024, 0.15),
    "BLACK": (1967, 2001, 0.15),
    "HISPANIC (ANY RACE)": (1972, 2024, 0.15),
}
# name: first level, trend a year, response to the cycle, noise (the last three in logs)
REAL = {
    "GDPC1": (2000, 0.028, 0.020, 0.002),
    "FGRECPTx": (400, 0.028, 0.050, 0.010),
    "PCECC96": (1300, 0.030, 0.014, 0.002),
    "DPIC96": (1500, 0.029, 0.012, 0.004),
    "EXPGSC1": (60, 0.050, 0.040, 0.010),
    "IMPGSC1": (70, 0.050, 0.060, 0.010),
    "RPI": (1700, 0.029, 0.014, 0.002),
    "W875RX1": (1600, 0.027, 0.020, 0.002),
    "INDPRO": (15, 0.024, 0.040, 0.003),
    "PAYEMS": (44000, 0.016, 0.015, 0.001),
    "CIVPART": (60, 0.0005, 0.003, 0.001),
    "UNRATE": (5.5, 0, -0.220, 0.010),
    "UEMP27OV": (400, 0.016, -0.450, 0.030),
    "AWHNONAG": (38, -0.001, 0.004, 0.001),
    "CES0600000007": (40, 0, 0.008, 0.002),
    "UEMPMEAN": (12, 0.006, -0.150, 0.020),
    "HOUST": (1400, 0, 0.200, 0.040),
    "AHETPIx": (14, 0.006, 0.004, 0.001),
    "CES2000000008x": (18, 0.005, 0.004, 0.003),
    "CES3000000008x": (15, 0.005, 0.004, 0.002),
    "FEDFUNDS": (4, 0, 0.300, 0.030),
    "GS10": (5.5, 0, 0.080, 0.030),
    "UMCSENTx": (85, 0, 0.100, 0.020),
}
NOMINAL = {
    "GDP": (245, 0.028, 0.020, 0.001),
    "FGEXPND": (40, 0.032, -0.020, 0.008),
    "RETAILx": (11000, 0.020, 0.025, 0.006),
    "CES0600000008": (1.3, 0.006, 0.004, 0.001),
    "CES2000000008": (1.6, 0.005, 0.004, 0.003),
    "CES3000000008": (1.2, 0.005, 0.004, 0.002),
    "S&P 500": (15, 0.035, 0.120, 0.030),
}
FRED_MD = [
    *("RPI", "W875RX1", "RETAILx", "INDPRO", "UNRATE", "UEMPMEAN", "UEMP27OV", "PAYEMS"),
    *("CES0600000007", "HOUST", "S&P 500", "FEDFUNDS", "GS10", "CPIAUCSL", "CES0600000008"),
    *("CES2000000008", "CES3000000008", "UMCSENTx", "PCEPI"),
]
FRED_QD = [
    *(name for name in REAL if name not in ("RPI", "W875RX1", "INDPRO", "CES0600000007")),
    *("CPIAUCSL", "S&P 500", "PCECTPI", "ULCNFB", "OUTNFB"),
]


def simulate(seed=0):
    """Monthly levels, and each year's lognormal law of income in current dollars (mu, sigma)."""
    rng = np.random.default_rng(seed)
    age = np.arange(len(MONTHS)) / 12

    def persistent(*roots):
        path = lfilter([1], np.poly(roots), rng.normal(size=len(MONTHS)))
        return path / path.std()

    cycle = persistent(0.96, 0.6)
    prices = 22 * np.exp(np.cumsum(0.034 + 0.015 * persistent(0.97) + 0.005 * cycle) / 12)
    levels = {"CPIAUCSL": prices, "POPTHM": 150_000 * np.exp(0.0105 * age)}
    levels["PCEPI"] = prices / 2.5
    for name, (first, trend, response, noise) in (REAL | NOMINAL).items():
        path = first * np.exp(trend * age + response * cycle + 2 * noise * persistent(0.9))
        levels[name] = path * prices / 22 if name in NOMINAL else path
    levels |= {"PCECTPI": levels["PCEPI"], "ULCNFB": prices / 3, "OUTNFB": levels["W875RX1"] / 150}
    levels = pd.DataFrame(levels, index=MONTHS)

    annual = levels.assign(cycle=cycle, age=age).groupby(MONTHS.year).mean()
    drift = np.cumsum(rng.normal(size=(2, len(annual))), axis=1)
    # Recessions lower the median by more than GDP, and widen the distribution.
    mu = np.log(1e6 * annual.GDP / annual.POPTHM) + 0.75 - 0.01 * annual.age
    mu += 0.008 * annual.cycle + 0.004 * drift[0]
    sigma = 0.68 + 0.003 * annual.age - 0.012 * annual.cycle + 0.002 * drift[1]
    return levels, pd.DataFrame({"mu": mu, "sigma": sigma, "prices": annual.CPIAUCSL})


def write_economy(folder, seed=0):
    """Write all eight files into `folder`, and return its path."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    levels, incomes = simulate(seed)
    rng = np.random.default_rng([seed, 1])
    quarterly = levels.groupby(MONTHS.asfreq("Q")).mean()

    for name, series in {
        "GDP": quarterly.GDP[:"2026Q1"],
        "FGEXPND": quarterly.FGEXPND["1966Q1":"2025Q1"],
        "POPTHM": levels.POPTHM["1959-01":],
    }.items():
        series.to_timestamp().round(3).to_csv(
            folder / f"{name}.csv", index_label="observation_date"
        )

    database = quarterly.loc["1959Q1":"2025Q4", FRED_QD].copy()
    database.loc[:"1963Q4", ["AWHNONAG", "AHETPIx"]] = np.nan
    database.loc["2025Q4", "FGRECPTx"] = np.nan
    database.loc[pd.PeriodIndex(["1959Q1", "1959Q3"], freq="Q"), "UMCSENTx"] = np.nan
    lines = _header(FRED_QD, ("factors", 1), ("transform", 5)) + _rows(database)
    (folder / "fred_qd_2026-02.csv").write_text("".join(lines))

    monthly = levels.loc["1959-01":"2026-01", FRED_MD].copy()
    monthly.loc[(monthly.index.year < 1978) & (monthly.index.month % 3 != 2), "UMCSENTx"] = np.nan
    monthly.loc["2025-10", ["UNRATE", "UEMPMEAN", "UEMP27OV", "CPIAUCSL"]] = np.nan
    header, final = _header(FRED_MD, ("Transform:", 5)), _rows(monthly)
    first = monthly * np.exp(rng.normal(scale=0.001, size=monthly.shape))
    early, ragged = _rows(first), _rows(first.assign(RPI=np.nan, W875RX1=np.nan))
    (folder / "fred_md_2026-02.csv").write_text("".join(header + final[:-1] + ragged[-1:]))
    path = folder / "fred_md_vintages_1999-08_2025-12.tar.xz"
    with tarfile.open(path, "w:xz", preset=0) as archive:
        for vintage in VINTAGES:
            # The last year of a vintage is a first estimate, which later vintages revise.
            end = monthly.index.get_loc(vintage)
            last = (ragged if vintage.month % 4 == 0 else early)[end - 1]
            content = "".join([*header, *final[: end - 12], *early[end - 12 : end - 1], last])
            member = tarfile.TarInfo(f"{vintage}.csv")
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content.encode()))

    histograms = {
        str(year + 1): _survey(incomes, year, 5000 * np.arange(1, 301), 2021, 60_000, rng).tolist()
        for year in range(1972, 2023)
    }
    content = {"years": [int(year) for year in histograms], "values": histograms}
    (folder / "cps_household_histograms.json").write_text(json.dumps(content))
    _table_a2(incomes, rng).to_excel(
        folder / "tableA2_1967_2024.xlsx", sheet_name="tableA2", header=False, index=False
    )
    return folder


def _header(names, *codes):
    rows = [["sasdate", *names], *([label] + [str(code)] * len(names) for label, code in codes)]
    return [",".join(row) + "\n" for row in rows]


def _rows(table):
    dates = [f"{month.month}/1/{month.year}" for month in table.index.asfreq("M", "end")]
    text = table.set_axis(dates).to_csv(header=False, float_format="%.6g", lineterminator="\n")
    return text.splitlines(keepends=True)


def _survey(incomes, year, edges, dollar_year, size, rng):
    """Percentages of a sample between `edges`, which are in dollars of `dollar_year`."""
    mu, sigma, prices = incomes.loc[year]
    below = norm.cdf(np.log(np.asarray(edges) * prices / incomes.prices[dollar_year]), mu, sigma)
    return 100 * rng.multinomial(size, np.diff([0, *below, 1])) / size


def _table_a2(incomes, rng):
    labels = [f"${a:,} \nto\n ${b - 1:,}" for a, b in zip(BRACKETS, BRACKETS[1:], strict=False)]
    rows = [
        ["Table with row headers in column A and column headers in rows 4 through 5"],
        ["Table A-2.\nSimulated Households by Total Money Income: 1967 to 2024"],
        ["(Income in 2024 dollars)"],
        ["Group and year", "Number (thousands)", "Percent distribution", *[None] * 9]
        + ["Median income\n(dollars)", None, "Mean income\n(dollars)"],
        [None, None, "Total", "Under $15,000", *labels, "$200,000 and over"]
        + ["Estimate", "Margin of error2 (±)"] * 2,
    ]
    marks = {2020: [" 3"], 2017: [" 4", ""], 2013: [" 5", " 6"]}
    for group, (start, end, share) in GROUPS.items():
        rows.append([group])
        size = int(60_000 * share)
        for year in range(end, start - 1, -1):
            mu, sigma, prices = incomes.loc[year]
            for mark in marks.get(year, [""]):
                error = 1.25 * sigma / size**0.5
                median = np.exp(mu + error * rng.normal()) * incomes.prices[2024] / prices
                mean = median * np.exp(sigma**2 / 2)
                rows.append(
                    [f"{year}{mark}" if mark else year, round(share * (year - 1920) * 1250), 100]
                    + _survey(incomes, year, BRACKETS, 2024, size, rng).round(1).tolist()
                    + [round(x) for m in (median, mean) for x in (m, 1.645 * error * m)]
                )
    rows += [["N Not available."], ["3 A simulated footnote."]]
    return pd.DataFrame([dict(enumerate(row)) for row in rows])


def write_ipums_extract(folder, seed=0, *, layout="dat", years=range(1968, 2025), households=1000):
    """Write an IPUMS CPS extract of the same economy, a row a person, and return its codebook.

    `layout` is "dat" (fixed width) or "csv", and `years` are survey years. In each year the
    first household is not in universe, the second has no income and the third a loss.
    """
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    incomes, rng = simulate(seed)[1], np.random.default_rng([seed, 2])
    year = np.repeat(list(years), households)
    serial = np.tile(np.arange(1, households + 1), len(years))
    law = incomes.loc[year - 1]
    income = rng.lognormal(law.mu, law.sigma).round().astype(int)
    income = np.select([serial == 1, serial == 2, serial == 3], [99999999, 0, -500], income)
    weight = rng.integers(500_0000, 2500_0000, len(year))
    homes = pd.DataFrame({"YEAR": year, "SERIAL": serial, "ASECWTH": weight, "HHINCOME": income})
    # Richer households are larger, so counting persons gives a visibly wrong answer.
    people = homes.loc[homes.index.repeat(np.where(income > np.exp(law.mu), 3, 1))]
    people = people.assign(PERNUM=people.groupby(level=0).cumcount() + 1)
    widths = {"YEAR": 4, "SERIAL": 5, "ASECWTH": 11, "HHINCOME": 8, "PERNUM": 2}
    if layout == "csv":
        text = people.assign(ASECWTH=people.ASECWTH / 10_000).to_csv(index=False)
    else:
        line = "".join(f"%0{width}d" for width in widths.values()) + "\n"
        text = "".join(line % row for row in people.itertuples(index=False, name=None))
    (folder / f"cps_00001.{layout}.gz").write_bytes(gzip.compress(text.encode(), 1))

    variables, start = "", 1
    for name, width in widths.items():
        codes = "<codInstr>Codes99999999 = N.I.U. (Not in Universe).</codInstr>"
        variables += (
            f'<var ID="{name}" dcml="{4 * (name == "ASECWTH")}" intrvl="contin" name="{name}">'
            f'<location EndPos="{start + width - 1}" StartPos="{start}" width="{width}"/>'
            f"<labl>{name}</labl>{codes * (name == 'HHINCOME')}"
            '<varFormat schema="other" type="numeric"/></var>\n'
        )
        start += width
    codebook = folder / "cps_00001.xml"
    codebook.write_text(
        '<?xml version="1.0" encoding="UTF-8"?>\n<codeBook version="2.5" xmlns="ddi:codebook:2_5">'
        '<stdyDscr><citation><serStmt><serName abbr="cps">IPUMS CPS</serName></serStmt></citation>'
        "</stdyDscr><fileDscr><fileTxt><fileName>cps_00001.dat</fileName>"
        '<fileStrc type="rectangular"/></fileTxt></fileDscr>\n'
        f"<dataDscr>\n{variables}</dataDscr></codeBook>\n"
    )
    return codebook
