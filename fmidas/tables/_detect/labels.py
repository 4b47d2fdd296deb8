"""What people call quantiles, groups of a distribution, brackets of income, and their measures."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fmidas.tables._numbers import is_total
from fmidas.tables._publishers import WORDS, form_of, respelled, words
from fmidas.tables._table import MARK, narrow, text

_LAST, _MIDDLE = WORDS["places"]["last"], WORDS["places"]["middle"]
_NUMBERS = WORDS["ordinals"] | WORDS["places"] | WORDS["numerals"]
_NUMBERS |= WORDS["fractions"] | WORDS["initials"]
_PERCENTILE_LAST = r"(?i)(.+?[a-z]{2})[ _,/(]+(p\d\d?|\d\d?(?:st|nd|rd|th) percentile)\)?"
_MEASURES = {"shares": words("shares"), "quantiles": words("quantiles", "edges")}
_MEASURES |= {"means": words("means")}
_FILLER = re.compile(rf"\b({words('fillers', 'shares', 'quantiles', 'means')})\b")
OF_GROUPS = ("means", "shares", "lower_limits", "medians")  # kinds with a figure for each group
STATISTIC = re.compile(f"(?i){words('statistics')}")


class Level(NamedTuple):
    """A group between two ranks, and the rank that its label names in a table of quantiles."""

    low: float
    high: float
    limit: float
    style: str  # "point" (P10), "numbered" (D1), "last" (Highest decile) "end" (Top 5%), "four"


def _plain(label: str) -> str:
    label = re.sub("(?<=[a-z]{3})(?=[A-Z])", " ", narrow(text(label)))  # as in ShareQ1
    return " ".join(label.lower().replace("_", " ").strip("'\"#").split())


def _bare(label: str) -> str:
    """A label without its remarks in parentheses or its footnote marks."""
    remarks = rf"\([^()]*\)|\[[^][]*\]|{MARK}|(:|[ .…]{{3,}})$"
    return re.sub(rf"(?<=.)\s*({remarks})", "", _plain(label)).strip()


def measure(label: str, asked: str | None = None) -> str | None:
    """The kind of table that a label announces, as "Share of income" does.

    Lower limits and medians are quantiles too, so they are told apart only if `asked` for.
    """
    label = _plain(label)
    if asked in ("lower_limits", "medians") and re.search(words(asked), label):
        return asked
    found = (kind for kind, own in _MEASURES.items() if re.search(rf"(?<![a-z])({own})\b", label))
    return next(found, None)


def names_lower_limits(label: str) -> bool:
    return bool(re.search(words("lower_limits"), _plain(label)))


def has_filler(label: str) -> bool:
    return bool(_FILLER.search(_bare(label)))


def names_ranks(title: str) -> bool:
    """Whether a header, such as decile, makes its bare numbers ranks."""
    ranking = re.search(words("ranks"), _bare(title))
    return bool(ranking) and not re.search("file|mobile|mile", title.lower())


def is_unread_group(label: str) -> bool:
    """Whether a label has the words of a group, as "Next highest" has, but cannot be placed."""
    hinted = names_ranks(label) or re.search(r"\b(low|high)(est)?\b|middle", _bare(label))
    return bool(hinted) and not (_form(label) or STATISTIC.search(label))


@lru_cache(maxsize=1 << 16)
def _form(label: str) -> tuple | None:
    """What one label says by itself: a form, and its numbers."""
    label = respelled(_bare(label), "group_spellings")
    if found := form_of(label, "group_forms"):
        name, *numbers = found.split("|")
        return name, *(_NUMBERS.get(n) or float(n.replace(",", ".")) for n in numbers)
    # Without a footnote's number, or without its code, as in "D1: First decile".
    shorter = re.sub(r"(?<=[a-z%]) ?\d\d?$| [a-z]$|(?<=\d) \d\d?$|^[a-z]+\d+ ?: ?", "", label)
    return _form(shorter) if shorter != label and len(shorter) > 1 else None


def levels(labels: Sequence[str], title: str = "", kind: str | None = None) -> dict[str, Level]:
    """The labels that name quantiles or groups. `title` is the header over them.

    Labels such as Q1 or "Second" are read together, as their count says how many parts there are.
    Four of them may be quartiles or the limits of quintiles; they count as the latter, with the
    style "four", unless `kind` is means or shares.
    """
    forms = {label: form for label in labels if (form := _form(label))}
    forms = _placed(forms if len(forms) > 1 else forms | _prefixed(labels))
    plain = [form[1] for form in forms.values() if form[0] == "number"]
    fractions = len(plain) > 1 and all(0 <= x <= 1 for x in plain) and any(0 < x < 1 for x in plain)
    if not (fractions or kind or names_ranks(title)):
        forms = {label: form for label, form in forms.items() if form[0] != "number"}
    if not (kind in OF_GROUPS or names_ranks(title)):
        forms = {label: form for label, form in forms.items() if form[0] != "range"}
    loose = {label: form[1] for label, form in forms.items() if form[0] in ("q", "nth", "number")}
    ranks = [*loose.values(), *([1] if loose and kind == "lower_limits" else [])]  # often left out
    parts = _count_of_parts(ranks, list(forms.values()), title, kind)
    for label, x in loose.items():
        share = 100 if max(loose.values()) <= 1 and any(0 < v < 1 for v in loose.values()) else 1
        forms[label] = ("part", x, parts) if parts else ("point", x * share)
    if parts is None or (_LAST in loose.values() and any(map(is_unread_group, labels))):
        forms = {label: form for label, form in forms.items() if label not in loose}
    found = {label: _level(form, list(forms.values())) for label, form in forms.items()}
    # "Top 5%" beside them, as in the Census Bureau's tables, settles it.
    fifths = ("width", _LAST, 5) in forms.values() or re.search("(?i)quintile|fifth", title)
    if parts == 5 and sorted(loose.values()) == [1, 2, 3, 4] and not fifths:
        found |= {label: each._replace(style="four") for label in loose if (each := found[label])}
    return {
        label: Level(round(each.low, 9), round(each.high, 9), round(each.limit, 9), each.style)
        for label, each in found.items()
        if each and each.low < each.high and 0 <= each.high <= 1 + 1e-9
    }


def _prefixed(labels: Sequence[str]) -> dict[str, tuple]:
    """The forms of labels such as "Overall: 25th percentile". A total's come before any other's."""
    split = [re.fullmatch(r"(.+)(?::| [-–|] ) ?(.+)", label) for label in labels]
    loose = [re.fullmatch(_PERCENTILE_LAST, label) for label in labels]
    if not any(split) and len(list(filter(None, loose))) > 2:  # two may be a confidence interval
        split = loose
    found = [each for each in split if each and _form(each[2])]
    found = [each for each in found if measure(each[1]) or not STATISTIC.search(each[1])]
    totals = [each for each in found if is_total(each[1])]
    return {each[0]: form for each in totals or found if (form := _form(each[2]))}


def _placed(forms: dict[str, tuple]) -> dict[str, tuple]:
    """With spans for "Next 40%" and "Remaining top 1%", which lie where the other groups end."""
    bottoms = [label for label, form in forms.items() if form[:2] == ("width", 1)]
    tops = [form[2] for form in forms.values() if form[:2] == ("width", _LAST)]
    following = [label for label, form in forms.items() if form[0] == "next"]
    for label, (name, width, *_) in list(forms.items()):
        if name == "remaining top" and (inner := [top for top in tops if top < width]):
            forms[label] = ("span", 100 - width, 100 - max(inner))
            tops.append(width)
    if following and bottoms:
        order, low = list(forms), forms[bottoms[-1]][2]
        downwards = order.index(bottoms[-1]) > order.index(following[-1])
        if np.isclose(100 - low - sum(forms[label][1] for label in following), [0, *tops]).any():
            for label in following[:: -1 if downwards else 1]:
                forms[label] = ("span", low, low := low + forms[label][1])
    return forms


def advice(labels: Sequence[str]) -> str:
    """How to have these labels read as groups. Bare numbers only lack a `kind`."""
    if len(levels(labels, kind="means")) > len(levels(labels)) + 2:
        return "If those are numbered groups, set `kind` to quantiles, means or shares."
    if len(levels(labels, kind="lower_limits")) > len(levels(labels)) + 2:
        return "If each group's figure is its lower limit, set `kind` to lower_limits."
    return "Groups need labels such as P10, D1, Lowest quintile or Under 10,000."


def _count_of_parts(ranks: list, forms: list[tuple], title: str, kind: str | None) -> int | None:
    """Into how many parts bare ranks divide the whole: 0 for percentiles, None if it is unclear."""
    stated = [n for word, n in WORDS["fractions"].items() if word in title.lower()]
    if len(ranks) > 1 and 1 not in ranks:  # as in "Lowest decile, 2, 3"
        stated += [form[2] for form in forms if form[0] == "part" and form[1] in (1, _LAST)]
    numbered = sorted({x for x in ranks if x > 0})
    if not ranks or any(x % 1 for x in numbered) or re.search("(?i)centile", title):
        return 0 if min(ranks, default=0) >= 0 else None
    if stated and max(ranks) <= stated[0]:
        return stated[0] if 0 not in ranks else None
    most = len(numbered) + (_MIDDLE in ranks)
    if max(ranks) > max(most, 3) and min(ranks) >= 0:
        return 0 if max(ranks) > 10 else None
    if 0 in ranks:
        return None
    if _LAST in ranks:
        return most + 1 if most > 1 and max(ranks) <= most else None
    if max(ranks) == 4:
        quintiles_too = any(form[0] == "part" and form[2] == 5 for form in forms)
        return 4 if quintiles_too or kind in OF_GROUPS else 5
    return {3: 4, 5: 5, 9: 10, 10: 10, 19: 20, 20: 20, 99: 0, 100: 0}.get(max(ranks))


def _level(form: tuple, forms: list[tuple]) -> Level | None:
    match form:
        case "point", x:
            return Level((x - 1) / 100, x / 100, x / 100, "point")
        case "span" | "range", low, high:
            return Level(low / 100, high / 100, math.nan, "end")
        case "width", k, x if k == _LAST:
            return Level(1 - x / 100, 1, 1 - x / 100, "end")
        case "width", k, x if k == _MIDDLE:  # what lies between the bottom and the top
            bottoms = [f[2] for f in forms if f[:2] == ("width", 1)]
            tops = [f[2] for f in forms if f[:2] == ("width", _LAST)]
            low = next((b for b in bottoms if 100 - b - x in tops), 50 - x / 2)
            return Level(low / 100, (low + x) / 100, (low + x) / 100, "end")
        case "width", k, x:
            return Level((k - 1) * x / 100, k * x / 100, k * x / 100, "end")
        case "part", k, n if k == _LAST:
            # Beside a ninth decile, the highest is a tenth group. Alone, it is P90.
            full = ("part", n - 1, n) in forms
            return Level(1 - 1 / n, 1, 1 if full else 1 - 1 / n, "numbered" if full else "last")
        case "part", k, n if k > 0 or (k == _MIDDLE and n % 2):
            k = (n + 1) // 2 if k == _MIDDLE else k
            return Level((k - 1) / n, k / n, k / n, "numbered")
    return None


_AMOUNT = re.compile(
    r"(?:([1-9]\d{0,2}(?:,\d\d)*(?:[,.'’ ]\d{3})+)(?:[.,](\d\d?))?(?!\d)|(\d+(?:[.,]\d+)?))"
    r" ?(k|thousand|m|mn|million)?(?![a-z])"
)


def bracket(label: str, decimal: str | None = None) -> tuple[float, float] | None:
    """The edges in a label such as "Under $10,000", "10,000 to 14,999" or "100k+"."""
    label = _plain(re.sub(words("currencies"), "", narrow(text(label))))
    if found := re.fullmatch(r"[\[(] ?(-?[\d.]+|-inf) ?[,;] ?([\d.]+|inf) ?[\])]", label):
        return float(found[1]), float(found[2])
    label = respelled(_bare(label), "bracket_spellings")
    if label == "0":
        return 0.0, 0.0
    if form := form_of(" ".join(_AMOUNT.sub("# ", label).split()), "bracket_forms"):
        written = _AMOUNT.findall(label) or [("", "", "0", "")]
        low, high = _amount(written[0], decimal), _amount(written[-1], decimal)
        scaled = _amount((*written[0][:3], written[0][3] or written[-1][3]), decimal)
        low = scaled if scaled < high else low  # as in 10-15k
        lower, upper = form.split("|")
        return float(lower.replace("#", str(low))), float(upper.replace("#", str(high)))
    shorter = re.sub(r"(?<=[a-z+]) ?\d$| [\da-f]$", "", label)  # a footnote's number
    return bracket(shorter, decimal) if shorter != label else None


def _amount(found: tuple, decimal: str | None) -> float:
    grouped, cents, plain, unit = found
    if re.fullmatch(r"\d+[.,]\d+", grouped) and (decimal or "." * bool(unit)) == grouped[-4]:
        grouped, plain = "", grouped  # 1.250 is a fraction if the decimal mark or a unit says so
    digits = re.sub(r"\D", "", grouped) + f".{cents}" if grouped else plain.replace(",", ".")
    return float(digits) * (1e6 if unit[:1] == "m" else 1e3 if unit else 1)


def brackets(labels: Sequence[str], decimal: str | None) -> dict[str, tuple[float, float]]:
    """The labels that are brackets, if there are enough of them to be a table's."""
    found = {label: edges for label in labels if (edges := bracket(label, decimal))}
    return found if len(found) > 2 else {}
