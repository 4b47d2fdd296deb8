"""Countries by any of their names and codes: ISO 3166's, and those in the publishers' profiles."""

import re
import unicodedata
from functools import cache

from iso3166 import countries

from fmidas.tables._publishers import PUBLISHERS


def _plain(name: str) -> str:
    return unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower().strip()


@cache
def _codes() -> dict[str, str]:
    codes = {name: each.alpha3 for each in countries for name in (each.alpha2, each.alpha3)}
    codes |= {each.name.partition(",")[0]: each.alpha3 for each in countries}
    codes |= {each.name: each.alpha3 for each in countries}
    for publisher in PUBLISHERS.values():
        codes |= publisher.countries
    return {_plain(name): code for name, code in codes.items()}


def country_code(name: str) -> str | None:
    """The three-letter ISO code of a country, or None if `name` is none.

    >>> [country_code(name) for name in ("Spain", "es", "EL", "Korea, Rep.", "Euro area")]
    ['ESP', 'ESP', 'GRC', 'KOR', None]
    """
    name = _plain(name)
    state = r",( (arab|islamic|fed\.))? (rep\.|rep\. of\.?|republic of|sts\.|rb|the)$"
    return _codes().get(name) or _codes().get(re.sub(state, "", name))


def country_name(code: str) -> str:
    """ISO's name of a country, without the form of its state where that leaves no doubt."""
    name = countries.get(code).name
    shorter = re.sub(",.*| of (Great Britain|America).*", "", name)
    return shorter if country_code(shorter) == code else name
