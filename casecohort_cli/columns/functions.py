"""The functions of an expression that are more than arithmetic."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from casecohort_cli.columns.operations import (
    arithmetic,
    as_numbers,
    carrying,
    dates_read,
    is_text,
    on_one_scale,
)
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.errors import SpecError

_MOST_DIGITS = 15


def call(name: str, operands: Sequence[Variable]) -> Variable:
    """The value of one of the functions that `spec/expressions.py` allows."""
    if name in _FUNCTIONS:
        return _FUNCTIONS[name](*operands)
    return arithmetic(name, operands)


def earliest(*operands: Variable) -> Variable:
    """The smallest that is not blank, among dates or among numbers."""
    return _extreme(np.fmin, operands)


def _latest(*operands: Variable) -> Variable:
    return _extreme(np.fmax, operands)


def _extreme(choose: np.ufunc, operands: Sequence[Variable]) -> Variable:
    first, *others = dates_read(_not_empty(operands))
    if any(other.domain.date != first.domain.date for other in others):
        raise SpecError("some of these are dates and some are not. Use dates throughout.")
    values = as_numbers(first)
    for other in others:
        impossible = np.isinf(values) | np.isinf(other.values)
        values = np.where(impossible, np.inf, choose(values, as_numbers(other)))
    return Variable(values, Domain(date=first.domain.date))


def _coalesce(*operands: Variable) -> Variable:
    chosen, *others = dates_read(_not_empty(operands))
    for other in others:
        code = chosen.domain.code(other.domain.name(0.0)) if is_text(other) else None
        if code is None:
            chosen, filler = on_one_scale(chosen, other)
        else:
            filler = Variable(np.array(code), chosen.domain)
        chosen = Variable(np.where(chosen.known, chosen.values, filler.values), chosen.domain)
    return chosen


def _not_empty(operands: Sequence[Variable]) -> Sequence[Variable]:
    """A column of blanks alone has no type to clash with the others'."""
    return [one for one in operands if one.known.any()] or operands[:1]


def _missing(operand: Variable) -> Variable:
    return Variable(np.where(np.isinf(operand.values), np.inf, ~operand.known))


def _round(operand: Variable, digits: Variable | None = None) -> Variable:
    places = np.zeros(()) if digits is None else as_numbers(digits)
    if places.ndim or places % 1 or abs(places) > _MOST_DIGITS:
        raise SpecError("round() needs a whole number of digits, as in `round(bmi, 1)`.")
    if operand.domain.date:
        raise SpecError("round() does not take dates. Subtract one date from another first.")
    return carrying(np.round(as_numbers(operand), int(places)), [operand])


def _matches(operand: Variable, *quoted: Variable) -> Variable:
    if not all(map(is_text, quoted)) or operand.domain.date:
        raise SpecError("matches() needs codes and quoted patterns, as in `matches(icd, 'I21*')`.")
    patterns = [one.domain.name(0.0) for one in quoted]
    codes = [code for pattern in patterns for code in operand.matching(pattern)]
    if not codes and not operand.domain.numeric and not operand.domain.identifies:
        raise SpecError(f"no value matches {patterns[0]!r}. {operand.advice(patterns[0])}")
    return carrying(np.isin(operand.values, codes), [operand])


def _cut(operand: Variable, *points: Variable) -> Variable:
    """Bands that include their upper end."""
    cuts = [float(as_numbers(point)) for point in points if not point.values.ndim]
    if len(cuts) < len(points) or not all(a < b for a, b in pairwise([-np.inf, *cuts, np.inf])):
        raise SpecError("cut() needs rising numbers, as in `cut(age, [50, 60, 70])`.")
    if operand.domain.date:
        raise SpecError("cut() does not take dates. Subtract one date from another first.")
    ends = ["-inf", *(f"{cut:.15g}" for cut in cuts)]
    labels = [*(f"({low}, {high}]" for low, high in pairwise(ends)), f"({ends[-1]}, inf)"]
    by_code = {float(code): label for code, label in enumerate(labels)}
    domain = Domain(labels=by_code, categorical=True, numeric=False)
    return carrying(np.searchsorted(cuts, as_numbers(operand)), [operand], domain)


_FUNCTIONS: dict[str, Callable[..., Variable]] = {
    "coalesce": _coalesce,
    "cut": _cut,
    "earliest": earliest,
    "latest": _latest,
    "matches": _matches,
    "missing": _missing,
    "round": _round,
}
