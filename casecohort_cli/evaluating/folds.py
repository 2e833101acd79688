"""A variant's own predictions, each from a model that was fitted without that person."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.risksets import Timeline
from casecohort_cli.engine.standardised import predicted_risks
from casecohort_cli.errors import CaseCohortError, FitError
from casecohort_cli.estimands.people import People
from casecohort_cli.evaluating.judge import recruited
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.terms.idle import without_idle_levels

# The share of the cohort that may outrun the model's hazard without a word.
_NEGLIGIBLE = 0.01


def deal_folds(study: CheckedStudy, sample: AnalysisSample, folds: int, seed: int) -> Ints:
    """The fold of each row of phase two.

    Rows are shuffled within their outcome, sampling stratum and baseline stratum, and by whether
    they are analysed, then dealt in turn. So each fold is a small copy of the design.
    """
    phase_two = sample.phase_two
    outcome = study.cohort.outcome
    ending = (outcome.case + 2 * outcome.competing)[phase_two.rows]
    chance = np.random.default_rng(seed).random(len(ending))
    strata = phase_two.timeline.stratum, phase_two.design.strata.index
    order = np.lexsort((chance, *strata, sample.population, ending))
    fold = np.empty(len(order), dtype=np.intp)
    fold[order] = np.arange(len(order)) % folds
    return fold


def cross_validate(study: CheckedStudy, model: DesignModel, fold: Ints, at: float) -> Floats:
    """Each analysed row's risk from its entry until `at` later; absolute, if need be."""
    sample = model.sample
    phase_two = sample.phase_two
    timeline = phase_two.timeline
    covariates = (*phase_two.covariates, *(phase_two.competing_covariates or ()))
    values = {
        text: x for one in covariates for text, x in zip(one.sources, one.values, strict=True)
    }
    everyone = People(values, timeline.stratum)
    stop = _stops(timeline, recruited(study)[phase_two.rows] + at)
    risks = np.zeros(len(fold))
    for number in np.unique(fold[sample.population]).tolist():
        rows = np.flatnonzero(sample.population & (fold == number))
        try:
            trained = _fit_on(model, fold != number)
            causes = everyone.take(rows).causes(trained, absolute=phase_two.competing is not None)
        except FitError as error:
            raise _in_fold(error, number) from None
        with np.errstate(over="ignore"):
            risks[rows] = predicted_risks(causes, timeline.start[rows], stop[rows])
    return risks[sample.population]


def beyond_the_hazard(study: CheckedStudy, model: DesignModel, at: float) -> Iterator[Notice]:
    """`at` can take late entrants, or a whole baseline stratum, past all follow-up."""
    sample = model.sample
    places = sample.phase_two.rows[sample.population]
    stratum = study.cohort.baseline.index
    last = np.zeros(len(study.cohort.baseline))
    np.maximum.at(last, stratum, study.cohort.times.exit)
    beyond = (
        recruited(study)[places] + at > last[stratum[places]] + sample.phase_two.timeline.tolerance
    )
    share = np.average(beyond, weights=model.weights[sample.population])
    if share > _NEGLIGIBLE:
        yield Notice(
            "prediction_beyond_follow_up",
            f"For {share:.0%} of the cohort, {at:g} after entry lies beyond all follow-up in their "
            "baseline stratum. The hazard out there is taken as zero, so their predicted risks "
            "are too low. An earlier `evaluate.at` would avoid that.",
        )


def _fit_on(model: DesignModel, training: Bools) -> DesignModel:
    """As for a subgroup, the rows keep their weights and the terms their coding."""
    sample = model.sample
    whole = sample.phase_two
    rule = whole.phase_three
    competing = whole.competing
    part = replace(
        whole,
        timeline=replace(whole.timeline, event=whole.timeline.event & training),
        competing=competing and replace(competing, event=competing.event & training),
        phase_three=replace(rule, inside=rule.inside & training, calibrated=False),
        calibrator=None,
    )
    fewer = AnalysisSample(part, sample.terms, known=sample.analysed)
    fewer.weights = model.weights
    coded = without_idle_levels(fewer.coded, part.covariates, fewer.population, fewer.cases)
    trained = fit_model(fewer.with_coded(coded))
    assert isinstance(trained, DesignModel)
    return trained


def _stops(timeline: Timeline, end: Floats) -> Ints:
    """For each row, the first slot of its stratum that lies after its `end`."""
    stop = np.empty(len(end), dtype=np.intp)
    for stratum in np.unique(timeline.stratum).tolist():
        first, last = np.searchsorted(timeline.slot_stratum, [stratum, stratum + 1])
        rows = timeline.stratum == stratum
        ends = end[rows] + timeline.tolerance
        stop[rows] = first + np.searchsorted(timeline.times[first:last], ends, side="right")
    return stop


def _in_fold(error: FitError, number: int) -> CaseCohortError:
    return error.reworded(
        lambda text: (
            f"Without fold {number + 1} of the cross-validation the model cannot be fitted, so it "
            f"leans on a few people. {text}"
        )
    )
