"""What each column holds, and what its name and label hint at."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import Literal

import numpy as np

from casecohort_cli.columns.variables import Domain, Variable, from_series
from casecohort_cli.drafting.lines import quoted
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError, first_few
from casecohort_cli.tables import Table

Kind = Literal["empty", "unreadable", "date", "flag", "levels", "number", "text"]
MOST_COLUMNS = 200

_EPOCH = date(1970, 1, 1)
_NUMBER = re.compile(r"-?\d*[.,]?\d+([eE][-+]?\d+)?")
_NO_ANSWER = re.compile(
    r"refus|do(n.?t| not) know|missing|prefer not|no answer|not (asked|answered|applicable)", re.I
)
_NINES = (-9999, -999, -99, -9, 999, 9999, 99999, -2147483648)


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
            return f"dates in {_day(levels[0])[:4]} to {_day(levels[-1])[:4]}"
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
        variable, marks = _read(table, name)
    except CaseCohortError:
        return SeenColumn(name, label, "unreadable", Variable(np.full(table.height, np.nan)))
    codes = _missing_codes(variable)
    written = tuple(_day(code) if variable.domain.date else f"{code:.15g}" for code in codes)
    variable = replace(
        variable, values=np.where(np.isin(variable.values, codes), np.nan, variable.values)
    )
    levels = variable.levels()
    distinct = len(levels) == table.height
    return SeenColumn(name, label, _kind(variable, levels), variable, distinct, written, marks)


def _read(table: Table, name: str) -> tuple[Variable, tuple[str, ...]]:
    try:
        column = table.column(name)
    except CaseCohortError:
        return _numbers_and_marks(from_series(table.column(name, as_levels=True).values, {}))
    variable = from_series(column.values, column.labels)
    known = variable.values[variable.known]
    if not variable.domain.date and len(known) and 18000101 <= known.min() <= 22001231:
        try:
            return from_series(table.dates(name).values, {}), ()
        except CaseCohortError:  # large numbers, and no more
            pass
    return variable, ()


def _numbers_and_marks(text: Variable) -> tuple[Variable, tuple[str, ...]]:
    """Of a column that has both, read as levels."""
    labels = text.domain.labels
    numbers = {
        code: float(cell.replace(",", "."))
        for code, cell in labels.items()
        if _NUMBER.fullmatch(cell)
    }
    if len(numbers) < 0.2 * len(labels):
        return text, ()
    distinct, place = np.unique(text.values, return_inverse=True)
    values = [code if np.isnan(code) else numbers.get(code, np.inf) for code in distinct.tolist()]
    marks = tuple(cell for code, cell in labels.items() if code not in numbers)
    return Variable(np.array(values)[place], Domain()), marks


def _missing_codes(variable: Variable) -> list[float]:
    """Values that a label, or their distance from all the others, shows to stand for none."""
    domain = variable.domain
    if not domain.numeric:
        return []
    levels = variable.levels()
    if domain.date:
        ancient = (date(1900, 1, 2) - _EPOCH).days
        far_off = (date.today() - _EPOCH).days + 20 * 365
        odd = [day for day in levels if not ancient < day < far_off]
        return odd if len(odd) <= 2 else []
    labelled = [code for code in levels if _NO_ANSWER.search(domain.labels.get(code, ""))]
    others = [value for value in levels if value not in _NINES and value not in labelled]
    if not others:
        return labelled
    spread = max(others) - min(others)
    far = [
        code
        for code in _NINES
        if code in levels and code not in labelled
        if code < 0 <= min(others) or not min(others) - 2 * spread < code < max(others) + 2 * spread
    ]
    return [*labelled, *map(float, far)]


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


def _day(days: float) -> str:
    return (_EPOCH + timedelta(days=days)).isoformat()
