"""The variance that a planned subcohort would give."""

import numpy as np


def planned_variance(influence, certain, stratum, sizes, auxiliary=None):
    """The whole cohort's variance of each estimate, and that with `sizes[level]` rows drawn."""
    n = len(influence)
    whole = n / (n - 1) * (influence**2).sum(axis=0)
    return whole, whole + added_variance(influence, certain, stratum, sizes, auxiliary)


def added_variance(influence, certain, stratum, sizes, auxiliary=None):
    if auxiliary is not None:
        influence = influence - auxiliary @ np.linalg.lstsq(auxiliary, influence)[0]
    influence = np.where(certain[:, None], 0.0, influence)
    added = 0.0
    for level, m in sizes.items():
        rows = influence[stratum == level]
        added = added + len(rows) * (len(rows) / m - 1) * rows.var(axis=0, ddof=1)
    return added
