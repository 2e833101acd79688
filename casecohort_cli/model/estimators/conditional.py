"""The conditional estimator: each case is compared with the controls of its own set alone."""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.design.matched_sets import MatchedSetsDesign
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.conditional import ConditionalModel, MatchedSets
from casecohort_cli.errors import counted
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind


def fit(sample: AnalysisSample, start: Floats | None, wanted: slice) -> FittedModel:
    """β and its variances. Sets say nothing of the baseline hazard, so there are no risks."""
    beta, covariance = sample.shared(_model).fit(sample.x, sample.names, start, wanted)
    return FittedModel(
        sample=sample, beta=beta, covariance=covariance, variance_kind=variance_kind(sample)
    )


def variance_kind(sample: AnalysisSample) -> VarianceKind:
    """The inverse information."""
    return "model"


def cautions(sample: AnalysisSample) -> Iterator[Notice]:
    """Who is left out."""
    design = _design(sample)
    if sample.has_phase_three:
        lost = counted(int((design.sampled & ~sample.analysed).sum()), "sampled row")
        yield Notice(
            "missing_dropped",
            f"A covariate is missing on {lost}, which `estimator: conditional` drops.",
        )
    used = len(np.unique(_used_sets(sample).set))
    listed = design.described.sets
    if used < listed:
        yield Notice(
            "sets_left_out",
            f"The fit uses {used:,} of the {listed:,} matched sets. The rest have no analysed case "
            "of this endpoint, or no analysed control.",
        )


def _model(sample: AnalysisSample) -> ConditionalModel:
    return ConditionalModel(_used_sets(sample), sample.phase_two.efron)


def _used_sets(sample: AnalysisSample) -> MatchedSets:
    return _design(sample).usable_sets(sample.present, sample.phase_two.timeline)


def _design(sample: AnalysisSample) -> MatchedSetsDesign:
    design = sample.phase_two.design
    assert isinstance(design, MatchedSetsDesign)  # `read_design` sees to it
    return design
