"""Borgan's third estimator, averaged over its random swap."""

from collections.abc import Iterable

from casecohort_cli.design.subcohort import SubcohortDesign
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.swapped import SwappedModel
from casecohort_cli.model.estimators import classic
from casecohort_cli.model.fitted import FittedModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind


def fit(sample: AnalysisSample, start: Floats | None, wanted: slice) -> FittedModel:
    """β and its variances. There are no influences to build risks on."""
    beta, covariance = sample.shared(_model).fit(sample.x, sample.names, start, wanted)
    return FittedModel(
        sample=sample, beta=beta, covariance=covariance, variance_kind=variance_kind(sample)
    )


def variance_kind(sample: AnalysisSample) -> VarianceKind:
    """That of Borgan's first estimator, with this fit's pieces."""
    return "classic"


def cautions(sample: AnalysisSample) -> Iterable[Notice]:
    """It leaves unused what the other classic estimators do."""
    return classic.cautions(sample)


def _model(sample: AnalysisSample) -> SwappedModel:
    """As for the others, the subcohort's size is counted after incomplete rows are dropped."""
    phase_two = sample.phase_two
    design = phase_two.design
    assert isinstance(design, SubcohortDesign)  # the spec's rules see to it
    return SwappedModel(
        timeline=phase_two.timeline,
        present=sample.present,
        efron=phase_two.efron,
        member=design.member & sample.analysed,
        stratum=design.strata.index,
        cohort=design.cohort,
        subcohort=design.subcohort - design.strata.count(design.member & ~sample.analysed),
    )
