"""One variant's model, and the way that each marker takes to its fit.

A block of markers is fitted at once where that is possible. A marker that the block leaves goes to
`fit_model`, as in `fit`.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.model.added_terms import AddedTerms
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.scanning.null_model import NullModel
from casecohort_cli.scanning.remembered import ByBlanks


@dataclass(frozen=True)
class MarkerModel:
    """One variant's model without its marker. It travels to each worker."""

    phase_two: PhaseTwo
    usable: Bools  # the rows that a marker may have
    confidence: float
    start: Floats  # the other terms' coefficients
    block_size: int  # the markers that are fitted at once; 1 if blocks do not cover the model

    def fit_block(self, markers: Sequence[AddedTerms | None]) -> list[FittedModel | None]:
        """The plain fits that come quickly. The rest are None, and need `fit_alone`."""
        covariates = [one.covariates[0] for one in markers if one is not None]
        if self.block_size == 1 or not covariates:
            return [None] * len(markers)
        # People who were never assayed leave the null model too, so they are no marker's blanks.
        assayed = np.any([one.known for one in covariates], axis=0)
        null = self._null_on(assayed & self.usable)
        if null is None:
            return [None] * len(markers)
        found = iter(null.fit(covariates))
        return [None if one is None else next(found) for one in markers]

    def fit_alone(self, marker: AddedTerms, start: Floats | None = None) -> FittedModel:
        """As `fit` would, from a `start` for all of β if one is known."""
        without = self._sample_on(marker.known & self.usable)
        sample = marker.added_to(without)
        before = len(without.names)
        # Blanks may take a level of another term away, and the start then does not fit.
        if start is None and before == len(self.start):
            start = np.append(self.start, np.zeros(len(sample.names) - before))
        return fit_model(sample, start, slice(before, None))

    @cached_property
    def _sample_on(self) -> ByBlanks[AnalysisSample]:
        return ByBlanks(lambda known: AnalysisSample(self.phase_two, known=known))

    @cached_property
    def _null_on(self) -> ByBlanks[NullModel | None]:
        return ByBlanks(self._null_model, most=2)

    def _null_model(self, known: Bools) -> NullModel | None:
        try:
            return NullModel(self.phase_two, known, self.start)
        except (CaseCohortError, np.linalg.LinAlgError):  # each marker's own fit will say why
            return None
