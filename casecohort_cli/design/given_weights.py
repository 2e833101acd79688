"""Checks of weights that the user supplies, in either phase."""

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools, Floats

LEAST_WEIGHT = 1 - 1e-9


def refuse_probabilities(
    reader: ColumnReader, name: str, weights: Floats, rows: Bools, chosen: str
) -> None:
    """Refuse a weight below 1 on these rows. `chosen` is `drawn` or `measured`."""
    remedy = f"Are these probabilities? A weight is 1 over the chance of being {chosen}."
    reader.reject(rows & (weights < LEAST_WEIGHT), f"{name} is below 1", remedy, Variable(weights))


def mismatch(implied: Floats, known: Floats, variance: Floats) -> tuple[Bools, bool]:
    """The strata whose weights miss their count, and whether by far. Far misses hide mild ones."""
    ratio = np.maximum(implied / np.maximum(known, 1), known / np.maximum(implied, 1))
    gap = np.abs(implied - known) / np.sqrt(variance + 1)
    far = (ratio > 2) & (gap > 5)
    if far.any():
        return far, True
    return (ratio > 1.05) & (gap > 3.5), False


def stand_for_absent_cases(case: Bools, measured: Bools, weight: Floats) -> bool:
    """Whether the `measured` cases' weights stand for cases that are not rows of the file.

    They do if they exceed 1 though every case is measured, or if they imply more unmeasured
    cases than the file has, beyond chance.
    """
    weights = weight[case & measured]
    implied = (weights - 1).sum()
    unmeasured = np.count_nonzero(case & ~measured)
    if not unmeasured:
        return bool(implied > 1e-6 * len(weights))
    return bool(implied - unmeasured > 3.5 * np.sqrt(weights @ (weights - 1) + 1))
