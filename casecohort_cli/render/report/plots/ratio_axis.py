"""An axis for hazard ratios. Positions are their logarithms, which stay finite when they do not."""

import math
from collections.abc import Iterable
from statistics import median_low

from matplotlib.ticker import MaxNLocator

from casecohort_cli.quick_dataclass import dataclass

_USUAL_REACH = math.log(100)
_FARTHEST = math.log(1e250)
_LADDERS = ((1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3))


@dataclass(frozen=True)
class RatioAxis:
    """The ends of a logarithmic axis of ratios."""

    low: float
    high: float

    def clip(self, value: float) -> float:
        """The value, or the nearer end if it lies outside."""
        return min(max(value, self.low), self.high)

    def ticks(self, most: int) -> dict[float, str]:
        """Round ratios by position, 1 among them."""
        ratios = self._round_ratios(most)
        return {math.log(one): f"{one:.8g}" if 1e-4 < one < 1e5 else _power(one) for one in ratios}

    def _round_ratios(self, most: int) -> list[float]:
        if self.high - self.low < math.log(3):
            # Long labels need more room each.
            bins = most if self.high - self.low > 0.01 else 3
            locator = MaxNLocator(bins, steps=[1, 2, 5, 10])
            return self._inside(locator.tick_values(math.exp(self.low), math.exp(self.high)))
        first, last = (math.floor(end / math.log(10)) for end in (self.low, self.high))
        powers = range(first, last + 1)
        for ladder in _LADDERS:
            found = self._inside(step * 10.0**power for power in powers for step in ladder)
            if len(found) <= most:
                return found
        stride = math.ceil((last - first) / most) or 1
        return self._inside(10.0**power for power in powers if power % stride == 0)

    def _inside(self, ratios: Iterable[float]) -> list[float]:
        return [one for one in ratios if one > 0 and self.low <= math.log(one) <= self.high]


def ratio_axis(estimates: Iterable[float | None], ends: Iterable[float | None] = ()) -> RatioAxis:
    """Takes in the ratio 1 and all values but the wild ones, which would squash the rest."""
    centres = _finite(estimates)
    typical = median_low(map(abs, centres)) if centres else 0
    reach = min(max(_USUAL_REACH, 1.5 * typical), _FARTHEST)
    shown = [0.0, *(value for value in (*centres, *_finite(ends)) if abs(value) <= reach)]
    low = min(shown)
    high = max(shown)
    margin = max(0.07 * (high - low), 1e-6) if high > low else 1
    return RatioAxis(low - margin, high + margin)


def _finite(values: Iterable[float | None]) -> list[float]:
    return [value for value in values if value is not None and math.isfinite(value)]


def _power(ratio: float) -> str:
    digit, power = f"{ratio:.0e}".split("e")
    return f"{digit}e{int(power)}"
