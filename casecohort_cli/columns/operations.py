"""Arithmetic, comparison and logic on variables, with blanks and impossible values carried on."""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from casecohort_cli.columns.variables import DAYS_IN_A_YEAR, Domain, Variable
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import SpecError

_OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power},
    **{ast.UAdd: np.positive, ast.USub: np.negative},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{"log": np.log, "log2": np.log2, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt},
    **{"abs": np.abs, "floor": np.floor},
    "years": lambda days: days / DAYS_IN_A_YEAR,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
# Whether the result is a date, for each operation that dates allow, by which operands are dates.
_ON_DATES = {
    (ast.Add, True, False): True,
    (ast.Add, False, True): True,
    (ast.Sub, True, False): True,
    (ast.Sub, True, True): False,
}


def carrying(values: Any, operands: Sequence[Variable], domain: Domain | None = None) -> Variable:
    """Pass on the operands' missing and impossible values, and mark any new impossible ones."""
    result = np.where(np.isfinite(values), values, np.inf)
    for operand in operands:
        result = np.where(np.isinf(operand.values), np.inf, result)
    for operand in operands:
        result = np.where(operand.known, result, np.nan)
    return Variable(result, domain or Domain())


def as_numbers(operand: Variable) -> Floats:
    """Its values, unless it holds text."""
    if not operand.domain.numeric:
        example = next(iter(operand.domain.labels.values()), "")
        found = "an id" if operand.domain.identifies else f"text such as {example!r}"
        raise SpecError(f"{found} is no number. Compare it with `==`, `!=` or `in`.")
    return operand.values


def dates_read(operands: Sequence[Variable]) -> Sequence[Variable]:
    """Quoted text beside a date is a date."""
    dated = next((operand for operand in operands if operand.domain.date), None)
    return [_constant_in(dated, one) if dated and is_text(one) else one for one in operands]


def arithmetic(operation: Any, operands: Sequence[Variable]) -> Variable:
    """`operation` is an operator's class in `ast`, or the name of a function of numbers."""
    operands = dates_read(operands)
    dates = [operand.domain.date for operand in operands]
    date = _ON_DATES.get((operation, *dates))  # type: ignore[arg-type]
    if operation in ("min", "max") and all(dates):
        date = True
    if any(dates) and date is None:
        raise SpecError(
            "dates allow only date - date, date + days, date - days, min, max, earliest, latest "
            "and coalesce."
        )
    values = _OPERATIONS[operation](*map(as_numbers, operands))
    return carrying(values, operands, Domain(date=bool(date)))


def as_truth(operand: Variable) -> Floats:
    """Its values, which must be 1, 0, blank or impossible."""
    values = operand.values
    if not operand.domain.numeric or (np.isfinite(values) & (values != 0) & (values != 1)).any():
        raise SpecError("`and`, `or`, `not` and `if` need a comparison, or a column of 1 and 0.")
    return values


def logic(operands: Sequence[Variable], decisive: bool) -> Variable:
    """One true settles `or`, and one false settles `and`, even beside a missing value."""
    settled = reduce(np.logical_or, [as_truth(operand) == decisive for operand in operands])
    return Variable(np.where(settled, decisive, carrying(1.0 - decisive, operands).values))


def is_text(operand: Variable) -> bool:
    """Whether it is quoted text, rather than a column."""
    return not operand.values.ndim and not operand.domain.numeric


def _constant_in(column: Variable, constant: Variable) -> Variable:
    """A constant in the column's codes. A level that does not exist is surely a slip."""
    recoded = Variable(constant.values.reshape(1), constant.domain).recoded(column.domain)
    if np.isinf(recoded.values[0]):
        level = constant.domain.name(float(constant.values))
        advice = "Write a date as '2001-01-31'." if column.domain.date else column.advice(level)
        raise SpecError(f"the column has no value {level!r}. {advice}")
    return Variable(recoded.values.reshape(()), column.domain)


def compare(test: Any, left: Variable, right: Variable) -> Variable:
    """`test` is a comparison's class in `ast`."""
    by_label = (
        test in (ast.Eq, ast.NotEq) and left.domain.has_number_labels and not right.values.ndim
    )
    alike = left.domain.numeric and right.domain.numeric and left.domain.date == right.domain.date
    if by_label or not alike:
        if left.values.ndim and not right.values.ndim:
            right = _constant_in(left, right)
        elif right.values.ndim and not left.values.ndim:
            left = _constant_in(right, left)
        else:
            left, right = on_one_scale(left, right)
    if test not in (ast.Eq, ast.NotEq):
        as_numbers(left)
    return carrying(_OPERATIONS[test](left.values, right.values), [left, right])


def on_one_scale(first: Variable, second: Variable) -> tuple[Variable, Variable]:
    """Both as numbers, both as dates, or both as levels of one sorted list."""
    pair = first, second
    if first.domain.date != second.domain.date or (
        first.domain.numeric != second.domain.numeric
        and not (first.domain.categorical and second.domain.categorical)
    ):
        raise SpecError("the two sides must both be numbers, both be dates or both be text.")
    if first.domain == second.domain:
        return pair
    if first.domain.numeric and second.domain.numeric:
        domain = Domain(date=first.domain.date)
        return Variable(first.values, domain), Variable(second.values, domain)
    labels = sorted({label for one in pair for label in one.domain.labels.values()})
    by_code = {float(code): label for code, label in enumerate(labels)}
    identifies = first.domain.identifies or second.domain.identifies
    domain = Domain(labels=by_code, categorical=True, numeric=False, identifies=identifies)
    return first.recoded(domain), second.recoded(domain)
