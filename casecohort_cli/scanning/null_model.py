"""The model without a marker, and which markers can be fitted beside it in a block."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.fitting import sample_cautions
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.scanning.block_fits import block_estimator
from casecohort_cli.scanning.remembered import ByBlanks
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import Coding, Term
from casecohort_cli.terms.covariates import Covariate


class NullModel:
    """On the rows that are `known`. `start` has the coefficients on all rows."""

    def __init__(self, phase_two: PhaseTwo, known: Bools, start: Floats) -> None:
        self._known = known
        self._sample = sample = AnalysisSample(phase_two, known=known)
        self._blocks = block_estimator(sample, start if len(start) == len(sample.names) else None)
        self._coded_alike = ByBlanks(lambda rows: AnalysisSample(phase_two, sample.terms, rows))
        self._blanks_recode = any(map(_depends_on_rows, sample.terms))

    def fit(self, markers: Sequence[Covariate]) -> list[FittedModel | None]:
        """Each marker's plain fit, or None if it needs the full one."""
        # Markers with the same blanks must share a sample, whatever other threads are doing.
        sample_on = ByBlanks(self._coded_alike, most=len(markers))
        samples = [self._with_marker(sample_on, marker) for marker in markers]
        chosen = [sample for sample in samples if sample is not None]
        found = iter(self._blocks.fit(chosen) if chosen else ())
        models = (None if sample is None else next(found) for sample in samples)
        return [None if model is None else _with_cautions(model) for model in models]

    def _with_marker(
        self, sample_on: ByBlanks[AnalysisSample], marker: Covariate
    ) -> AnalysisSample | None:
        """The marker's sample, if it is this one with one more column, and perhaps fewer rows."""
        try:
            sample = _with_term(sample_on(marker.known & self._known), marker)
        except CaseCohortError:
            return None
        if self._blanks_recode and not np.array_equal(sample.weights, self._sample.weights):
            return None
        if len(sample.coded[-1].x) != 1 or (sample.present & ~self._sample.present).any():
            return None
        return sample


def _depends_on_rows(term: Term) -> bool:
    """Blanks move knots, cut points and the centre of a product's side, which changes a model.

    To shift and scale a term that stands alone changes no other coefficient.
    """
    alone = len(term.factors) == 1
    return any(one.points and not (alone and one.kind == "per_sd") for one in term.factors)


def _with_term(sample: AnalysisSample, marker: Covariate) -> AnalysisSample:
    """A plain number has no coding to learn, which is otherwise a tenth of its time."""
    side, *others = marker.sides
    if others or side.categorical or side.factor.transform:
        return sample.with_term(marker)
    coding = Coding(text=side.factor.text, source=side.factor.source, kind="number")
    return sample.with_coded((*sample.coded, CodedTerm.of(Term(marker.name, (coding,)), marker)))


def _with_cautions(model: FittedModel) -> FittedModel:
    cautions = model.sample.shared(sample_cautions)
    return replace(model, notices=(*model.notices, *cautions)) if cautions else model
