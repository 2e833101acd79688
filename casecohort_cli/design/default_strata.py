"""The phase-three strata of a spec that names none."""

from dataclasses import dataclass

import numpy as np

from casecohort_cli.columns.strata import Strata, group
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.engine.arrays import Bools, Floats, Ints

CASE_STATUS = "case status"
_STATUS = Domain(labels={0.0: "non-cases", 1.0: "cases"}, categorical=True)


def by_status(design: SamplingDesign) -> Strata:
    """The sampled non-cases, and the cases."""
    return group([Variable(design.case.astype(float), _STATUS)], design.sampled)


@dataclass(frozen=True)
class DefaultStrata:
    """Case status crossed with the sampling strata, and a fallback for a cell left unmeasured."""

    strata: Strata
    of_cases: Bools  # for each cell
    log_weight: Floats  # of the rows drawn from each cell's sampling stratum

    @classmethod
    def of(cls, design: SamplingDesign) -> "DefaultStrata":
        """The cells that hold a sampled row."""
        sampling = design.strata
        domain = Domain(labels=dict(enumerate(sampling.names)), categorical=True)
        status = Variable(design.case.astype(float), _STATUS)
        strata = group([status, Variable(sampling.index.astype(float), domain)], design.sampled)
        of_cases, sampling_stratum = np.array(strata.codes, dtype=np.intp).T
        total_weight = sampling.count(design.weight * design.drawn)
        mean_weight = total_weight / np.maximum(sampling.count(design.drawn), 1)
        return cls(strata, of_cases == 1, np.log(np.maximum(mean_weight, 1))[sampling_stratum])

    def hosts(self, empty: Bools, measured: Floats) -> Ints:
        """The cell in which each is weighted: itself, unless it is `empty` and another can serve.

        That is the cell of the same status whose sampling fraction is nearest, and of several the
        one with the most rows `measured`. Merging no more than that keeps the other cells right.
        """
        hosts = np.arange(len(empty))
        for cell in np.flatnonzero(empty):
            able = np.flatnonzero((self.of_cases == self.of_cases[cell]) & (measured > 0))
            if len(able):
                distance = np.abs(self.log_weight[able] - self.log_weight[cell]).round(9)
                hosts[cell] = able[np.lexsort((-measured[able], distance))[0]]
        return hosts
