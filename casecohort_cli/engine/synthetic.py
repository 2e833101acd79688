"""Random cohorts from a proportional hazards model whose risks are known in closed form."""

import hashlib
import math
from collections.abc import Sequence

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints
from casecohort_cli.quick_dataclass import dataclass

# In years: keeps exit after entry, however high the hazard.
_SHORTEST = 1e-8


def stream(seed: int, name: str) -> np.random.Generator:
    """Random numbers for one named purpose, so that adding a column disturbs no other."""
    digest = hashlib.sha256(f"{seed}/{name}".encode(errors="backslashreplace")).digest()
    return np.random.default_rng(int.from_bytes(digest))


@dataclass(frozen=True)
class Ageing:
    """The factor exp(slope · (t − origin)) that multiplies the rate of every cause."""

    origin: float
    slope: float

    def exposure(self, start: float, end: float) -> float:
        """The factor's integral over (start, end]."""
        if self.slope == 0:
            return end - start
        growth = math.expm1(self.slope * (end - start)) / self.slope
        return math.exp(self.slope * (start - self.origin)) * growth

    def wait(self, start: Floats, exposure: Floats) -> Floats:
        """The time it takes from `start` to gather `exposure`: the inverse of the integral."""
        if self.slope == 0:
            return exposure
        growth = self.slope * exposure * np.exp(self.slope * (self.origin - start))
        # A falling hazard has a finite integral, so some people wait for ever.
        logged = np.log1p(growth, out=np.full_like(growth, -np.inf), where=growth > -1)
        return logged / self.slope


@dataclass(frozen=True)
class Truth:
    """What an analysis estimates, for one profile over one interval."""

    cumulative_hazard: float
    competing_hazard: float

    @property
    def pure_risk(self) -> float:
        """If nothing else could end follow-up."""
        return -math.expm1(-self.cumulative_hazard)

    @property
    def absolute_risk(self) -> float:
        """The causes age alike, so each takes a fixed share of the events."""
        total = self.cumulative_hazard + self.competing_hazard
        return -math.expm1(-total) * self.cumulative_hazard / total


def rounded(values: Floats, decimals: int | None) -> Floats:
    """To these decimals, if any are given. Adding zero turns -0.0 into 0.0."""
    return values if decimals is None else values.round(decimals) + 0.0


def noisy_copy(
    rng: np.random.Generator, values: Floats, mean: float, sd: float, correlation: float
) -> Floats:
    """A column with the same mean and standard deviation as `values`, and this correlation."""
    noise = sd * math.sqrt(1 - correlation**2) * rng.standard_normal(len(values))
    return correlation * values + (1 - correlation) * mean + noise


def draw_levels(rng: np.random.Generator, shares: Sequence[float], size: int) -> Ints:
    """Each row's level, counted from 0."""
    bounds = np.cumsum(shares[:-1]) / sum(shares)
    return np.searchsorted(bounds, rng.random(size), side="right")


def follow(
    rng: np.random.Generator, entry: Floats, follow_up: Floats, rates: Floats, ageing: Ageing
) -> tuple[Floats, Ints]:
    """Each row's time observed and its cause: 0 if censored, else 1 + its row in `rates`.

    `rates` is (causes, n), and holds each person's rate at the origin of `ageing`.
    """
    waits = [ageing.wait(entry, rng.standard_exponential(len(entry)) / rate) for rate in rates]
    ends = np.stack([follow_up, *waits])
    return ends.min(axis=0), ends.argmin(axis=0)


def exit_times(entry: Floats, observed: Floats, decimals: int | None) -> Floats:
    """Rounding up keeps the risk between two rounded times at its true value."""
    if decimals is None:
        return entry + np.maximum(observed, _SHORTEST)
    # A time that is on the grid already must not be pushed up by its representation error.
    steps = np.ceil((observed * 10.0**decimals).round(4))
    return rounded(entry + np.maximum(steps, 1) / 10.0**decimals, decimals)
