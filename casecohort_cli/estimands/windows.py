"""The stretches of time over which hazards and risks are given."""

from collections.abc import Iterator

import numpy as np

from casecohort_cli.engine.arrays import Bools
from casecohort_cli.engine.risksets import Timeline
from casecohort_cli.errors import DataError, counted
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.load import Variant

_CURVE_STEPS = 40


@dataclass(frozen=True)
class Window:
    """The times (start, end], and the slots of the timeline that lie in them."""

    start: float
    end: float
    slots: Bools

    @property
    def span(self) -> tuple[float, float]:
        """As an output row gives it."""
        return self.start, self.end

    def in_stratum(self, timeline: Timeline, stratum: int) -> Bools:
        """Its slots in one baseline stratum."""
        return np.asarray(self.slots & (timeline.slot_stratum == stratum))

    def steps(self, timeline: Timeline, last: float) -> list["Window"]:
        """For a curve: windows that grow evenly from nothing to this one, or to the time `last`."""
        ends = np.linspace(self.start, min(self.end, last), _CURVE_STEPS + 1).tolist()
        return [
            Window(self.start, end, self.slots & timeline.between(-np.inf, end)) for end in ends
        ]


def read_windows(variant: Variant, study: CheckedStudy) -> list[Window]:
    """One for each end point of `risk`, the whole interval last. Each must hold an event."""
    risk = study.spec.risk
    times = study.cohort.times
    timeline = study.phase_two.timeline
    interval = risk.interval if risk else None
    start, end = interval or (times.first, times.last)
    event_slots = timeline.stop[timeline.event] - 1
    windows = []
    for to in sorted({*(risk.at if risk else ()), end}):
        slots = timeline.between(start if interval else -np.inf, to)
        if not slots[event_slots].any():
            seen = timeline.times[event_slots]
            place = variant.place(("risk", "interval" if to == end else "at"))
            raise DataError(
                f"{place}: no event falls in ({start:g}, {to:g}]. Events run from {seen.min():g} "
                f"to {seen.max():g}: choose times on that scale."
            )
        windows.append(Window(start, to, slots))
    return windows


def window_cautions(whole: Window, study: CheckedStudy) -> Iterator[Notice]:
    """Where the whole risk interval and the follow-up part company."""
    times = study.cohort.times
    timeline = study.phase_two.timeline
    if whole.start < times.first or whole.end > times.last:
        yield Notice(
            "interval_beyond_follow_up",
            f"The risk interval ({whole.start:g}, {whole.end:g}] reaches beyond the follow-up, "
            f"{times.first:g} to {times.last:g}. The hazard out there is taken as zero.",
        )
    event_slots = timeline.stop[timeline.event] - 1
    at_zero = int(((timeline.times == 0) & ~whole.slots)[event_slots].sum())
    if whole.start == 0 and at_zero:
        yield Notice(
            "events_at_time_zero",
            f"The risk interval (0, {whole.end:g}] leaves out {counted(at_zero, 'event')} "
            "at time 0.",
        )
