"""The studies on which risks for a population, and judged predictions, are put to the test."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from benchmarks.validation.designs import Keys
from casecohort_cli.engine.arrays import Bools, Floats

SIMPLE: Keys = {"sampling": {"subcohort": "simple"}}
STRATIFIED: Keys = {"sampling": {"subcohort": "stratified", "strata": "high"}}
CALIBRATED: Keys = STRATIFIED | {"calibration": {"predictors": ["proxy", "smoker"]}}
MISSING: Keys = STRATIFIED | {"phase_three": {"measured": "assayed"}}
NESTED: Keys = {"sampling": {"controls": "control", "controls_per_case": 2}}
CORRECTED: Keys = {"inference": "small_sample"}
# Cross-validated models that, at best, would match the two given scores.
OWN_MODELS: Keys = {
    "evaluate": {"at": 8, "thresholds": 0.1},
    "variants": {"old": {"model": {"phase_two": []}}, "new": {}},
}


@dataclass(frozen=True)
class Population:
    """People who enter at 50 to 60, and are followed for 4 to 14 years on the age scale."""

    size: int = 5000
    drawn: int = 600
    incidence: float = 0.005
    competing_incidence: float = 0.0
    skew: float = 0.0  # the SD of the marker's logarithm, or 0 for a normal marker
    noise_columns: int = 0

    @property
    def spec(self) -> Keys:
        """The analysis of the whole cohort."""
        noise = [f"noise_{number}" for number in range(self.noise_columns)]
        competing = [2] if self.competing_incidence else []
        return {
            "time": {"entry": "entry", "exit": "exit"},
            "status": {"column": "cause", "event": 1, "competing": competing},
            "model": {"phase_one": ["smoker", *noise], "phase_two": ["marker"]},
            "inference": "wald",
            "risk": {
                "interval": [55, 65],
                "standardised": {"low": {"marker": -1}, "high": {"marker": 1}},
                "contrasts": [["high", "low"]],
                "crude": ["smoker"],
            },
            "evaluate": {
                "at": 8,
                "thresholds": 0.1,
                "predictions": {"old": "risk_old", "new": "risk_new"},
            },
        }

    def draw(self, seed: int) -> pl.DataFrame:
        """A cohort, its samples, and two scores: one without the marker and one with it."""
        random = np.random.default_rng(seed)
        marker, error = random.normal(size=(2, self.size))
        proxy = 0.8 * marker + 0.6 * error
        if self.skew:
            skewed = np.exp(self.skew * marker - self.skew**2 / 2)
            marker = (skewed - 1) / np.sqrt(np.expm1(self.skew**2))
        smoker = random.random(self.size) < 0.3
        entry = random.uniform(50, 60, self.size)
        smokers_rate = self.incidence * 2.0**smoker
        rate = smokers_rate * 1.5**marker
        rival_rate = max(self.competing_incidence, 1e-12) * 1.8**smoker
        censoring = random.uniform(4, 14, self.size)
        waits = np.array(
            [censoring, random.exponential(1 / rate), random.exponential(1 / rival_rate)]
        )
        cause = waits.argmin(axis=0)
        end = entry + waits.min(axis=0)
        high = proxy > 0.5
        columns = {
            "entry": entry,
            "exit": end,
            "cause": cause,
            "marker": marker,
            "proxy": proxy,
            "smoker": smoker.astype(int),
            "high": high.astype(int),
            "risk_old": -np.expm1(-9 * smokers_rate),
            "risk_new": -np.expm1(-8 * rate),
            "simple": _drawn(random, [np.full(self.size, True)], self.drawn),
            "stratified": _drawn(random, [high, ~high], self.drawn // 2),
            "control": _drawn(random, [(entry < t) & (t < end) for t in end[cause == 1]], 2),
            "assayed": random.random(self.size) > np.where(cause == 1, 0.1, 0.2),
        }
        noise: Floats = random.normal(size=(self.noise_columns, self.size))
        return pl.DataFrame(columns | {f"noise_{place}": one for place, one in enumerate(noise)})


def _drawn(random: np.random.Generator, pools: list[Bools], size: int) -> Bools:
    """Who is taken when `size` people, or all there are, are drawn from each pool."""
    taken = np.zeros(len(pools[0]), dtype=bool)
    for pool in map(np.flatnonzero, pools):
        taken[random.choice(pool, min(size, len(pool)), replace=False)] = True
    return taken


# Each population, and the designs that sample from it, by name.
Studies = dict[Population, dict[str, Keys]]

ORDINARY: Studies = {
    Population(): {
        "Simple": SIMPLE,
        "Stratified": STRATIFIED,
        "Calibrated": CALIBRATED,
        "Missing": MISSING,
        "Nested": NESTED,
    },
    Population(competing_incidence=0.015): {"Competing": STRATIFIED},
}
AWKWARD: Studies = {
    population: {name: SIMPLE, f"{name}, corrected": SIMPLE | CORRECTED}
    for name, population in {
        "Skewed": Population(skew=0.6),
        "Sparse": Population(size=2000, drawn=100, incidence=0.002),
        "30 columns": Population(noise_columns=28),
    }.items()
}
AWKWARD[Population()] = {"Own models": SIMPLE | OWN_MODELS}
