"""The hazards of a fitted study over its risk intervals, and its absolute risks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.engine.arrays import Bools, Floats, Influence
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.hazard import Hazard, absolute_risk
from casecohort_cli.engine.risksets import RiskSets
from casecohort_cli.errors import DataError, FitError, counted
from casecohort_cli.estimands.calculator import Interval, matrix
from casecohort_cli.model.fitted import DesignFit
from casecohort_cli.model.sample import Weighted
from casecohort_cli.model.study import Cohort, Kept

FEW_AT_RISK = 10
_THIN_SHARE = 0.1


@dataclass(frozen=True)
class Window:
    start: float
    end: float
    slots: Bools


def read_windows(columns: Columns, cohort: Cohort, kept: Kept) -> list[Window]:
    """One for each end point of `risk`, the whole interval last."""
    risk, times, timeline = cohort.study.risk, cohort.times, kept.timeline
    interval = risk.interval if risk else None
    start, end = interval or (times.first, times.last)
    event_slot, windows = timeline.stop[timeline.event] - 1, []
    ends = sorted({*(risk.at if risk else ()), end})
    for to in ends:
        slots = timeline.between(start if interval else -np.inf, to)
        if not slots[event_slot].any():
            seen = timeline.times[event_slot]
            key = ("risk", "interval" if to == end else "at")
            problem = (
                f"no event falls in ({start:g}, {to:g}]. Events run from {seen.min():g} to "
                f"{seen.max():g}: choose times on that scale."
            )
            raise DataError(f"{columns.variant.place(key)}: {problem}")
        windows.append(Window(start, to, slots))
    if start < times.first or ends[-1] > times.last:
        columns.notices.append(
            f"The risk interval ({start:g}, {ends[-1]:g}] reaches beyond the follow-up, "
            f"{times.first:g} to {times.last:g}. The hazard out there is taken as zero."
        )
    if interval and start == 0 and (at_zero := int((timeline.times[event_slot] == 0).sum())):
        columns.notices.append(
            f"The risk interval (0, {end:g}] leaves out {counted(at_zero, 'event')} at time 0."
        )
    return windows


class Hazards:
    def __init__(self, weighted: Weighted, fit: DesignFit, strata: int) -> None:
        self._weighted, self.fit, self._strata = weighted, fit, strata
        self.own = Hazard(fit.cox, weighted.kept.timeline, weighted.kept.efron)
        self.notices = _unmatched(self.own, "event")

    def intervals(self, windows: Sequence[Window], fields: Sequence[str]) -> tuple[Interval, ...]:
        totals, estimates = [], []
        for window in windows:
            by_slot = window.slots.astype(float)
            total, slopes = self.own.by_stratum(by_slot, self._strata)
            totals.append(tuple(total.tolist()))
            estimates.append((self.own.influence_at_fixed_beta(by_slot), slopes))
        shared = Influence.of_weights(self.fit.influence)
        variances = self.fit.design.by_group(shared, self.own.timeline.stratum, estimates)
        return tuple(
            Interval(window.start, window.end, total, {f: matrix(found[f]) for f in fields})
            for window, total, found in zip(windows, totals, variances, strict=True)
        )

    def thinly_estimated(self, window: Window) -> Bools:
        """The strata that owe much of their hazard to times with few analysed rows at risk."""
        sets, few = self.own.sets, np.zeros(len(window.slots))
        few[sets.slot] = (
            sets.tied_mean(sets.at_risk(sets.present[None].astype(float)))[0] < FEW_AT_RISK
        )
        thin, total = (
            self.own.by_stratum(g * window.slots, self._strata)[0] for g in (few, np.ones(len(few)))
        )
        return np.asarray(thin > _THIN_SHARE * total)

    def cumulative(self, x: Floats, stratum: int, window: Window) -> tuple[float, Influence]:
        by_slot = self._slots(stratum, window).astype(float)
        total = float(self.own.increments @ by_slot) * self.own.relative(x)
        return total, self.own.influence(by_slot, x, self.fit.influence)

    def absolute(self, x: Floats, stratum: int, window: Window) -> tuple[float, Influence]:
        other, of_other = self._competing
        influences = self.fit.influence, of_other
        return absolute_risk((self.own, other), influences, x, self._slots(stratum, window))

    def _slots(self, stratum: int, window: Window) -> Bools:
        return np.asarray(window.slots & (self.own.timeline.slot_stratum == stratum))

    @cached_property
    def _competing(self) -> tuple[Hazard, Floats]:
        kept, fit = self._weighted.kept, self.fit
        assert kept.competing is not None
        sets = RiskSets(kept.competing, self._weighted.present, kept.efron)
        if not len(sets.event_row):
            raise FitError(
                "No analysed row has a competing event, so absolute risk has no model for it. "
                "Check `status.competing`, or remove it."
            )
        try:
            cox = CoxFit(sets, fit.x, fit.weights, fit.cox.names)
        except FitError as error:
            raise FitError(f"In the model for the competing event: {error}") from None
        hazard = Hazard(cox, kept.competing, kept.efron)
        self.notices += _unmatched(hazard, "competing event")
        return hazard, cox.influence()


def _unmatched(hazard: Hazard, noun: str) -> list[str]:
    events = hazard.sets.empty_events
    text = f"The hazard leaves out {counted(events, noun)} with no analysed row at risk."
    return [text] if events else []
