"""The values behind each model term, before they are coded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from casecohort_cli.columns.reader import IMPOSSIBLE, MEND_IMPOSSIBLE, Columns
from casecohort_cli.columns.scope import Scope
from casecohort_cli.columns.variables import Level, Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import Problems, SpecError
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import Factor, in_arithmetic, is_sum


@dataclass(frozen=True)
class Side:
    factor: Factor
    variable: Variable
    categorical: bool
    reference: Level | None = None
    place: str = ""  # where the reference was written


@dataclass(frozen=True)
class Covariate:
    name: str
    sides: tuple[Side, ...]
    key: KeyPath

    @property
    def values(self) -> list[Floats]:
        return [side.variable.values for side in self.sides]

    @property
    def known(self) -> Bools:
        return reduce(np.logical_and, (side.variable.known for side in self.sides))

    @property
    def finite(self) -> Bools:
        return reduce(np.logical_and, map(np.isfinite, self.values))

    def take(self, rows: Ints) -> "Covariate":
        sides = (replace(side, variable=side.variable.take(rows)) for side in self.sides)
        return replace(self, sides=tuple(sides))


def read_covariate(
    columns: Columns, key: KeyPath, term: str, scope: Scope | None = None
) -> Covariate:
    """The term at `key`, among the study's columns or in another scope."""
    scope = scope or columns
    with columns.variant.key(*key):
        try:
            factors = scope.factors(term)
        except SpecError:
            scope.get(term)  # says if it looks like a misspelt column
            raise
        for factor in factors:
            _refuse_arithmetic(
                columns, [] if scope.is_column(factor.source) else in_arithmetic(factor.source)
            )
        return Covariate(term, tuple(_side(columns, f, scope.get(f.source)) for f in factors), key)


def read_covariates(columns: Columns) -> list[Covariate]:
    """The phase-one terms, then the phase-two ones."""
    problems, found = Problems(), []
    for name in columns.study.model.categorical:
        with problems.gather():
            read_covariate(columns, ("model", "categorical", name), name)
    for phase in ("phase_one", "phase_two"):
        for place, term in enumerate(getattr(columns.study.model, phase)):
            with problems.gather():
                found.append(read_covariate(columns, ("model", phase, place), term))
    problems.settle()
    columns.notices += [*_lacking_main_effects(found), *_unmeant_arithmetic(columns, found)]
    return found


def check_usable(columns: Columns, covariate: Covariate, used: Bools, rows: Ints | None) -> None:
    """Refuse an impossible value on a used row. `rows` are the covariate's, if not the file's."""
    if (finite := covariate.finite).all():
        return
    impossible = covariate.known & ~finite & used
    problem = f"the term {covariate.name!r} {IMPOSSIBLE}"
    columns.reject(columns.spread(impossible, rows), problem, MEND_IMPOSSIBLE)


def _declared(columns: Columns, text: str) -> str | None:
    """The key of `model.categorical` that means this column or factor."""
    for name in columns.study.model.categorical:
        spelt_alike = not columns.is_column(name) and name.replace(" ", "") == text.replace(" ", "")
        if spelt_alike or columns.same(name, text):
            return name
    return None


def _refuse_arithmetic(columns: Columns, names: Sequence[str]) -> None:
    for name in names:
        if _declared(columns, name):
            raise SpecError(
                f"{name!r} is categorical, and this term uses it as a number. For an interaction, "
                f"bracket the other side, as in `{name} * (age / 10)`. For a number, use `derive`."
            )


def _side(columns: Columns, factor: Factor, variable: Variable) -> Side:
    domain = variable.domain
    if domain.date:
        raise SpecError(f"{factor.source!r} is a date. Subtract another date from it, for days.")
    if factor.transform and not domain.numeric:
        raise SpecError(f"{factor.transform}() needs numbers, and {factor.source!r} holds text.")
    references = columns.study.model.categorical
    declared = _declared(columns, factor.text)
    if declared and factor.transform in ("per_sd", "spline"):
        raise SpecError(f"{factor.text!r} has no levels. Remove it from `model.categorical`.")
    categorical = not factor.transform and (domain.categorical or bool(declared))
    if domain.labels and not domain.categorical and not categorical:
        columns.notices.append(
            f"{factor.source!r} is used as a number, though some of its values have labels "
            f"({next(iter(domain.labels.values()))!r}). If they stand for missing, list their "
            "codes under `data.missing`; if they are levels, use `model.categorical`."
        )
    if declared is None:
        return Side(factor, variable, categorical)
    place = columns.variant.place(("model", "categorical", declared))
    return Side(factor, variable, categorical, references[declared], place)


def _lacking_main_effects(covariates: Sequence[Covariate]) -> Iterator[str]:
    alone = {c.sides[0].factor.source for c in covariates if len(c.sides) == 1}
    for covariate in covariates:
        # A side such as the 2 of `2 * x` is no covariate.
        varying = [
            s for s in covariate.sides if len(covariate.sides) > 1 and s.variable.levels()[1:]
        ]
        for side in varying if len(varying) > 1 else ():
            if side.factor.source not in alone:
                yield (
                    f"The term {covariate.name!r} is a product alone, and {side.factor.text!r} "
                    "is not in the model. List it too if you want its main effect."
                )


def _unmeant_arithmetic(columns: Columns, covariates: Sequence[Covariate]) -> Iterator[str]:
    """In R's formulas `a + b` is two terms, and a factor is never a number."""
    for name, source in (
        (c.name, c.sides[0].factor.source) for c in covariates if len(c.sides) == 1
    ):
        if columns.is_column(name):
            continue
        for column in in_arithmetic(source) if not columns.is_column(source) else ():
            if columns.get(column).domain.categorical:
                yield f"The term {name!r} uses the codes of {column!r} as numbers."
        if is_sum(name):
            yield (
                f"The term {name!r} is one number, the sum. For separate terms, write a list with "
                "commas. If the sum is meant, name it under `derive`."
            )
