"""The default estimator: a Cox fit with design weights, calibrated if the spec asks."""

from collections.abc import Iterator

from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.variance import DesignVariance
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.results.design import VarianceKind


def fit(sample: AnalysisSample, start: Floats | None, wanted: slice) -> DesignModel:
    """Rake the weights, fit, and turn the influences into variances."""
    x = sample.x
    names = sample.names

    def fit_with(weights: Floats) -> CoxFit:
        nonlocal start
        cox = CoxFit(sample.risk_sets, x, weights, names, start)
        start = cox.beta  # Shin's method fits twice, and the first fit is a close start
        return cox

    raking = None
    notices: tuple[Notice, ...] = ()
    if sample.calibrator is None:
        weights = sample.weights
        variance = sample.shared(design_variance)
    else:
        raking, notices = sample.calibrator.rake(sample.coded, sample.weights, fit_with)
        weights = raking.weights
        variance = design_variance(sample, raking)
    cox = fit_with(weights)
    influence = cox.influence(wanted)
    return DesignModel(
        sample=sample,
        beta=cox.beta,
        covariance=variance.covariance(Influence.of_weights(influence)),
        variance_kind="design",
        notices=notices,
        cox=cox,
        weights=weights,
        raking=raking,
        variance=variance,
        influence=influence,
    )


def variance_kind(sample: AnalysisSample) -> VarianceKind:
    """Always the design variance."""
    return "design"


def cautions(sample: AnalysisSample) -> Iterator[Notice]:
    """What weighting for missing data assumes."""
    return sample.phase_two.phase_three.cautions(sample.phase_three)


def design_variance(sample: AnalysisSample, raking: Raking | None = None) -> DesignVariance:
    """The variance of any influence on this sample's rows."""
    phase_two = sample.phase_two
    estimated = phase_two.phase_three.estimated if sample.has_phase_three else None
    return DesignVariance(phase_two.design.draw(), sample.phase_three, raking, estimated)
