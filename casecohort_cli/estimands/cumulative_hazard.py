"""Each baseline stratum's cumulative hazard, at covariates of zero."""

from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np

from casecohort_cli.columns.strata import Strata
from casecohort_cli.engine.arrays import Bools, Floats, Influence
from casecohort_cli.engine.hazard import Hazard
from casecohort_cli.errors import counted
from casecohort_cli.estimands.base import Answering, Estimand, Kind, Question
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import LOG
from casecohort_cli.estimands.windows import Window
from casecohort_cli.model.fitted import DesignModel
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import Estimate

CUMULATIVE_HAZARD = Kind("cumulative_hazard", "Cumulative hazard", LOG)
_FEW_AT_RISK = 10
# The shares of a hazard that may come from thin risk sets, and from those of cases alone.
_THIN_SHARE = 0.1
_ALONE_SHARE = 0.03


@dataclass(frozen=True)
class CumulativeHazards(Question):
    """Every fit with design weights has them."""

    kinds = (CUMULATIVE_HAZARD,)

    windows: Sequence[Window]
    strata: Strata
    names: Sequence[str]

    @classmethod
    def ask(cls, request: Request) -> Self | None:
        if not request.study.spec.model.traits.uses_design_weights:
            return None
        names = [stratum.name for stratum in request.baselines]
        return cls(request.windows, request.study.cohort.baseline, names)

    def estimands(self, model: DesignModel) -> Iterator[Estimand]:
        zero = np.zeros(len(model.beta))
        for window in self.windows:
            for stratum, name in enumerate(self.names):
                value, influence = cumulative_hazard(model, zero, stratum, window)
                yield Estimand(CUMULATIVE_HAZARD, name, value, influence, window.span)

    def rows(self, fit: Answering) -> Iterator[Estimate]:
        """From the stored model, whose cost does not grow with the strata."""
        for interval in fit.calculator.model.intervals:
            fields = LOG.fields(*fit.calculator.baselines(interval), fit.confidence)
            yield from CUMULATIVE_HAZARD.rows(self.names, fields, (interval.start, interval.end))

    def notices(self, fit: Answering, rows: Sequence[Estimate]) -> Iterator[Notice]:
        hazard = fit.design_model.event.hazard
        yield from events_left_out(hazard, "event")
        yield from self._thin_risk_sets(hazard, fit.model.sample.phase_two.design.drawn)
        if any(row.variance is None for row in rows):
            yield Notice(
                "baseline_out_of_range",
                "The baseline hazard is for covariates of zero, which lie too far from the data "
                "for it to be computed. Hazard ratios and risks are not affected.",
            )

    def _thin_risk_sets(self, hazard: Hazard, drawn: Bools) -> Iterator[Notice]:
        sets = hazard.sets
        rows = np.array([sets.present, sets.present & drawn], dtype=float)
        analysed, sampled = np.zeros((2, sets.slots))
        analysed[sets.slot], sampled[sets.slot] = sets.tied_mean(sets.at_risk(rows))
        # Where no drawn row is at risk, the cases stand alone for everyone who is.
        alone = (analysed > 0) & (sampled == 0) & drawn.any()
        inflated = self._leaning_on(alone, hazard, _ALONE_SHARE)
        if inflated.any():
            in_question = self.windows[-1].slots & inflated[hazard.timeline.slot_stratum]
            times = hazard.timeline.times[alone & in_question]
            yield Notice(
                "hazard_without_subcohort",
                f"In {self.strata.listing(inflated)}, no drawn member of the sample is at risk at "
                f"{counted(len(times), 'event time')} (the first is {times.min():.4g}). Cases then "
                "stand alone for the cohort, so the cumulative hazard, and any risk built on it, "
                "may be far too high. Choose a `risk.interval` without those times.",
            )
        thin = self._leaning_on(analysed < _FEW_AT_RISK, hazard, _THIN_SHARE) & ~inflated
        if thin.any():
            yield Notice(
                "hazard_thinly_estimated",
                f"The cumulative hazard of {self.strata.listing(thin)} leans on times with fewer "
                f"than {_FEW_AT_RISK} analysed rows at risk, so it, and any risk built on it, is "
                "less sure than its interval says. A narrower `risk.interval` would help.",
            )

    def _leaning_on(self, slots: Bools, hazard: Hazard, share: float) -> Bools:
        """The strata that owe more than `share` of their hazard, in any window, to these slots."""
        found = np.zeros(len(self.names), dtype=bool)
        for window in self.windows:
            part, _ = hazard.by_stratum((slots & window.slots).astype(float), len(found))
            total, _ = hazard.by_stratum(window.slots.astype(float), len(found))
            found |= part > share * total
        return found


def cumulative_hazard(
    model: DesignModel, x: Floats, stratum: int, window: Window
) -> tuple[float, Influence]:
    """H(x) over a window in one baseline stratum, and its influence."""
    hazard = model.event.hazard
    by_slot = window.in_stratum(hazard.timeline, stratum).astype(float)
    total = float(hazard.increments @ by_slot) * hazard.relative(x)
    return total, hazard.influence(by_slot, x, model.event.influence)


def events_left_out(hazard: Hazard, noun: str) -> Iterator[Notice]:
    """An event with nobody analysed at risk has no denominator."""
    if hazard.sets.empty_events:
        events = counted(hazard.sets.empty_events, noun)
        text = f"The hazard leaves out {events} with no analysed row at risk."
        yield Notice("hazard_leaves_out_events", text)
