"""The test that a term's coefficients are the same in every group."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, median

import numpy as np

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.joint import welch_adjustment
from casecohort_cli.engine.meta import equality_contrasts
from casecohort_cli.estimands.coefficients import chi_square
from casecohort_cli.notices import Notice
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.pooled import BY_RESULT, INTERACTION, GroupEstimate
from casecohort_cli.results.shape import TermTest

# Beyond this, the uncorrected test rejected more than 7% of true nulls in simulations.
_MOST_EXCESS = 0.02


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


def too_ready(rows: Sequence[GroupEstimate], remedy: str) -> Iterator[Notice]:
    """A notice if, uncorrected, a test among these levels would reject far too often.

    Each level's variance is too small by a share that goes as 1/cases. Their errors add up in
    the statistic, whose own spread grows only as the root of their number.
    """
    cases = {row.level: row.cases for row in rows if row.level and row.estimate is not None}
    if len(cases) < 2:
        return
    groups = "results" if rows[0].by == BY_RESULT else f"levels of {rows[0].by!r}"
    excess = math.sqrt(len(cases) - 1) * fmean(1 / max(count, 1) for count in cases.values())
    if excess > _MOST_EXCESS:
        yield Notice(
            "equality_test_too_ready",
            f"With {len(cases)} {groups}, and a median of "
            f"{median(cases.values()):,.0f} cases in each, the test that they are equal rejects "
            f"too often, and the pooled intervals are too narrow. {remedy}",
        )


def _harmonic_df(rows: Sequence[Estimate]) -> float:
    """Infinite for rows whose intervals use the normal."""
    inverse = sum(1 / (row.df * _stretch(row)) for row in rows if row.df)
    return len(rows) / inverse if inverse else np.inf


def _stretch(row: Estimate) -> int:
    """From a row's `df` to Satterthwaite's, 2V²/Var(V), on which Welch's test is built.

    The correction's (Σv²)²/Σv⁴ is V² over a bound on Var(V), and so at most half of that. Its
    margin suits one interval, but would add up over many levels. Rubin's need no change.
    """
    return 2 if row.imputed_share is None else 1
