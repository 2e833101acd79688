"""One variant's model, and the way that each marker takes to its fit.

A block of markers is fitted at once where that is possible. A marker that the block leaves goes to
`fit_model`, as in `fit`. Either way, one that looks like a hit is then checked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.model.added_terms import AddedTerms
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.fitting import fit_model, sample_cautions
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.scanning.block_fits import BlockEstimator, block_estimator, has_blocks
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import Coding, Term

_PATTERNS_REMEMBERED = 4


class RecentSamples:
    """The samples of the last few patterns of blanks, as most markers share one."""

    def __init__(self, phase_two: PhaseTwo, coding: Sequence[Term] | None = None) -> None:
        self._phase_two = phase_two
        self._coding = coding
        self._samples: dict[bytes, AnalysisSample] = {}

    def on(self, known: Bools, held: dict[bytes, AnalysisSample]) -> AnalysisSample:
        """The spec's own terms, on the rows that also have a marker.

        The caller's `held` keeps it, whatever other threads make this object forget.
        """
        pattern = np.packbits(known & self._phase_two.known).tobytes()
        if pattern not in held:
            recent = self._samples.get(pattern)
            held[pattern] = recent or AnalysisSample(self._phase_two, self._coding, known)
            others = [item for item in self._samples.items() if item[0] != pattern]
            self._samples = dict([*others[1 - _PATTERNS_REMEMBERED :], (pattern, held[pattern])])
        return held[pattern]


@dataclass(frozen=True)
class MarkerModel:
    """One variant's model without its marker. It travels to each worker."""

    phase_two: PhaseTwo
    usable: Bools  # the rows that a marker may have
    confidence: float
    start: Floats  # the other terms' coefficients
    block_size: int  # the markers that are fitted at once

    def fit_block(self, markers: Sequence[AddedTerms | None]) -> list[FittedModel | None]:
        """The plain fits that come quickly. The rest are None, and need `fit_alone`."""
        held: dict[bytes, AnalysisSample] = {}
        samples = [None if one is None else self._in_block(one, held) for one in markers]
        chosen = [sample for sample in samples if sample is not None]
        if not chosen or self._blocks is None:
            return [None] * len(markers)
        found = iter(self._blocks.fit(chosen))
        models = (None if sample is None else next(found) for sample in samples)
        return [None if model is None else _with_cautions(model) for model in models]

    def fit_alone(self, marker: AddedTerms, start: Floats | None = None) -> FittedModel:
        """As `fit` would, from a `start` for all of β if one is known."""
        without = self._samples.on(marker.known & self.usable, {})
        sample = marker.added_to(without)
        before = len(without.names)
        # Blanks may take a level of another term away, and the start then does not fit.
        if start is None and before == len(self.start):
            start = np.append(self.start, np.zeros(len(sample.names) - before))
        return fit_model(sample, start, slice(before, None))

    def _in_block(
        self, marker: AddedTerms, held: dict[bytes, AnalysisSample]
    ) -> AnalysisSample | None:
        """The marker's sample, if it is the null sample with fewer rows and one more column."""
        if len(marker.covariates) > 1 or self._blocks is None:
            return None
        null = self._null
        try:
            sample = _with_marker(self._coded_as_null.on(marker.known & self.usable, held), marker)
        except CaseCohortError:
            return None
        same_span = self._any_rows_code_alike or np.array_equal(sample.weights, null.weights)
        if len(sample.coded[-1].x) != 1 or not same_span or (sample.present & ~null.present).any():
            return None
        return sample

    @cached_property
    def _null(self) -> AnalysisSample:
        return AnalysisSample(self.phase_two, known=self.usable)

    @cached_property
    def _blocks(self) -> BlockEstimator | None:
        if self.block_size == 1 or not has_blocks(self.phase_two):
            return None
        try:
            return block_estimator(self._null, self.start)
        except CaseCohortError:  # each marker's own fit will say why
            return None

    @cached_property
    def _samples(self) -> RecentSamples:
        return RecentSamples(self.phase_two)

    @cached_property
    def _coded_as_null(self) -> RecentSamples:
        return RecentSamples(self.phase_two, self._null.terms)

    @cached_property
    def _any_rows_code_alike(self) -> bool:
        """Blanks move knots, cut points and the centre of a product's side, which changes a model.

        To shift and scale a term that stands alone changes no other coefficient.
        """
        return not any(
            factor.points and (factor.kind != "per_sd" or len(term.factors) > 1)
            for term in self._null.terms
            for factor in term.factors
        )


def _with_marker(sample: AnalysisSample, marker: AddedTerms) -> AnalysisSample:
    """A plain number has no coding to learn, which is otherwise a tenth of its time."""
    (covariate,) = marker.covariates
    side, *others = covariate.sides
    if others or side.categorical or side.factor.transform:
        return marker.added_to(sample)
    coding = Coding(text=side.factor.text, source=side.factor.source, kind="number")
    return sample.with_coded(
        (*sample.coded, CodedTerm.of(Term(covariate.name, (coding,)), covariate))
    )


def _with_cautions(model: FittedModel) -> FittedModel:
    cautions = model.sample.shared(sample_cautions)
    return replace(model, notices=(*model.notices, *cautions)) if cautions else model
