"""Exclusions that would break the design: it must be known of everyone whether they leave."""

import ast
from collections.abc import Iterator

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import CaseCohortError, Problems, counted
from casecohort_cli.notices import Notice
from casecohort_cli.slips.members import drawing_column, marked_as_drawn, share
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.covariates import read_covariates

# An assay is filled on at least the first share of the drawn non-cases. The unsampled have it
# at less than the second share of that rate, since a few may be measured for other ends.
_MOSTLY_FILLED = 0.5
_STRAY = 0.3
_FEWEST_UNSAMPLED = 10


def check_exclusions(reader: ColumnReader, case: Bools) -> Iterator[Notice]:
    """Refuse a condition on an assay or on the draw. `case` is of the eligible rows."""
    eligibility = reader.data.eligibility
    if eligibility.everyone is None:
        return
    everyone = ColumnReader(eligibility.everyone, reader.variant)
    drawn = marked_as_drawn(everyone)
    if drawn is None:
        drawn = _with_assays(everyone)
    if drawn is None:
        return
    non_case = ~everyone.spread(case, eligibility.kept)
    problems = Problems()
    for name in reader.spec.exclude:
        with problems.gather():
            _refuse_phase_two(everyone, name, drawn & non_case, ~drawn & non_case)
    problems.settle()
    excluded = ~everyone.spread(np.ones_like(case), eligibility.kept)
    yield from _given_sizes(reader, excluded, drawn)


def exclusions_of_blanks(reader: ColumnReader) -> Iterator[Notice]:
    """A code for missing is blank by the time that it is compared, so it equals nothing."""
    for step in reader.data.eligibility.steps:
        if step.rows or not step.undecided or reader.data.is_column(step.condition):
            continue
        nodes = parse_expression(step.condition).nodes
        comparisons = (node for node in nodes if isinstance(node, ast.Compare))
        if any(isinstance(test, ast.Eq | ast.In) for node in comparisons for test in node.ops):
            yield Notice(
                "exclusion_removes_nobody",
                f"The exclusion {step.name!r} removes nobody, and is blank on "
                f"{counted(step.undecided, 'row')}, which stay. If it names a code for missing, "
                "write `missing(COLUMN)` instead.",
            )


def _with_assays(everyone: ColumnReader) -> Bools | None:
    """Where no column marks the sample, as with a file of sets, its measurements do."""
    sampling = everyone.spec.sampling
    if sampling is None or not sampling.names_a_sample:
        return None
    try:
        assays = [one.known for one in read_covariates(everyone) if not one.in_phase_one]
    except CaseCohortError:
        return None
    return np.logical_and.reduce(assays) if assays else None


def unknown_for_lack_of_assay(
    reader: ColumnReader, condition: str, drawn: Bools, unsampled: Bools
) -> Bools:
    """The unsampled rows on which a condition draws on an assay that they never had.

    `missing(x) or x < 2` is true of all of them, and yet says nothing of where they belong.
    """
    data = reader.data
    unknown = np.zeros(data.rows, dtype=bool)
    for column in filter(data.has, data.inputs([condition])):
        known = data.get(column).known
        if _is_assay(known, drawn, unsampled):
            unknown |= unsampled & ~known
    return unknown


def _is_assay(known: Bools, drawn: Bools, unsampled: Bools) -> bool:
    if np.count_nonzero(unsampled) < _FEWEST_UNSAMPLED:
        return False
    filled = share(known, drawn)
    return bool(filled > _MOSTLY_FILLED and share(known, unsampled) < _STRAY * filled)


def _refuse_phase_two(everyone: ColumnReader, name: str, drawn: Bools, unsampled: Bools) -> None:
    data = everyone.data
    remedy = (
        "Removing rows by it would make the weights wrong. Say who stays under `subgroup`, which "
        "leaves the design alone."
    )
    inputs = data.inputs([everyone.spec.exclude[name]])
    for column in filter(data.is_column, inputs):
        if data.same(column, drawing_column(everyone) or ""):
            problem = f"{column!r} marks who was drawn. {remedy}"
            raise everyone.variant.error(("exclude", name), problem)
        if data.has(column) and _is_assay(data.get(column).known, drawn, unsampled):
            problem = f"{column!r} is known only for those who were sampled. {remedy}"
            raise everyone.variant.error(("exclude", name), problem)


def _given_sizes(reader: ColumnReader, excluded: Bools, drawn: Bools) -> Iterator[Notice]:
    """A size in the spec is taken as it stands, so it may still count those who left."""
    sampling = reader.spec.sampling
    assert sampling is not None
    for key, removed, noun in (
        ("cohort_size", excluded, "row"),
        ("subcohort_size", excluded & drawn, "subcohort member"),
    ):
        if getattr(sampling, key) is not None and removed.any():
            yield Notice(
                "size_beside_exclusion",
                f"`exclude` removes {counted(int(removed.sum()), noun)}, and `sampling.{key}` is "
                "used as it stands. It must count only the eligible, or the weights are wrong. "
                "If it counts everyone, say who stays under `subgroup` instead.",
            )
