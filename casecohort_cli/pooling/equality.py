"""The test that a term's coefficients are the same in every group."""

from collections.abc import Mapping, Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.joint import welch_adjustment
from casecohort_cli.engine.meta import equality_contrasts
from casecohort_cli.estimands.coefficients import chi_square
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.pooled import INTERACTION
from casecohort_cli.results.shape import TermTest


def equality_test(
    by: str,
    term: str,
    names: Sequence[str],
    groups: Sequence[Mapping[str, Estimate]],
    covariance: Floats | None,
) -> TermTest:
    """Of the coefficients `names`, each among the groups that have it.

    Each group maps names to rows. `covariance` is of all their rows, end to end; without it
    there is no statistic.
    """
    present = np.array([[name in rows for name in names] for rows in groups], dtype=bool)
    present = present.reshape(len(groups), len(names))
    contrasts = equality_contrasts(present)
    if covariance is None or not len(contrasts):
        return TermTest(
            kind=INTERACTION, by=by, name=term, statistic=None, df=len(contrasts), p_value=None
        )
    cells = [(group, name) for group, rows in enumerate(groups) for name in rows]
    # From the rows that there are to the grid of groups and names, with 0 where there is none.
    grid = [(group, name) for group in range(len(groups)) for name in names]
    to_grid = np.array([[cell == place for cell in cells] for place in grid], dtype=float)
    estimates = to_grid @ np.array([groups[group][name].estimate for group, name in cells])
    covariance = to_grid @ covariance @ to_grid.T
    inflation = 1.0
    df = None
    own_df = np.array([_harmonic_df([rows[n] for n in names if n in rows]) for rows in groups])
    if np.isfinite(own_df).any():
        inflation, denominator_df = welch_adjustment(contrasts, covariance, own_df)
        df = np.full(len(contrasts), denominator_df)
    found = chi_square(
        term, contrasts @ estimates, inflation * contrasts @ covariance @ contrasts.T, df
    )
    return TermTest(kind=INTERACTION, by=by, **vars(found))


def _harmonic_df(rows: Sequence[Estimate]) -> float:
    """Infinite for rows whose intervals use the normal."""
    inverse = sum(1 / row.df for row in rows if row.df)
    return len(rows) / inverse if inverse else np.inf
