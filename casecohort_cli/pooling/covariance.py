"""How the levels' estimates covary. They share no people, but they share one draw."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.strata import group
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.joint import joint_covariance
from casecohort_cli.errors import FitError
from casecohort_cli.model.estimators.design_weights import design_variance
from casecohort_cli.model.fitting import estimator_of
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.pooling.level_fits import LevelFit
from casecohort_cli.pooling.narrowing import narrowed
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import column_names
from casecohort_cli.terms.learning import MOST_COLUMNS


def levels_covariance(
    study: CheckedStudy, whole: AnalysisSample, fits: Sequence[LevelFit]
) -> Floats:
    """Of the `rows` of these fitted levels, end to end. Each keeps its own block."""
    own_variances = np.concatenate([fit.covariance.diagonal() for fit in fits])
    influences = [fit.influence for fit in fits if fit.influence is not None]
    if influences:
        joint = joint_covariance(influences, design_variance(whole), whole.phase_two.rows)
    elif whole.phase_two.estimator.keeps_sets:
        # A set counts only in its case's level, and the sets' likelihoods multiply.
        joint = np.diag(own_variances)
    else:
        joint = _from_one_model(study, whole, fits)
    # A level's own variance may have had a correction that the joint one lacks.
    stretch = np.sqrt(own_variances / joint.diagonal())
    joint = joint * np.outer(stretch, stretch)
    start = 0
    for fit in fits:
        own = slice(start, start + len(fit.rows))
        joint[own, own] = fit.covariance
        start = own.stop
    return np.asarray(joint)


def _from_one_model(study: CheckedStudy, whole: AnalysisSample, fits: Sequence[LevelFit]) -> Floats:
    """For an estimator without influences.

    One model that gives each level its own baseline hazards and its own coefficients has the
    levels' estimates, and that estimator's covariance among them.
    """
    names = [(fit, name) for fit in fits for name in column_names(fit.terms)]
    if len(names) > MOST_COLUMNS:
        raise FitError(
            f"Under `estimator: {whole.phase_two.estimator.name}` the test needs one model of all "
            f"the levels, and its {len(names):,} columns are over the limit of {MOST_COLUMNS:,}. "
            "Use `estimator: design`, or fewer levels."
        )
    level = sum(number * fit.members for number, fit in enumerate(fits, 1))
    inside = np.asarray(level > 0)
    codes = study.cohort.baseline.index, level
    baseline = group([Variable(np.asarray(code, dtype=float)) for code in codes], inside)
    by_level = replace(study, cohort=replace(study.cohort, baseline=baseline))
    sample = AnalysisSample(narrowed(by_level, whole, inside), coding=())
    values = {one.name: one.values for one in whole.phase_two.covariates}
    coded = []
    for fit in fits:
        members = fit.members[whole.phase_two.rows] & sample.present
        for term in fit.terms:
            x = np.where(members, term.columns(values[term.name]), 0.0)
            coded.append(CodedTerm(term, x, sample.present))
    sample = sample.with_coded(coded)
    covariance = estimator_of(sample).fit(sample, None, slice(None)).covariance["variance"]
    wanted = [place for place, (fit, name) in enumerate(names) if name in fit.rows]
    return covariance[np.ix_(wanted, wanted)]
