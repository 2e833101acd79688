"""A result as titled sections of text and tables, which every format lays out its own way."""

import unicodedata
from collections.abc import Sequence
from itertools import accumulate, pairwise

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.render.cells import Topic

# More rows than anyone reads on a page.
MOST_ROWS = 1000


@dataclass(frozen=True)
class Grid:
    """A table. The first `labels` columns hold names, and the others numbers.

    `groups` head runs of the numbers' columns, each as a name and a count of columns. A row of one
    cell is a heading for the rows below it. `notes` are the footnotes: one that starts with a mark,
    such as `*`, explains the cells that end in it. Word and Excel need a `caption` for each table,
    and take the section's title where there is none.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    groups: Sequence[tuple[str, int]] = ()
    caption: str = ""
    notes: Sequence[str] = ()

    @property
    def spans(self) -> list[tuple[str, range]]:
        """Each group's name and columns. With no groups, each column of numbers stands alone."""
        groups = self.groups or [("", 1)] * (len(self.header) - self.labels)
        edges = accumulate((size for _, size in groups), initial=self.labels)
        columns = (range(*ends) for ends in pairwise(edges))
        return list(zip((name for name, _ in groups), columns, strict=True))

    @property
    def indented(self) -> list[bool]:
        """For each row, whether it stands under a heading or a `Topic`."""
        leads = [len(row) == 1 or isinstance(row[0], Topic) for row in self.rows]
        first = leads.index(True) if True in leads else len(leads)
        return [place > first and not lead for place, lead in enumerate(leads)]


@dataclass(frozen=True)
class Section:
    """`key` lets the report place a figure. A text part is a paragraph."""

    key: str
    title: str
    parts: Sequence[str | Grid]


@dataclass(frozen=True)
class Page:
    """What every format shows of a result."""

    title: str
    sections: Sequence[Section]


def caption_of(grid: Grid, title: str, parts: Sequence[object]) -> str:
    """Its own, or else one made from the `title` of the section that has these `parts`."""
    if grid.caption:
        return grid.caption
    first = next(part for part in parts if isinstance(part, Grid))
    return f"{title}: {grid.header[0]}" if grid is not first and grid.header[0] else title


def printable(text: str) -> str:
    """Control characters, and those that reverse the text, spelt out so that they do nothing."""
    if text.isprintable():
        return text
    return "".join(char.encode("unicode_escape").decode() if _acts(char) else char for char in text)


def _acts(char: str) -> bool:
    joiner = char in "\u200c\u200d"  # part of the spelling in several scripts
    unseen = unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp")
    return (unseen and not joiner) or char in "\ufffe\uffff"  # XML cannot hold those two
