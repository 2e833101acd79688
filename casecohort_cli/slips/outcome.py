"""An outcome that marks the wrong people."""

import ast
import re
from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import Level, Variable
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.slips.members import share
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.covariates import Covariate

_FEWEST = 5
_CENSORING = re.compile(r"cnsr|cens|alive|event_?free", re.IGNORECASE)


def outcome_slips(
    reader: ColumnReader, outcome: Outcome, drawn: Bools | None, covariates: Sequence[Covariate]
) -> Iterator[Notice]:
    """`drawn` marks the subcohort, if there is one."""
    yield from _forgotten_subcodes(reader, outcome)
    assays = [covariate.known for covariate in covariates if not covariate.in_phase_one]
    vouched_for = False
    if drawn is not None:
        vouched_for = _check_against_assays(reader, outcome.case, drawn, assays)
    if not vouched_for:
        yield from _named_for_censoring(reader, outcome.case)


def _check_against_assays(
    reader: ColumnReader, case: Bools, drawn: Bools, assays: Sequence[Bools]
) -> bool:
    """Outside the subcohort only cases are measured. Whether some assay bears that out."""
    cases = case & ~drawn
    others = ~case & ~drawn
    if np.count_nonzero(others) < _FEWEST:
        return False
    rates = [(share(known, cases), share(known, others)) for known in assays]
    # Reversed, the "cases" are the true non-cases, who are many.
    are_many = np.count_nonzero(case) > 0.5 * np.count_nonzero(others)
    is_telling = np.count_nonzero(cases) >= _FEWEST or _lacks_unsampled_rows(reader)
    for of_cases, of_others in rates:
        if are_many and is_telling and of_others > 0.5 and of_cases < 0.2 * of_others:
            raise DataError(
                f"{reader.file}: the status seems to be the wrong way round. Outside the "
                f"subcohort, the phase-two terms are known for {of_cases:.0%} of the cases and "
                f"{of_others:.0%} of the others. {_how_to_reverse(reader)}"
            )
    return any(of_cases > 2 * of_others for of_cases, of_others in rates)


def _lacks_unsampled_rows(reader: ColumnReader) -> bool:
    """Then every row outside the subcohort should be a case."""
    sampling = reader.spec.sampling
    if sampling is None or sampling.certain or sampling.cohort_size is None:
        return False
    return sum(sampling.cohort_size.values()) > reader.data.rows


def _how_to_reverse(reader: ColumnReader) -> str:
    status = reader.spec.status
    if status.column is None or status.event:
        return "Check which value or date marks the event."
    if reader.data.is_column(status.column):
        value = reader.data.get(status.column).domain.name(0.0)
        return f"Write `status: {{column: {status.column}, event: [{value}]}}`."
    return f"Write `status: not ({status.column})`."


def _named_for_censoring(reader: ColumnReader, case: Bools) -> Iterator[Notice]:
    status = reader.spec.status
    column = status.column or ""
    is_flag = not status.event and reader.data.is_column(column)
    if is_flag and _CENSORING.search(column) and case.mean() > 0.5:
        yield Notice(
            "status_may_be_reversed",
            f"By {column!r}, {case.mean():.0%} of the rows are cases, and its name suggests that "
            f"it is the wrong way round. {_how_to_reverse(reader)} If 1 does mark a case, "
            "`event: [1]` ends this warning.",
        )


def _forgotten_subcodes(reader: ColumnReader, outcome: Outcome) -> Iterator[Notice]:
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
