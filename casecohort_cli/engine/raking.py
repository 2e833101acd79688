"""Raking: the weights w·exp(Aη) that reproduce the cohort totals of the auxiliary variables A."""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints, independent_columns
from casecohort_cli.errors import FitError
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class Raking:
    """Raked weights, and what the variance needs of the auxiliary variables."""

    weights: Floats  # w*, (kept rows,)
    auxiliary: Floats  # A on the kept rows, (q, kept rows)
    elsewhere: Floats  # (q, q) stand-in rows with the same Σ A A' as the rest of the cohort
    # A on every row of the cohort is `whiten @ of_cohort`.
    whiten: Floats
    of_cohort: Floats


def whitening(auxiliary: Floats) -> Floats:
    """The map that drops redundant columns and makes the rest orthonormal over the cohort."""
    gram = auxiliary @ auxiliary.T / auxiliary.shape[1]
    keep = independent_columns(gram)
    size = np.sqrt(gram.diagonal()[keep])
    factor = np.linalg.cholesky(gram[np.ix_(keep, keep)] / np.outer(size, size))
    return np.linalg.solve(factor, np.eye(len(gram))[keep] / size[:, None])


def rake(auxiliary: Floats, rows: Ints, weights: Floats) -> Raking:
    """`auxiliary` is (q, cohort). `weights` belong to the kept `rows`, and are 0 if unanalysed."""
    whiten = whitening(auxiliary)
    size = auxiliary.shape[1]
    if not len(whiten):
        raise FitError("Every auxiliary variable is zero. Check `calibration.auxiliary`.")
    kept = whiten @ auxiliary.take(rows, axis=1)
    with np.errstate(all="ignore"):
        raked = _solve(kept * (weights > 0), weights, whiten @ auxiliary.sum(axis=1), size)
    values, vectors = np.linalg.eigh(size * np.eye(len(kept)) - kept @ kept.T)
    elsewhere = vectors * np.sqrt(np.maximum(values, 0) * (len(rows) < size))
    return Raking(raked, kept, elsewhere, whiten, auxiliary)


def _solve(auxiliary: Floats, weights: Floats, totals: Floats, size: int) -> Floats:
    """Damped Newton steps on the convex Σ w·exp(Aη) − η'totals."""
    for _ in range(200):
        gap = totals - auxiliary @ weights
        if np.abs(gap).max() < 1e-12 * size:
            return weights
        step = np.linalg.lstsq((auxiliary * weights) @ auxiliary.T, gap, rcond=1e-13)[0]
        for halvings in range(40):
            change = weights * np.expm1(step @ auxiliary / 2**halvings)
            if change.sum() - step @ totals / 2**halvings <= 1e-14 * size:
                break
        else:
            break
        weights = weights + change
    raise FitError(
        "Calibration cannot reach the cohort's totals: the sample lacks a kind of row that the "
        "cohort has. Try fewer predictors or auxiliary variables, merge rare levels, "
        "use `method: breslow`, or remove `calibration`."
    )
