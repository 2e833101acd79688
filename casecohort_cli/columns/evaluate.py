"""The value of a checked expression, one array operation per node.

A missing input gives a missing result. An impossible one, such as the log of zero, gives infinity,
which sticks unless `if`, `and` or `or` passes it by; it is an error only on a row that is used.
"""

import ast
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from casecohort_cli.columns.functions import call
from casecohort_cli.columns.operations import (
    arithmetic,
    as_truth,
    carrying,
    compare,
    dates_read,
    logic,
    on_one_scale,
)
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.errors import SpecError
from casecohort_cli.spec.expressions import Expression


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
        return arithmetic(type(node.op), self.of(node.left, node.right))

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Variable:
        operand = self.of(node.operand)
        if isinstance(node.op, ast.Not):
            return carrying(as_truth(operand[0]) == 0, operand)
        return arithmetic(type(node.op), operand)

    def visit_BoolOp(self, node: ast.BoolOp) -> Variable:
        return logic(self.of(*node.values), decisive=isinstance(node.op, ast.Or))

    def visit_Compare(self, node: ast.Compare) -> Variable:
        steps = []
        sides = pairwise([node.left, *node.comparators])
        for operator, (left, right) in zip(node.ops, sides, strict=True):
            kind = type(operator)
            items = self.of(right)
            test = {ast.In: ast.Eq, ast.NotIn: ast.NotEq}.get(kind, kind)
            if test is not kind and not isinstance(right, ast.List | ast.Tuple):
                raise SpecError("`in` needs a list, as in `stage in [1, 2]`.")
            tests = [compare(test, self.of(left)[0], item) for item in items]
            steps.append(logic(tests, decisive=kind is ast.In))
        return logic(steps, decisive=False)

    def visit_IfExp(self, node: ast.IfExp) -> Variable:
        test = as_truth(self.of(node.test)[0])
        yes, no = on_one_scale(*dates_read(self.of(node.body, node.orelse)))
        chosen = np.where(test == 1, yes.values, np.where(test == 0, no.values, test))
        return Variable(chosen, yes.domain)

    def visit_Call(self, node: ast.Call) -> Variable:
        return call(getattr(node.func, "id", ""), self.of(*node.args))
