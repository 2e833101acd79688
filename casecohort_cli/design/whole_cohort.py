"""The design of a study without sampling: every row is certain."""

from functools import cached_property

import numpy as np

from casecohort_cli.columns.strata import one_stratum
from casecohort_cli.design.base import DesignSummary, SamplingDesign
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.weights import IndependentDraws, PairTerm
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Stratum
from casecohort_cli.spec.fields import ALL


@dataclass(frozen=True, kw_only=True)
class WholeCohortDesign(SamplingDesign):
    """Everyone weighs 1, so sampling adds nothing to the variance."""

    @cached_property
    def weight(self) -> Floats:
        return np.ones(len(self.case))

    @property
    def cohort_size(self) -> float:
        return float(len(self.case))

    def pair_term(self) -> PairTerm:
        return IndependentDraws()

    def summary(self) -> DesignSummary:
        size = len(self.case)
        cases = int(self.case.sum())
        row = Stratum(name=ALL, cohort=size, cases=cases, subcohort=size, drawn=0, weight=1.0)
        return DesignSummary("whole_cohort", size, (row,))


def whole_cohort(case: Bools) -> WholeCohortDesign:
    """The design that takes every row."""
    everyone = np.ones_like(case)
    strata = one_stratum(len(case))
    return WholeCohortDesign(case=case, certain=everyone, member=everyone, strata=strata)
