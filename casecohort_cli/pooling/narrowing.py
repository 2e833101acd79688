"""One level's sample: the whole design's weights and coding, on the level's rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.cox import Likelihood, UnfittableError
from casecohort_cli.errors import FitError
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.spec.sections.risk import RiskSection
from casecohort_cli.terms.coding import Term, column_slices
from casecohort_cli.terms.covariates import Covariate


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
    return replace(study, cohort=replace(study.cohort, inside=inside), phase_three=rule).phase_two


def level_sample(
    phase_two: PhaseTwo, coding: Sequence[Term], exposure: Sequence[str]
) -> AnalysisSample:
    """Without the columns that are constant in the level, or follow from others there."""
    every = AnalysisSample(phase_two, coding)
    kept = _estimable(every, exposure)
    if kept.all():
        return every
    terms = []
    covariates = []
    parts = zip(coding, phase_two.covariates, column_slices(coding), strict=True)
    for term, covariate, columns in parts:
        if term.name in exposure:
            _check_meaning(every, term, covariate, every.x[columns][~kept[columns]])
        if kept[columns].any():
            own = tuple(np.flatnonzero(kept[columns]).tolist())
            terms.append(PartOfTerm(term.name, term.factors, own))
            covariates.append(covariate)
    if not any(term.name in exposure for term in terms):
        raise FitError("The exposure is constant in this level.")
    return AnalysisSample(replace(phase_two, covariates=tuple(covariates)), terms, phase_two.known)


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
