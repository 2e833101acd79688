"""The variance that a planned subcohort would give."""

import numpy as np


def added_variance(influence, certain, stratum, sizes, auxiliary=None):
    """What drawing `sizes[level]` rows of each stratum adds to the whole cohort's variances."""
    if auxiliary is not None:
        influence = influence - auxiliary @ np.linalg.lstsq(auxiliary, influence)[0]
    influence = np.where(certain[:, None], 0.0, influence)
    added = 0.0
    for level, m in sizes.items():
        rows = influence[stratum == level]
        added = added + len(rows) * (len(rows) / m - 1) * rows.var(axis=0, ddof=1)
    return added
