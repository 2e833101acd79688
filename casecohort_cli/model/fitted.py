"""A fitted model: its coefficients, and what estimands need of it."""

from collections.abc import Sequence
from dataclasses import field
from functools import cached_property

import numpy as np

from casecohort_cli.engine.arrays import Floats, Influence
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.engine.raking import Raking
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.engine.variance import DesignVariance, Uncertainty, Variances, diagonals
from casecohort_cli.errors import FitError
from casecohort_cli.model.competing import in_competing_model
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import VarianceKind
from casecohort_cli.terms.coding import column_names
from casecohort_cli.terms.idle import with_hazard


@dataclass(frozen=True, kw_only=True)
class FittedModel:
    """What every estimator gives."""

    sample: AnalysisSample
    beta: Floats
    covariance: Variances  # of the columns that were wanted, by default all
    variance_kind: VarianceKind
    notices: tuple[Notice, ...] = ()
    wanted: slice = field(default_factory=lambda: slice(None))
    # Under small-sample inference: the wanted columns' degrees of freedom, and the plain fit.
    df: Floats | None = None
    uncorrected: "FittedModel | None" = None

    @property
    def uncertainty_of_beta(self) -> Uncertainty:
        """Of the columns that were wanted."""
        return Uncertainty(diagonals(self.covariance), self.df)


@dataclass(frozen=True)
class CauseModel:
    """The hazard of one kind of event, and the influence of the coefficients behind it."""

    hazard: Hazard
    influence: Floats  # (p, rows)


@dataclass(frozen=True, kw_only=True)
class DesignModel(FittedModel):
    """A fit with design weights. Anything built on it has an influence, and so a variance."""

    cox: CoxFit
    weights: Floats  # after any calibration
    raking: Raking | None
    variance: DesignVariance
    influence: Floats  # of the columns that were wanted, (k, rows)

    @property
    def is_of_whole_cohort(self) -> bool:
        """Whether nobody is weighted for anyone else, as in an ordinary Cox fit."""
        design = self.sample.phase_two.design
        everyone = design.complete and design.sampled.all()
        return bool(everyone and (abs(self.weights[self.sample.present] - 1) < 1e-9).all())

    def uncertainty(self, influence: Influence) -> Uncertainty:
        """Of k estimates with this influence."""
        return Uncertainty(diagonals(self.variance.covariance(influence)))

    def covariance_by_stratum(
        self, estimates: Sequence[tuple[Influence, Floats]]
    ) -> list[Variances]:
        """Of a hazard in every baseline stratum at once, as `DesignVariance.by_group` gives it."""
        stratum = self.sample.phase_two.timeline.stratum
        return self.variance.by_group(Influence.of_weights(self.influence), stratum, estimates)

    def df_by_stratum(self, own: Influence, slopes: Floats) -> Floats | None:
        """The degrees of freedom of one of those hazards, if its interval is to use any."""
        return None

    def cause(self, timeline: Timeline, cox: CoxFit, x: Floats) -> CauseModel:
        """Of another kind of event, from its plain fit on the columns `x`."""
        return CauseModel(Hazard(cox, timeline, self.sample.phase_two.efron), cox.influence())

    @cached_property
    def event(self) -> CauseModel:
        """Of the event under study."""
        phase_two = self.sample.phase_two
        hazard = Hazard(
            self.cox, phase_two.timeline, phase_two.efron, weighted=self.sample.cases_absent
        )
        return CauseModel(hazard, self.influence)

    @cached_property
    def competing_event(self) -> CauseModel:
        """A second Cox model, of the same people with the same weights."""
        sample = self.sample
        timeline = sample.phase_two.competing
        assert timeline is not None
        coded = sample.competing_coded
        sets = RiskSets(timeline, with_hazard(coded, sample.population), sample.phase_two.efron)
        if not len(sets.event_row):
            raise FitError(
                "No analysed row has a competing event, so absolute risk has no model for it. "
                "Check `status.competing`, or remove it."
            )
        x = np.vstack([np.empty((0, len(self.weights))), *(one.x for one in coded)])
        with in_competing_model():
            cox = CoxFit(sets, x, self.weights, column_names([one.term for one in coded]))
            return self.cause(timeline, cox, x)
