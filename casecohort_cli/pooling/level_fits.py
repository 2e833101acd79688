"""The exposure's coefficients in one level after another."""

from collections.abc import Sequence
from dataclasses import field, replace

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.joint import SplitInfluence
from casecohort_cli.engine.variance import Uncertainty, without_lines
from casecohort_cli.errors import DataError, FitError, counted
from casecohort_cli.estimands.coefficients import COEFFICIENT, coefficient_fields
from casecohort_cli.estimands.uncorrected import beside_uncorrected
from casecohort_cli.model.fitted import DesignModel, FittedModel
from casecohort_cli.model.fitting import fit_model, sample_cautions
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.small_sample.advice import small_sample_advice
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.pooling.narrowing import level_sample, narrowed
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.terms.coding import Term, column_names

# A category without a case costs an adjuster nothing, and the exposure's has a row that says so.
_OF_IDLE_LEVELS = {"level_without_cases", "level_without_competing_events"}


@dataclass(frozen=True, kw_only=True)
class LevelFit:
    """What is kept of one level's fit. With an `error`, it has only its counts."""

    level: str
    members: Bools  # on every row of the file; once it is fitted, those in its risk sets
    cases: int
    analysed: int
    error: str | None = None
    # Of those of the exposure's columns that have an estimate here, in one order.
    rows: dict[str, Estimate] = field(default_factory=dict)
    covariance: Floats = field(default_factory=lambda: np.empty((0, 0)))
    influence: SplitInfluence | None = None  # if the estimator has any
    terms: tuple[Term, ...] = ()  # of the level's whole model
    notices: tuple[Notice, ...] = ()


class LevelFitter:
    """Fits any level of one study. `whole` is the sample of all its levels together."""

    def __init__(self, study: CheckedStudy, whole: AnalysisSample, exposure: Sequence[str]) -> None:
        self.study = study
        self.whole = whole
        self._exposure = exposure
        self._names = column_names([term for term in whole.terms if term.name in exposure])
        everyone = narrowed(study, whole, study.cohort.inside)
        of_whole = {notice.code for notice in sample_cautions(AnalysisSample(everyone, ()))}
        self._unsaid = of_whole | _OF_IDLE_LEVELS
        self._advised = False

    def fit(self, level: str, members: Bools) -> LevelFit:
        """`members` are on every row of the file."""
        whole = self.whole
        phase_two = whole.phase_two
        among = whole.population & members[phase_two.rows]
        present, cases = phase_two.design.in_model(among, phase_two.timeline)
        counts = LevelFit(
            level=level, members=members, cases=int(cases.sum()), analysed=int(present.sum())
        )
        try:
            model = self._model(members, counts.cases)
        except (FitError, DataError) as error:
            return replace(counts, error=error.text)
        columns = [place for place, name in enumerate(model.sample.names) if name in self._names]
        influence = None
        if isinstance(model, DesignModel):
            influence = SplitInfluence.of(model.influence[columns], model.raking, model.variance)
        rows = coefficient_rows(model, self.study.spec.confidence)
        notices = [notice for notice in model.notices if notice.code not in self._unsaid]
        in_model = np.zeros(len(members), dtype=bool)
        in_model[phase_two.rows] = model.sample.present
        return replace(
            counts,
            members=in_model,
            rows={rows[column].name: rows[column] for column in columns},
            covariance=model.covariance["variance"][np.ix_(columns, columns)],
            influence=influence,
            terms=model.sample.terms,
            notices=(*notices, *self._advice(model, columns)),
        )

    def _model(self, members: Bools, cases: int) -> FittedModel:
        if not cases:
            raise FitError("This level has no analysed case.")
        phase_two = narrowed(self.study, self.whole, members)
        sample = level_sample(phase_two, self.whole.terms, self._exposure)
        columns = len(sample.names)
        if cases <= columns:
            # The cases' residuals sum to zero, so they would leave some direction no variance.
            raise FitError(
                f"This level has {counted(cases, 'case')}, too few to estimate "
                f"{counted(columns, 'coefficient')} with a variance."
            )
        model = fit_model(sample)
        if not (model.covariance["variance"].diagonal() > 0).all():
            raise FitError("This level is too small for its variance, which is not positive.")
        return model

    def _advice(self, model: FittedModel, columns: Sequence[int]) -> list[Notice]:
        """Each level's check costs another fit, and the first to warn has said it all."""
        if self._advised:
            return []
        advice = list(small_sample_advice(model, self.study.spec.confidence, columns))
        self._advised = bool(advice)
        return advice


def coefficient_rows(model: FittedModel, confidence: float) -> list[Estimate]:
    """As `fit` gives them."""
    uncertainty = Uncertainty(without_lines(model.uncertainty_of_beta.variances), model.df)
    fields = coefficient_fields(model.beta, uncertainty, confidence)
    rows = COEFFICIENT.rows(model.sample.names, fields)
    if model.uncorrected is None:
        return rows
    return beside_uncorrected(rows, coefficient_rows(model.uncorrected, confidence))
