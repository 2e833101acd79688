"""The nested case-control designs of a plan, one for each number of controls a case."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.design.control_frame import read_eligibility, read_endpoint
from casecohort_cli.design.nested import NestedDesign
from casecohort_cli.design.nested_checks import share_of_risk_sets, unreachable
from casecohort_cli.engine import planning
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.nested.inclusion import Inclusion, include
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.sections.sampling import SamplingSection


@dataclass(frozen=True)
class NestedOptions:
    """Each design's probabilities, on a complete cohort. A plan may have none."""

    sampling: SamplingSection
    certain: Bools
    inclusions: dict[int, Inclusion]  # by the number of controls a case

    @classmethod
    def read(
        cls, reader: ColumnReader, sampling: SamplingSection, certain: Bools, numbers: Sequence[int]
    ) -> "NestedOptions":
        """With the matching that `sampling` states."""
        if not numbers:
            return cls(sampling, certain, {})
        eligibility = read_eligibility(reader, sampling, read_endpoint(reader, sampling))
        return cls(sampling, certain, {number: include(eligibility, number) for number in numbers})

    def cautions(self, cohort: Cohort) -> Iterator[Notice]:
        """Whether the matching leaves people out, whatever the number of controls."""
        if self.inclusions:
            never = (self.inclusions[min(self.inclusions)].probability <= 0) & ~self.certain
            yield from unreachable(cohort, share_of_risk_sets(cohort), never)

    def assays(self, per_case: int) -> float:
        """The expected number of different people to measure."""
        return float(np.where(self.certain, 1, self.inclusions[per_case].probability).sum())

    def added(self, influence: Floats, auxiliary: Floats | None) -> dict[int, Floats]:
        """What each design adds to the variances of estimates with this (k, rows) influence."""
        if not self.inclusions:
            return {}
        left = planning.left_to_sampling(influence, auxiliary, self.certain)
        return {number: one.added_variance(left) for number, one in self.inclusions.items()}

    def draw(self, per_case: int, case: Bools, random: np.random.Generator) -> NestedDesign:
        """One sample by this design."""
        inclusion = self.inclusions[per_case]
        member = np.zeros(len(case), dtype=bool)
        member[list(chain.from_iterable(inclusion.eligibility.draw(per_case, random)))] = True
        return NestedDesign.of(self.sampling, inclusion, case, self.certain, member)
