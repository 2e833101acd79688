"""A result as titled sections of text and tables, which the terminal and the report lay out."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

# More rows than anyone reads on a page.
MOST_ROWS = 1000


@dataclass(frozen=True)
class Grid:
    """The first `labels` columns hold names and the others numbers. `groups` head runs of those."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    groups: Sequence[tuple[str, int]] = ()


@dataclass(frozen=True)
class Section:
    """`key` lets the report place a figure. A text part is a paragraph."""

    key: str
    title: str
    parts: Sequence[str | Grid]


@dataclass(frozen=True)
class Page:
    title: str
    sections: Sequence[Section]


def printable(text: str) -> str:
    """Control characters, and those that reverse the text, spelt out so that they do nothing."""
    if text.isprintable():
        return text
    return "".join(char.encode("unicode_escape").decode() if _acts(char) else char for char in text)


def _acts(char: str) -> bool:
    joiner = char in "\u200c\u200d"  # part of the spelling in several scripts
    return unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") and not joiner
