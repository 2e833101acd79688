"""Risks against time, as a report draws them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from casecohort_cli.estimands.base import Kind
from casecohort_cli.estimands.request import Request
from casecohort_cli.estimands.scales import Fields
from casecohort_cli.estimands.windows import Window
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.fit import Curve

# More curves than anyone can tell apart.
MOST_CURVES = 8
_MOST_TICKS = 6


@dataclass(frozen=True)
class TimeGrid:
    """The windows whose ends are the points of a curve."""

    axis: str
    windows: Sequence[Window]

    @classmethod
    def of(cls, request: Request) -> "TimeGrid":
        """Over the whole risk interval."""
        study = request.study
        steps = request.windows[-1].steps(study.phase_two.timeline, study.cohort.times.last)
        return cls(request.time_axis, steps)

    @property
    def ticks(self) -> list[float]:
        """A few round times, at which numbers at risk are given."""
        return round_values(self.windows[0].end, self.windows[-1].end, _MOST_TICKS)

    def curve(self, kind: Kind, name: str, by_window: Iterable[Fields]) -> Curve:
        """From the fields of the risk over each window."""
        return risk_curve(kind, name, self.axis, [window.end for window in self.windows], by_window)


def risk_curve(
    kind: Kind, name: str, axis: str, x: Sequence[float], points: Iterable[Fields]
) -> Curve:
    """Before the first event a risk is zero, and so is its interval."""
    values = [[one[field][0] for field in ("estimate", "lower", "upper")] for one in points]
    estimate, lower, upper = map(tuple, np.nan_to_num(values).T.tolist())
    return Curve(kind.key, name, axis, tuple(x), estimate, lower, upper)


def round_values(low: float, high: float, most: int) -> list[float]:
    """At most so many multiples of 1, 2 or 5 times a power of ten, from `low` to `high`."""
    if not low < high:
        return [low]
    least = (high - low) / (most - 1)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * size for size in (1, 2, 5, 10) if power * size > least * (1 - 1e-9))
    multiples = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return [float(f"{multiple * step:.12g}") for multiple in multiples]
