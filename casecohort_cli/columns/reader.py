"""A study's columns, and errors that name the key, the file and the rows."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

import numpy as np

from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.variables import Level, Variable, from_series, labels_clash
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import DataError, Problems, SpecError, counted, first_few, nearest
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import parse_expression, parse_term
from casecohort_cli.spec.load import Variant
from casecohort_cli.spec.study import Study
from casecohort_cli.spec.validate import dotted

if TYPE_CHECKING:
    import polars as pl

# Text that is more likely a misspelt column than an expression.
_NAME_LIKE = re.compile(r"[\w. ]+")

IMPOSSIBLE = "is infinite or undefined (the log of zero or less, or a division by zero)"
MEND_IMPOSSIBLE = "Correct the values, list them under their file's `missing`, or change the term."


class Column(Protocol):
    @property
    def values(self) -> "pl.Series": ...
    @property
    def labels(self) -> Mapping[float, str]: ...
    @property
    def notices(self) -> tuple[str, ...]: ...


class Table(Protocol):
    """What this layer needs of a data file."""

    @property
    def name(self) -> str: ...
    @property
    def height(self) -> int: ...
    @property
    def names(self) -> Sequence[str]: ...
    def find(self, name: str) -> str | None: ...
    def load(self, names: Iterable[str]) -> None: ...
    def column(self, name: str, *, as_levels: bool = False) -> Column: ...
    def dates(self, name: str) -> Column: ...
    def place(self, row: int) -> str: ...


def name_rows(table: Table, rows: Ints, variable: Variable | None = None) -> str:
    """`2 rows: id 7 (line 9) has -1, id 8 (line 10) has -3`. `variable` is of these rows."""

    def show(index: int) -> str:
        place = table.place(int(rows[index]))
        if variable is None or not np.isfinite(value := variable.values[index]):
            return place
        return f"{place} has {variable.domain.name(value)}"

    return f"{counted(len(rows), 'row')}: {first_few(range(len(rows)), show)}"


class Columns(Scope):
    """The columns of one variant. `notices` collects the warnings of every step."""

    def __init__(self, table: Table, variant: Variant) -> None:
        super().__init__(table.height, variant.study.derive)
        self.table, self.variant, self.study = table, variant, variant.study
        self.notices: list[str] = []
        self._check_names()
        self._as_levels = {table.find(name) for name in _level_columns(self.study)}

    def has(self, name: str) -> bool:
        return self.table.find(name) is not None

    def given(self, name: str) -> Variable:
        found = self.table.find(name) or name
        column = self.table.column(found, as_levels=found in self._as_levels)
        self.notices += column.notices
        variable = from_series(column.values, column.labels)
        if variable.domain.categorical and labels_clash(column.labels):
            self.notices.append(
                f"The labels of {found!r} are numbers that differ from its codes. "
                "Its values are taken to be the labels."
            )
        return variable

    def computed(self, text: str) -> Variable:
        try:
            parse_expression(text)
        except SpecError:
            if _NAME_LIKE.fullmatch(text):
                raise self.unknown(text) from None
            raise
        return super().computed(text)

    def unknown(self, name: str) -> SpecError:
        advice = nearest(name, [*self.table.names, *self.derive])
        return SpecError(f"{self.table.name} has no column {name!r}. {advice}")

    def same(self, first: str, second: str) -> bool:
        """Whether two names mean one column."""
        first, second = (
            name if name in self.derive else name.strip("`") for name in (first, second)
        )
        return (self.table.find(first) or first) == (self.table.find(second) or second)

    def at(self, key: KeyPath, text: str) -> Variable:
        """What the spec names at `key`."""
        with self.variant.key(*key):
            return self.get(text)

    def spread(self, marked: Bools, rows: Ints | None) -> Bools:
        """Marks on some of the file's rows, as marks on all of them."""
        if rows is None:
            return marked
        everywhere = np.zeros(self.rows, dtype=bool)
        everywhere[rows] = marked
        return everywhere

    def reject(
        self, rows: Bools, problem: str, remedy: str, variable: Variable | None = None
    ) -> None:
        """Raise a data error if any row is marked."""
        if rows.any():
            raise DataError(self.about(rows, problem, remedy, variable))

    def about(
        self, rows: Bools, problem: str, remedy: str, variable: Variable | None = None
    ) -> str:
        places = np.flatnonzero(rows)
        named = name_rows(self.table, places, variable and variable.take(places))
        return f"{self.table.name}: {problem} on {named}. {remedy}"

    def complete(self, key: KeyPath, text: str, rows: Bools | bool = True) -> Variable:
        """A variable that must have a usable value on these rows."""
        variable, where = self.at(key, text), f"{text!r} ({dotted(key)})"
        self.reject(~variable.known & rows, f"{where} is blank", "Fill it in, or remove the rows.")
        self.reject(np.isinf(variable.values) & rows, f"{where} {IMPOSSIBLE}", MEND_IMPOSSIBLE)
        return variable

    def numbers(self, key: KeyPath, text: str, rows: Bools | bool = True) -> Floats:
        variable = self.complete(key, text, rows)
        if not variable.domain.numeric or variable.domain.date:
            problem = f"{text!r} ({dotted(key)}) is not a number"
            self.reject(variable.known, problem, "Name a numeric column.", variable)
        return variable.values

    def flags(self, key: KeyPath, text: str, rows: Bools | bool = True, hint: str = "") -> Bools:
        """A column of 1/0, yes/no or true/false. A blank outside `rows` is a no."""
        variable = self.complete(key, text, rows)
        levels = variable.levels()
        if not variable.domain.numeric or not set(levels) <= {0, 1}:
            shown = first_few([variable.domain.name(code) for code in levels], most=8)
            odd = variable.known & ~(np.isin(variable.values, (0, 1)) & variable.domain.numeric)
            problem = f"{text!r} ({dotted(key)}) holds {shown}, so it is not 1/0 or yes/no"
            remedy = hint or f"Recode it, or write a condition such as `{text} == 2`."
            self.reject(odd, problem, remedy, variable)
        return np.asarray(variable.values == 1)

    def among(self, key: KeyPath, variable: Variable, listed: Sequence[Level]) -> Bools:
        """The rows that hold one of the listed values."""
        codes = [variable.domain.code(level) for level in listed]
        present = set(variable.levels())
        for level, code in zip(listed, codes, strict=True):
            if code is None:
                raise self.variant.error(key, f"no row holds {level!r}. {variable.advice(level)}")
            if code not in present:
                self.notices.append(f"No row holds {level!r}, which {dotted(key)} lists.")
        return np.isin(variable.values, [code for code in codes if code is not None])

    def _check_names(self) -> None:
        problems, earlier = Problems(), set[str]()
        for name, text in self.derive.items():
            with problems.gather(), self.variant.key("derive", name):
                for used in () if self.has(text) else parse_expression(text).columns:
                    if used == name:
                        raise SpecError("a column cannot be derived from itself. Use a new name.")
                    if used in self.derive and used not in earlier:
                        raise SpecError(f"{used!r} is not derived yet. Move it further up.")
                    if not self.is_column(used):
                        raise self.unknown(used)
            earlier.add(name)
        if self.study.id and not self.has(self.study.id):
            problems.found.append(self.variant.error(("id",), str(self.unknown(self.study.id))))
        problems.settle()

    def check_derived(self) -> None:
        """Evaluate in order, so that a fault is laid at its own line and chains stay shallow."""
        for name in self.derive:
            derived = self.at(("derive", name), name)
            # The table of `sample` holds derived strata, and is then joined to the cohort.
            if name in self.table.names:
                given = self.given(name).recoded(derived.domain)
                if not np.allclose(
                    given.values, derived.values, rtol=1e-12, atol=0, equal_nan=True
                ):
                    problem = "the data have another column of this name. Use a new name."
                    raise self.variant.error(("derive", name), problem)


def mentioned(study: Study) -> list[str]:
    """Every name that may be a column, so that the file is read in one pass."""
    skipped = {"title", "data", "risk", "plan", "scan", "variants"}
    names = list(_texts(study.model_dump(exclude=skipped, exclude_defaults=True)))
    for text in (*names, study.scan.term) if study.scan else tuple(names):
        with suppress(SpecError):
            names += [name for f in parse_term(text) for name in parse_expression(f.source).columns]
    return list(dict.fromkeys(names))


def _level_columns(study: Study) -> Iterator[str]:
    """Columns declared to hold levels, where numbers may stand beside text."""
    yield from (*study.model.categorical, *study.model.baseline_strata)
    if study.status.event:
        yield study.status.column
    if sampling := study.sampling:
        yield from sampling.strata
        if sampling.subcohort and sampling.subcohort.member:
            yield sampling.subcohort.column
    if study.phase_three:
        yield from study.phase_three.strata or ()


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list | tuple):
        for item in value:
            yield from _texts(item)
    elif isinstance(value, str):
        yield value
