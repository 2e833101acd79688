"""The phase-three strata of a spec that names none."""

from dataclasses import replace

import numpy as np

from casecohort_cli.columns.strata import Strata, group
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.design.base import SamplingDesign
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.quick_dataclass import dataclass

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
        rows = np.flatnonzero(design.sampled)
        sampling = design.strata.take(rows)
        domain = Domain(labels=dict(enumerate(sampling.names)), categorical=True)
        status = Variable(design.case[rows].astype(float), _STATUS)
        stratum = Variable(sampling.index.astype(float), domain)
        cells = group([status, stratum], np.ones(len(rows), dtype=bool))
        index = np.zeros(len(design.case), dtype=np.intp)
        index[rows] = cells.index
        of_cases, sampling_stratum = np.array(cells.codes, dtype=np.intp).T
        drawn = design.drawn[rows]
        total_weight = sampling.count(design.weight[rows] * drawn)
        mean_weight = total_weight / np.maximum(sampling.count(drawn), 1)
        log_weight = np.log(np.maximum(mean_weight, 1))[sampling_stratum]
        return cls(replace(cells, index=index), of_cases == 1, log_weight)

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
