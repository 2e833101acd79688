"""Codes that start with an event's code, and are read as censored all the same."""

import ast
import re
from collections.abc import Iterator, Sequence

from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import Level, Variable
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import first_few
from casecohort_cli.notices import Notice
from casecohort_cli.spec.expressions import parse_expression


def forgotten_subcodes(reader: ColumnReader, outcome: Outcome) -> Iterator[Notice]:
    """Of the values that `status` lists, or that its condition compares a column with."""
    for column, listed, censored, remedy in _listings(reader, outcome):
        variable = reader.data.get(column)
        if variable.domain.identifies or variable.domain.date:
            continue
        for level in listed:
            code = str(level)
            subcodes = _subcodes(variable, code, censored)
            if subcodes:
                yield Notice(
                    "subcode_censored",
                    f"{column!r} also holds {first_few(subcodes, repr)}, which start with "
                    f"{code!r} and are read as censored. To count them, write "
                    f"{remedy.format(code=code, column=column)}. If only {code!r} is meant, "
                    f"`matches({column}, '{code}')` says so.",
                )


def _listings(
    reader: ColumnReader, outcome: Outcome
) -> Iterator[tuple[str, Sequence[Level], Bools, str]]:
    """Each column that is compared with codes, the codes, the censored rows, and a remedy."""
    status = reader.spec.status
    if status.column is None:
        return
    censored = ~outcome.case & ~outcome.competing
    if status.event:
        yield status.column, [*status.event, *status.competing], censored, '"{code}*"'
        return
    data = reader.data
    for text in data.inputs([status.column]):
        nodes = () if data.is_column(text) else parse_expression(text).nodes
        for node in nodes:
            if isinstance(node, ast.Compare) and isinstance(node.ops[0], ast.Eq | ast.In):
                right = node.comparators[0]
                items = getattr(right, "elts", [right])
                codes = [item.value for item in items if isinstance(item, ast.Constant)]
                if isinstance(node.left, ast.Name):
                    listed = [code for code in codes if isinstance(code, int | float | str)]
                    yield node.left.id, listed, censored, "`matches({column}, '{code}*')`"


def _subcodes(variable: Variable, code: str, rows: Bools) -> list[str]:
    """`I21.9` and `I219` under `I21`, and `MI, fatal` under `MI`; but not 10 under 1."""
    if code.replace(".", "").isdigit() and len(code) < 3:
        return []
    has_digit = any(character.isdigit() for character in code)
    follows = r".+" if has_digit and len(code) >= 3 else r"[^a-z0-9_].*"
    pattern = re.compile(re.escape(code) + follows, re.IGNORECASE)
    return list(filter(pattern.fullmatch, map(variable.domain.name, variable.levels(rows))))
