"""The values behind each model term, before they are coded."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from casecohort_cli.columns.reader import IMPOSSIBLE, MEND_IMPOSSIBLE, ColumnReader
from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.variables import Level, Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import Problems, SpecError
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import Factor, in_arithmetic


@dataclass(frozen=True)
class Side:
    """One factor of a term, with its values."""

    factor: Factor
    variable: Variable
    categorical: bool
    reference: Level | None = None
    place: str = ""  # where the reference was written


@dataclass(frozen=True)
class Covariate:
    """A term of the model as the spec wrote it at `key`: one side, or the sides of a product."""

    name: str
    sides: tuple[Side, ...]
    key: KeyPath

    @property
    def in_phase_one(self) -> bool:
        """Whether the spec says that it is known for the whole cohort."""
        return self.key[:2] == ("model", "phase_one")

    @property
    def sources(self) -> list[str]:
        """The column or expression inside each side's transform."""
        return [side.factor.source for side in self.sides]

    @property
    def values(self) -> list[Floats]:
        """Each side's values."""
        return [side.variable.values for side in self.sides]

    @property
    def known(self) -> Bools:
        """The rows on which no side is blank."""
        return reduce(np.logical_and, (side.variable.known for side in self.sides))

    @property
    def finite(self) -> Bools:
        """The rows on which no side is blank or impossible."""
        return reduce(np.logical_and, map(np.isfinite, self.values))

    def take(self, rows: Ints) -> "Covariate":
        """The same term on these rows alone."""
        sides = (replace(side, variable=side.variable.take(rows)) for side in self.sides)
        return replace(self, sides=tuple(sides))

    def evaluated_in(self, scope: Scope) -> "Covariate":
        """The same term on another scope's values, such as predicted ones."""
        sides = (replace(side, variable=scope.get(side.factor.source)) for side in self.sides)
        return replace(self, sides=tuple(sides))


def read_covariate(
    reader: ColumnReader, key: KeyPath, term: str, scope: Scope | None = None
) -> Covariate:
    """The term at `key`, among the study's columns or in another scope."""
    scope = scope or reader.data
    with reader.variant.key(*key):
        try:
            factors = scope.factors(term)
        except SpecError:
            scope.get(term)  # says if it looks like a misspelt column
            raise
        for factor in factors:
            if not scope.is_column(factor.source):
                _refuse_arithmetic(reader, in_arithmetic(factor.source))
        sides = (_side(reader, factor, scope.get(factor.source)) for factor in factors)
        return Covariate(term, tuple(sides), key)


def read_covariates(reader: ColumnReader) -> tuple[Covariate, ...]:
    """The phase-one terms, then the phase-two ones."""
    model = reader.spec.model
    problems = Problems()
    for name in model.categorical:
        with problems.gather():
            read_covariate(reader, ("model", "categorical", name), name)
    found = []
    for phase, terms in (("phase_one", model.phase_one), ("phase_two", model.phase_two)):
        for place, term in enumerate(terms):
            with problems.gather():
                found.append(read_covariate(reader, ("model", phase, place), term))
    problems.settle()
    return tuple(found)


def check_usable(
    reader: ColumnReader, covariate: Covariate, used: Bools, rows: Ints | None = None
) -> None:
    """Refuse an impossible value on a used row. `rows` are the covariate's, if not the file's."""
    finite = covariate.finite
    if finite.all():
        return
    impossible = covariate.known & ~finite & used
    problem = f"the term {covariate.name!r} {IMPOSSIBLE}"
    reader.reject(reader.spread(impossible, rows), problem, MEND_IMPOSSIBLE)


def is_categorical(reader: ColumnReader, text: str) -> bool:
    """Whether it holds levels. Yes and no count as 1 and 0, unless `model.categorical` lists it."""
    domain = reader.data.get(text).domain
    is_flag = domain.numeric and set(domain.labels) <= {0, 1}
    return (domain.categorical and not is_flag) or _declared(reader, text) is not None


def _declared(reader: ColumnReader, text: str) -> str | None:
    """The key of `model.categorical` that means this column or factor."""
    data = reader.data
    for name in reader.spec.model.categorical:
        spelt_alike = not data.is_column(name) and name.replace(" ", "") == text.replace(" ", "")
        if spelt_alike or data.same(name, text):
            return name
    return None


def _refuse_arithmetic(reader: ColumnReader, names: Sequence[str]) -> None:
    for name in names:
        if _declared(reader, name):
            raise SpecError(
                f"{name!r} is categorical, and this term uses it as a number. For an interaction, "
                f"bracket the other side, as in `{name} * (age / 10)`. For a number, use `derive`."
            )


def _side(reader: ColumnReader, factor: Factor, variable: Variable) -> Side:
    domain = variable.domain
    if domain.date:
        raise SpecError(f"{factor.source!r} is a date. Subtract another date from it, for days.")
    if factor.transform and not domain.numeric:
        raise SpecError(f"{factor.transform}() needs numbers, and {factor.source!r} holds text.")
    declared = _declared(reader, factor.text)
    if declared and factor.transform in ("per_sd", "spline"):
        raise SpecError(f"{factor.text!r} has no levels. Remove it from `model.categorical`.")
    categorical = not factor.transform and (domain.categorical or bool(declared))
    if categorical and domain.identifies:
        raise SpecError(f"{factor.source!r} is the id, so each person would be a level. Remove it.")
    if declared is None:
        return Side(factor, variable, categorical)
    place = reader.variant.place(("model", "categorical", declared))
    return Side(factor, variable, categorical, reader.spec.model.categorical[declared], place)
