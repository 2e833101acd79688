"""Whose weight a case would have had, had it not been a case."""

import numpy as np

from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.engine.small_sample.own_weight import Peers
from casecohort_cli.model.sample import AnalysisSample


def peers_of(sample: AnalysisSample) -> Peers:
    """The drawn non-cases; in a whole cohort, all non-cases, who may be weighted for blanks."""
    design = sample.phase_two.design
    rows = design.drawn & ~design.case
    if not rows.any():
        rows = ~design.case
    return Peers(rows & sample.analysed, _strata_but_for_status(design), sample.weights)


def _strata_but_for_status(design: SamplingDesign) -> Ints:
    """The sampling strata, leaving out any column that only tells cases from the rest."""
    strata = design.strata
    codes = np.array(strata.codes, dtype=float).reshape(len(strata), -1)
    has_cases = strata.count(design.case) > 0
    has_others = strata.count(~design.case) > 0
    shared = [np.isin(column[has_cases], column[has_others]).any() for column in codes.T]
    if all(shared):
        return strata.index
    merged = np.unique(codes * shared, axis=0, return_inverse=True)[1]
    return np.asarray(merged.ravel()[strata.index])
