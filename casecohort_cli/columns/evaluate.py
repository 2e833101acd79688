"""The value of a checked expression, one array operation per node.

A missing input gives a missing result. An impossible one, such as the log of zero, gives infinity,
which sticks unless `if`, `and` or `or` passes it by; it is an error only on a row that is used.
"""

import ast
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import SpecError
from casecohort_cli.spec.expressions import Expression

_OPERATIONS: dict[Any, Callable[..., Any]] = {
    **{ast.Add: np.add, ast.Sub: np.subtract, ast.Mult: np.multiply, ast.Div: np.divide},
    **{ast.FloorDiv: np.floor_divide, ast.Mod: np.mod, ast.Pow: np.power},
    **{ast.UAdd: np.positive, ast.USub: np.negative},
    **{ast.Eq: np.equal, ast.NotEq: np.not_equal, ast.Lt: np.less, ast.LtE: np.less_equal},
    **{ast.Gt: np.greater, ast.GtE: np.greater_equal},
    **{"log": np.log, "log2": np.log2, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt},
    **{"abs": np.abs, "floor": np.floor},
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


def evaluate(expression: Expression, column: Callable[[str], Variable], rows: int) -> Variable:
    """The expression's value on every row. `column` gives the variable behind a name."""
    evaluation = _Evaluation(column)
    with np.errstate(all="ignore"):
        for node in expression.nodes:
            if not isinstance(node, ast.List | ast.Tuple):
                evaluation.done[id(node)] = evaluation.visit(node)
    result = evaluation.done[id(expression.nodes[-1])]
    return Variable(np.broadcast_to(result.values, rows), result.domain)


class _Evaluation(ast.NodeVisitor):
    """Children are done before their parents, so a long expression needs no deep recursion."""

    def __init__(self, column: Callable[[str], Variable]) -> None:
        self.column = column
        self.done: dict[int, Variable] = {}

    def of(self, *nodes: ast.expr) -> list[Variable]:
        """The nodes' values, with lists spread out."""
        items = [item for node in nodes for item in getattr(node, "elts", [node])]
        return [self.done[id(item)] for item in items]

    def visit_Name(self, node: ast.Name) -> Variable:
        return self.column(node.id)

    def visit_Constant(self, node: ast.Constant) -> Variable:
        if isinstance(node.value, str):
            domain = Domain(labels={0.0: node.value}, categorical=True, numeric=False)
            return Variable(np.zeros(()), domain)
        return Variable(np.array(node.value, dtype=float))

    def visit_BinOp(self, node: ast.BinOp) -> Variable:
        return _arithmetic(type(node.op), self.of(node.left, node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Variable:
        operand = self.of(node.operand)
        if isinstance(node.op, ast.Not):
            return _carrying(_truth(operand[0]) == 0, operand)
        return _arithmetic(type(node.op), operand)

    def visit_BoolOp(self, node: ast.BoolOp) -> Variable:
        return _logic(self.of(*node.values), decisive=isinstance(node.op, ast.Or))

    def visit_Compare(self, node: ast.Compare) -> Variable:
        steps = []
        sides = pairwise([node.left, *node.comparators])
        for operator, (left, right) in zip(node.ops, sides, strict=True):
            kind, items = type(operator), self.of(right)
            test = {ast.In: ast.Eq, ast.NotIn: ast.NotEq}.get(kind, kind)
            if test is not kind and not isinstance(right, ast.List | ast.Tuple):
                raise SpecError("`in` needs a list, as in `stage in [1, 2]`.")
            tests = [_compare(test, self.of(left)[0], item) for item in items]
            steps.append(_logic(tests, decisive=kind is ast.In))
        return _logic(steps, decisive=False)

    def visit_IfExp(self, node: ast.IfExp) -> Variable:
        test = _truth(self.of(node.test)[0])
        yes, no = _on_one_scale(*_dates_read(self.of(node.body, node.orelse)))
        chosen = np.where(test == 1, yes.values, np.where(test == 0, no.values, test))
        return Variable(chosen, yes.domain)

    def visit_Call(self, node: ast.Call) -> Variable:
        name, operands = getattr(node.func, "id", ""), self.of(*node.args)
        if name == "missing":
            return Variable(np.where(np.isinf(operands[0].values), np.inf, ~operands[0].known))
        return _cut(operands[0], operands[1:]) if name == "cut" else _arithmetic(name, operands)


def _carrying(values: Any, operands: Sequence[Variable], domain: Domain | None = None) -> Variable:
    """Pass on the operands' missing and impossible values, and mark any new impossible ones."""
    result = np.where(np.isfinite(values), values, np.inf)
    for operand in operands:
        result = np.where(np.isinf(operand.values), np.inf, result)
    for operand in operands:
        result = np.where(operand.known, result, np.nan)
    return Variable(result, domain or Domain())


def _numbers(operand: Variable) -> Floats:
    if not operand.domain.numeric:
        example = next(iter(operand.domain.labels.values()), "")
        found = "an id" if operand.domain.identifies else f"text such as {example!r}"
        raise SpecError(f"{found} is no number. Compare it with `==`, `!=` or `in`.")
    return operand.values


def _dates_read(operands: Sequence[Variable]) -> Sequence[Variable]:
    """Quoted text beside a date is a date."""
    dated = next((operand for operand in operands if operand.domain.date), None)
    return [_constant_in(dated, one) if dated and _is_text(one) else one for one in operands]


def _arithmetic(operation: Any, operands: Sequence[Variable]) -> Variable:
    operands = _dates_read(operands)
    dates = [operand.domain.date for operand in operands]
    date = _ON_DATES.get((operation, *dates))  # type: ignore[arg-type]
    if operation in ("min", "max") and all(dates):
        date = True
    if any(dates) and date is None:
        raise SpecError("dates allow only date - date, date + days, date - days, min and max.")
    values = _OPERATIONS[operation](*map(_numbers, operands))
    return _carrying(values, operands, Domain(date=bool(date)))


def _truth(operand: Variable) -> Floats:
    values = operand.values
    if not operand.domain.numeric or (np.isfinite(values) & (values != 0) & (values != 1)).any():
        raise SpecError("`and`, `or`, `not` and `if` need a comparison, or a column of 1 and 0.")
    return values


def _logic(operands: Sequence[Variable], decisive: bool) -> Variable:
    """One true settles `or`, and one false settles `and`, even beside a missing value."""
    settled = reduce(np.logical_or, [_truth(operand) == decisive for operand in operands])
    return Variable(np.where(settled, decisive, _carrying(1.0 - decisive, operands).values))


def _is_text(operand: Variable) -> bool:
    return not operand.values.ndim and not operand.domain.numeric


def _constant_in(column: Variable, constant: Variable) -> Variable:
    """A constant in the column's codes. A level that does not exist is surely a slip."""
    recoded = Variable(constant.values.reshape(1), constant.domain).recoded(column.domain)
    if np.isinf(recoded.values[0]):
        level = constant.domain.name(float(constant.values))
        advice = "Write a date as '2001-01-31'." if column.domain.date else column.advice(level)
        raise SpecError(f"the column has no value {level!r}. {advice}")
    return Variable(recoded.values.reshape(()), column.domain)


def _compare(test: Any, left: Variable, right: Variable) -> Variable:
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
            left, right = _on_one_scale(left, right)
    if test not in (ast.Eq, ast.NotEq):
        _numbers(left)
    return _carrying(_OPERATIONS[test](left.values, right.values), [left, right])


def _on_one_scale(first: Variable, second: Variable) -> tuple[Variable, Variable]:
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


def _cut(operand: Variable, points: Sequence[Variable]) -> Variable:
    """Bands that include their upper end."""
    cuts = [float(_numbers(point)) for point in points if not point.values.ndim]
    if len(cuts) < len(points) or not all(a < b for a, b in pairwise([-np.inf, *cuts, np.inf])):
        raise SpecError("cut() needs rising numbers, as in `cut(age, [50, 60, 70])`.")
    if operand.domain.date:
        raise SpecError("cut() does not take dates. Subtract one date from another first.")
    ends = ["-inf", *(f"{cut:.15g}" for cut in cuts)]
    labels = [*(f"({low}, {high}]" for low, high in pairwise(ends)), f"({ends[-1]}, inf)"]
    by_code = {float(code): label for code, label in enumerate(labels)}
    domain = Domain(labels=by_code, categorical=True, numeric=False)
    return _carrying(np.searchsorted(cuts, _numbers(operand)), [operand], domain)
