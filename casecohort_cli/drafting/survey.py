"""What each column holds, and what its name and label hint at."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from casecohort_cli.columns.variables import Variable
from casecohort_cli.drafting.lines import quoted
from casecohort_cli.drafting.reading import iso_date, read_leniently
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError, first_few
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables import Table

Kind = Literal["empty", "unreadable", "date", "flag", "levels", "number", "text"]
MOST_COLUMNS = 200


@dataclass(frozen=True)
class SeenColumn:
    """One column. Its `codes` for missing are blank in `variable`, and its `marks` are not."""

    name: str
    label: str
    kind: Kind
    variable: Variable
    distinct: bool = False  # no value repeats, and none is blank
    codes: tuple[str, ...] = ()
    marks: tuple[str, ...] = ()  # text among numbers, such as <LOD, whose rows are infinite

    @property
    def values(self) -> Floats:
        """Its numbers, codes or days."""
        return self.variable.values

    @property
    def known(self) -> Bools:
        """The rows that are not blank."""
        return self.variable.known

    def hints(self, pattern: str) -> bool:
        """Whether the name or the label fits. In both, words are parted by single spaces."""
        return any(re.search(pattern, _words(text)) for text in (self.name, self.label))

    def summary(self) -> str:
        """For the comment that lists the columns. It quotes no id."""
        blank = np.count_nonzero(~self.known)
        parts = [self._content(), f"{blank:,} blank" if blank else "", self.label]
        if self.kind == "unreadable":
            parts[1] = ""
        return " ".join("; ".join(filter(None, parts)).split())

    def _content(self) -> str:
        if self.kind in ("empty", "unreadable"):
            return "empty" if self.kind == "empty" else "ambiguous: `check` says why if it is used"
        levels = self.variable.levels()
        if self.kind == "date":
            return f"dates in {iso_date(levels[0])[:4]} to {iso_date(levels[-1])[:4]}"
        if self.distinct or self.kind == "text":
            return "text" if self.kind == "text" else "numbers, all different"
        shown = first_few(levels, lambda code: quoted(self.variable.domain.name(code)[:20]), 6)
        if self.kind != "number":
            return f"{self.kind}: {shown}"
        text = f"numbers: {shown if len(levels) <= 6 else f'{levels[0]:g} to {levels[-1]:g}'}"
        return f"{text}, and {first_few(self.marks, quoted)}" if self.marks else text


def survey(table: Table, names: Sequence[str]) -> list[SeenColumn]:
    """The first few hundred of these columns."""
    names = names[:MOST_COLUMNS]
    table.load(names)
    return [_look(table, name) for name in names]


def hinted(columns: Iterable[SeenColumn], *patterns: str) -> list[SeenColumn]:
    """Those that fit the first pattern that any fits."""
    columns = list(columns)
    fitting = ([one for one in columns if one.hints(pattern)] for pattern in patterns)
    return next(filter(None, fitting), [])


def only(columns: Sequence[SeenColumn]) -> SeenColumn | None:
    """The column, if there is no other to choose from."""
    return columns[0] if len(columns) == 1 else None


def names_of(columns: Iterable[SeenColumn]) -> list[str]:
    """In order."""
    return [one.name for one in columns]


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).lower().strip()


def _look(table: Table, name: str) -> SeenColumn:
    label = table.label(name) or ""
    try:
        read = read_leniently(table, name)
    except CaseCohortError:
        return SeenColumn(name, label, "unreadable", Variable(np.full(table.height, np.nan)))
    levels = read.variable.levels()
    kind = _kind(read.variable, levels)
    distinct = len(levels) == table.height
    return SeenColumn(name, label, kind, read.variable, distinct, read.codes, read.marks)


def _kind(variable: Variable, levels: list[float]) -> Kind:
    domain = variable.domain
    if not levels:
        return "empty"
    if domain.date:
        return "date"
    if domain.numeric and set(levels) <= {0, 1}:
        return "flag"
    if not domain.categorical:
        return "number"
    return "text" if 2 * len(levels) > np.count_nonzero(variable.known) > 20 else "levels"
