"""What we know of publishers, and the words of any table. Both are data, in TOML files."""

import re
import tomllib
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

# In a note on distributions that are still dated by their survey, and not by their incomes.
UNSHIFTED = "years are those of the survey"


@dataclass(frozen=True)
class Publisher:
    """One file of publishers/. The book's page on formats describes each field."""

    name: str = ""
    columns: list[list[str]] = field(default_factory=list)
    heading: list[str] = field(default_factory=list)
    words: dict[str, list[str]] = field(default_factory=dict)
    countries: dict[str, str] = field(default_factory=dict)
    renamed: list[list[str]] = field(default_factory=list)
    kind: str | None = None
    roles: dict[str, str] = field(default_factory=dict)
    choose: dict[str, str] = field(default_factory=dict)
    named_by: list[str] = field(default_factory=list)
    projected_years: int = 0
    three_decimals: bool = False
    years: dict = field(default_factory=dict)
    own: dict = field(default_factory=dict)

    def has_columns(self, keys: Collection[str]) -> bool:
        return any(
            all(any(re.fullmatch(sign, key) for key in keys) for sign in edition)
            for edition in self.columns
        )

    def has_heading(self, heading: str) -> bool:
        return bool(self.heading) and all(phrase in heading for phrase in self.heading)


_FOLDER = Path(__file__).parent
WORDS = tomllib.loads((_FOLDER / "words.toml").read_text("utf-8"))
WORDS |= tomllib.loads((_FOLDER / "spellings.toml").read_text("utf-8"))
PUBLISHERS = {
    path.stem: Publisher(**tomllib.loads(path.read_text("utf-8")))
    for path in sorted(_FOLDER.glob("publishers/*.toml"))
}


def vocabulary(topic: str) -> list[str]:
    """Everyone's words for something. Users copy a publisher's words into tables of their own."""
    lists = [WORDS, *(publisher.words for publisher in PUBLISHERS.values())]
    return [word for each in lists for word in each.get(topic, [])]


@cache
def words(*topics: str) -> str:
    """A regular expression for any of those words."""
    return _expanded("|".join(word for topic in topics for word in vocabulary(topic)))


def _expanded(pattern: str) -> str:
    return re.sub(r"\{([a-z_]+)\}", lambda topic: f"(?:{words(topic[1])})", pattern)


@cache
def rules(topic: str) -> list[tuple[re.Pattern, str]]:
    """The patterns of a table in spellings.toml, each with what it stands for."""
    return [(re.compile(_expanded(pattern)), result) for pattern, result in WORDS[topic].items()]


def respelled(label: str, topic: str) -> str:
    for pattern, replacement in rules(topic):
        label = pattern.sub(replacement, label)
    return label


def form_of(label: str, topic: str) -> str | None:
    """What the first pattern that fits the whole label stands for."""
    matches = ((pattern.fullmatch(label), result) for pattern, result in rules(topic))
    return next((found.expand(result) for found, result in matches if found), None)
