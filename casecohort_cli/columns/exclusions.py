"""The spec's `exclude`: who leaves before anything is counted."""

import numpy as np

from casecohort_cli.columns.data import Eligibility
from casecohort_cli.columns.reader import IMPOSSIBLE, MEND_IMPOSSIBLE, ColumnReader
from casecohort_cli.engine.arrays import Bools
from casecohort_cli.errors import DataError, Problems
from casecohort_cli.results.preparation import Exclusion


def apply_exclusions(everyone: ColumnReader) -> Eligibility:
    """Take the steps in order, on every row of the file."""
    remaining = np.ones(everyone.data.rows, dtype=bool)
    steps = []
    problems = Problems()
    for name in everyone.spec.exclude:
        with problems.gather():
            step, remaining = _take_step(everyone, name, remaining)
            steps.append(step)
    problems.settle()
    return Eligibility(tuple(steps), np.flatnonzero(remaining), everyone.data)


def _take_step(reader: ColumnReader, name: str, remaining: Bools) -> tuple[Exclusion, Bools]:
    key = ("exclude", name)
    condition = reader.spec.exclude[name]
    met = reader.flags(key, condition, rows=False, hint="Write a condition, such as `age < 40`.")
    values = reader.data.get(condition).values
    problem = f"the exclusion {name!r} {IMPOSSIBLE}"
    reader.reject(np.isinf(values) & remaining, problem, MEND_IMPOSSIBLE)
    left = remaining & ~met
    if not left.any():
        raise DataError(
            f"{reader.file}: the exclusion {name!r} leaves nobody. Its condition, {condition!r}, "
            "should be true for those who leave."
        )
    removed = int(np.count_nonzero(remaining & met))
    undecided = int(np.count_nonzero(remaining & np.isnan(values)))
    return Exclusion(name, condition, removed, undecided), left
