"""The corrected fit of the default estimator. Whatever is built on it is corrected with it."""

from collections.abc import Sequence
from dataclasses import field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from casecohort_cli.engine import inference
from casecohort_cli.engine.arrays import Floats, Influence, group_sums
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.risksets import RiskSets, Timeline
from casecohort_cli.engine.small_sample.floors import floor_factors
from casecohort_cli.engine.small_sample.hazard import CorrectedHazard
from casecohort_cli.engine.small_sample.leverage import Refit
from casecohort_cli.engine.small_sample.own_weight import extra_weights
from casecohort_cli.engine.small_sample.own_weight_sets import OwnWeightSets
from casecohort_cli.engine.variance import DesignVariance, Uncertainty, Variances
from casecohort_cli.model.fitted import CauseModel, DesignModel
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.small_sample.peers import peers_of
from casecohort_cli.quick_dataclass import dataclass


@dataclass(frozen=True)
class PlainFit:
    """What the correction needs of a Cox model on a sample's rows."""

    sets: RiskSets
    x: Floats
    names: Sequence[str]
    weights: Floats
    beta: Floats
    cox: CoxFit | None = None  # spares a refit where no case's weight changes
    close_enough: float = 0  # where the refit may stop, as for any `CoxFit`

    @classmethod
    def of(cls, cox: CoxFit, x: Floats, weights: Floats) -> "PlainFit":
        """From the whole fit."""
        return cls(cox.sets, x, cox.names, weights, cox.beta, cox)


class Correction:
    """Of one Cox model on a sample's rows."""

    def __init__(self, sample: AnalysisSample, plain: PlainFit, variance: DesignVariance) -> None:
        self._efron = sample.phase_two.efron
        self._variance = variance
        peers = sample.shared(peers_of)
        self._extra = extra_weights(plain.sets, plain.x, plain.weights, plain.beta, peers)
        sets = OwnWeightSets(plain.sets, self._extra)
        cox = plain.cox
        if cox is None or sets.differ:
            cox = CoxFit(sets, plain.x, plain.weights, plain.names, plain.beta, plain.close_enough)
        self._refit = Refit(cox, sets, unsampled=1 - 1 / np.maximum(sample.weights, 1))
        self.beta = self._refit.beta(variance.after_calibration)
        of_cases = sample.weights[sets.event_row]
        self._case_weight = float(np.average(of_cases, weights=of_cases))

    def influence_and_covariance(self, wanted: slice) -> tuple[Influence, Variances]:
        """Of the wanted coefficients, scaled up where a variance would be under its floor."""
        influence = self._refit.influence_parts(wanted)[0]
        covariance = self._variance.covariance(Influence.of_weights(influence))
        factors = floor_factors(
            self._refit,
            wanted,
            covariance["variance"].diagonal(),
            covariance["variance_cohort"].diagonal(),
            self._case_weight,
        )
        scaled = {name: matrix * np.outer(factors, factors) for name, matrix in covariance.items()}
        return Influence.of_weights(influence * factors[:, None]), scaled

    def hazard(self, timeline: Timeline, weighted: bool = False) -> CorrectedHazard:
        """At the corrected coefficients. `weighted` is as for the plain hazard."""
        return CorrectedHazard(self._refit, self.beta, timeline, self._efron, self._extra, weighted)


@dataclass(frozen=True, kw_only=True)
class CorrectedModel(DesignModel):
    """Its `cox` is still the plain fit, which is what the checks of a model are about."""

    correction: Correction = field(repr=False)

    @classmethod
    def of(cls, plain: DesignModel) -> "CorrectedModel":
        """The corrected twin of a plain fit."""
        fit = PlainFit.of(plain.cox, plain.sample.x, plain.weights)
        correction = Correction(plain.sample, fit, plain.variance)
        influence, covariance = correction.influence_and_covariance(plain.wanted)
        changed: dict[str, Any] = {
            "beta": correction.beta,
            "covariance": covariance,
            "influence": influence.weight,
            "df": plain.variance.degrees_of_freedom(influence),
            "uncorrected": plain,
        }
        kept: dict[str, Any] = {one.name: getattr(plain, one.name) for one in fields(plain)}
        return cls(**kept | changed, correction=correction)

    def uncertainty(self, influence: Influence) -> Uncertainty:
        df = self.variance.degrees_of_freedom(influence)
        return replace(super().uncertainty(influence), df=df)

    def df_by_stratum(self, own: Influence, slopes: Floats) -> Floats:
        assert self.df is not None
        weight = own.weight[0]
        direct = own.direct[0]
        powers = np.array([(weight + direct) ** 2, weight**4, direct**2, direct**3, direct**4])
        stratum = self.sample.phase_two.timeline.stratum
        squares, fourth_powers, *of_jumps = group_sums(stratum, powers, len(slopes))
        own_df = inference.degrees_of_freedom(
            squares, fourth_powers + inference.unevenness(*of_jumps)
        )
        covariance = self.covariance["variance"]
        return inference.df_of_sum(squares, own_df, slopes.T, covariance, self.df)

    @cached_property
    def event(self) -> CauseModel:
        hazard = self.correction.hazard(self.sample.phase_two.timeline, self.sample.cases_absent)
        return CauseModel(hazard, self.influence)

    def cause(self, timeline: Timeline, cox: CoxFit, x: Floats) -> CauseModel:
        correction = Correction(self.sample, PlainFit.of(cox, x, self.weights), self.variance)
        influence, _ = correction.influence_and_covariance(slice(None))
        return CauseModel(correction.hazard(timeline), influence.weight)
