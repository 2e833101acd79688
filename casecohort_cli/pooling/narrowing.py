"""One level's sample: the whole design's weights and coding, on the level's rows."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.cox import Likelihood, UnfittableError
from casecohort_cli.errors import FitError
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.sections.risk import RiskSection
from casecohort_cli.terms.coded import CodedTerm
from casecohort_cli.terms.coding import EventName, Term, column_slices
from casecohort_cli.terms.covariates import Covariate
from casecohort_cli.terms.idle import without_idle_levels

# How a category without a case is treated, by whether its term is the exposure.
_IDLE_RULES: dict[bool, EventName] = {True: "case", False: "competing event"}


@dataclass(frozen=True)
class PartOfTerm(Term):
    """A term with only those of its columns that a level can estimate."""

    kept: tuple[int, ...]

    @cached_property
    def names(self) -> list[str]:
        """Of the kept columns."""
        every = Term(self.name, self.factors).names
        return [every[column] for column in self.kept]

    def columns(self, values: Sequence[Floats]) -> Floats:
        """The kept columns."""
        return super().columns(values)[list(self.kept)]


def without_risks(study: CheckedStudy) -> CheckedStudy:
    """So that every level has one phase two. Calibration keeps the risk interval that it uses."""
    risk = study.spec.risk and RiskSection(interval=study.spec.risk.interval)
    return replace(study, spec=study.spec.model_copy(update={"risk": risk, "evaluate": None}))


def narrowed(study: CheckedStudy, whole: AnalysisSample, members: Bools) -> PhaseTwo:
    """The study as with a further `subgroup`. Blanks are weighted for as in the whole sample."""
    inside = study.cohort.inside & members
    rule = replace(study.phase_three, inside=inside)
    if whole.has_phase_three:
        measured = np.zeros(len(inside), dtype=bool)
        measured[whole.phase_two.rows] = whole.analysed
        rule = replace(rule, declared=True, measured=measured)
    # Shin's auxiliary variable is follow-up, of which a row outside the subgroup has none.
    times = study.cohort.times
    entry = None if times.entry is None else times.entry * inside
    times = replace(times, entry=entry, exit=times.exit * inside)
    cohort = replace(study.cohort, inside=inside, times=times)
    return replace(study, cohort=cohort, phase_three=rule).phase_two


def level_sample(
    phase_two: PhaseTwo, coding: Sequence[Term], exposure: Sequence[str]
) -> AnalysisSample:
    """Without the columns that have no case in the level, are constant, or follow from others."""
    every = AnalysisSample(phase_two, coding)
    of_exposure = (one.x[:, every.present] for one in every.coded if one.term.name in exposure)
    if not any(np.ptp(x, axis=1).any() for x in of_exposure):
        raise FitError("The exposure is constant in this level.")
    every = every.with_coded(_without_idle(every, exposure))
    kept = _estimable(every, exposure)
    coded = []
    parts = zip(every.coded, phase_two.covariates, column_slices(every.terms), strict=True)
    for one, covariate, columns in parts:
        term = one.term
        own = kept[columns]
        if term.name in exposure:
            _check_meaning(every, term, covariate, one.x[~own])
        if own.any() or one.idle is not None:
            part = PartOfTerm(term.name, term.factors, tuple(np.flatnonzero(own).tolist()))
            coded.append(replace(one, term=part, x=one.x[own]))
    if not any(one.term.names for one in coded if one.term.name in exposure):
        raise FitError(
            "The exposure does not vary among the cases of this level, or apart from other terms."
        )
    return every.with_coded(coded)


def _without_idle(sample: AnalysisSample, exposure: Sequence[str]) -> list[CodedTerm]:
    """An adjuster's ratios, like a competing event's, go unreported, so any reference will do."""
    by_name = {}
    for is_exposure, rule in _IDLE_RULES.items():
        pairs = zip(sample.coded, sample.phase_two.covariates, strict=True)
        own = [pair for pair in pairs if (pair[0].term.name in exposure) == is_exposure]
        coded = [one for one, _ in own]
        covariates = [covariate for _, covariate in own]
        found = without_idle_levels(coded, covariates, sample.population, sample.cases, rule)
        by_name.update({one.term.name: one for one in found})
    return [by_name[term.name] for term in sample.terms]


def _estimable(sample: AnalysisSample, exposure: Sequence[str]) -> Bools:
    """Of columns that follow from each other, the last goes.

    So adjusters come first, and none is dropped to leave the exposure its effect. The exposure's
    products come last: within one sex, `x * sex` is x again.
    """
    ranks = [
        len(term.factors) if term.name in exposure else 0
        for term in sample.terms
        for _ in term.names
    ]
    order = np.argsort(ranks, kind="stable")
    kept = np.ones(len(order), dtype=bool)
    if not len(order):
        return kept
    try:
        Likelihood(sample.risk_sets, sample.x[order], sample.weights, sample.names)
    except UnfittableError as error:
        kept[order[error.columns]] = False
    return kept


def _check_meaning(
    sample: AnalysisSample, term: Term, covariate: Covariate, dropped: Floats
) -> None:
    """Refuse if the exposure's coefficients would mean something else without these columns."""
    if all(np.ptp(column[sample.present]) == 0 for column in dropped):
        return
    sides = (f.level_of(values) for f, values in zip(term.factors, covariate.values, strict=True))
    if len(term.factors) > 1 and any(np.ptp(side[sample.present]) == 0 for side in sides):
        return
    lacking = "its reference level is absent, or " if any(f.levels for f in term.factors) else ""
    raise FitError(
        f"The term {term.name!r} has no estimate in this level: {lacking}it follows from the "
        "other terms or the baseline strata."
    )
