"""Ordinary studies in which first-order intervals fail, with their true values.

Hazards are constant over age, so that every true risk has a closed form.
"""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl

from casecohort_cli.engine.arrays import Bools, Floats

Keys = dict[str, Any]

AGES = (55, 65)
PROFILE = {"marker": 1, "smoker": 1}
_SMOKER_EFFECT = math.log(2)
_ADJUSTER_EFFECT = 0.1
_DEATH_RATE = 0.015
_SMOKER_DEATH_RATIO = 1.8


@dataclass(frozen=True)
class Study:
    """A cohort followed for about ten years from its fifties, and how it is sampled and fitted."""

    people: int = 8000
    rate: float = 0.0019  # a year, at covariates of zero
    drawn: int = 400
    hazard_ratio: float = 1.5  # of the marker, which has an SD of 1 unless it is an exposure
    log_sd: float = 0  # makes the marker log-normal
    exposed: float = 0  # makes it binary, with this share
    adjusters: int = 1  # beside `smoker`
    centres: int = 1  # baseline strata
    draw: Literal["simple", "stratified", "by_chance", "everyone"] = "simple"
    calibrated: bool = False
    failed_assays: bool = False
    whole_years: bool = False
    deaths: bool = False
    estimator: str = "design"

    @property
    def has_risks(self) -> bool:
        """Only design weights give any."""
        return self.estimator == "design"

    @property
    def spec(self) -> Keys:
        adjusters = [f"z{number}" for number in range(self.adjusters)]
        model = {"phase_one": ["smoker", *adjusters], "phase_two": ["marker"]}
        model |= {"baseline_strata": ["centre"]} if self.centres > 1 else {}
        spec: Keys = {
            "time": {"entry": "entry", "exit": "exit"},
            "status": {"column": "cause", "event": 1} | ({"competing": 2} if self.deaths else {}),
            "model": model | {"estimator": self.estimator},
        }
        if self.draw != "everyone":
            spec["sampling"] = {"subcohort": "member"} | _SAMPLING[self.draw]
        if self.calibrated:
            spec["calibration"] = {"predictors": ["proxy", "smoker"]}
        if self.has_risks:
            profile = PROFILE | dict.fromkeys(adjusters, 0)
            # One centre of many has too few events, so the risk is then averaged over them all.
            key = "profiles" if self.centres == 1 else "standardised"
            spec["risk"] = {"interval": list(AGES), key: {"high": profile}}
        return spec

    @property
    def true_risk(self) -> float:
        """Of `PROFILE` over `AGES`: absolute if people die, and otherwise pure."""
        own = self.rate * self.hazard_ratio * math.exp(_SMOKER_EFFECT)
        total = own + (_DEATH_RATE * _SMOKER_DEATH_RATIO if self.deaths else 0)
        return -math.expm1(-total * (AGES[1] - AGES[0])) * own / total

    def cohort(self, seed: int) -> pl.DataFrame:
        """One draw of the cohort and of its sample."""
        rng = np.random.default_rng(seed)
        latent = rng.normal(size=self.people)
        proxy = 0.8 * latent + 0.6 * rng.normal(size=self.people)
        marker = self._marker(latent)
        smoker = rng.random(self.people) < 0.3
        adjusters = rng.normal(size=(self.adjusters, self.people))
        score = math.log(self.hazard_ratio) * marker + _SMOKER_EFFECT * smoker
        score += _ADJUSTER_EFFECT * adjusters.sum(axis=0)
        follow_up = self._follow_up(rng, score, smoker)
        if self.failed_assays:
            failed = rng.random(self.people) < np.where(follow_up["cause"] == 1, 0.3, 0.15)
            marker = np.where(failed, np.nan, marker)
        columns = follow_up | self._sample(rng, proxy, follow_up["cause"] == 1)
        columns |= {"marker": marker, "smoker": smoker.astype(int), "proxy": proxy}
        columns |= {"centre": rng.integers(self.centres, size=self.people)}
        columns |= {f"z{number}": values for number, values in enumerate(adjusters)}
        return pl.DataFrame(columns).fill_nan(None)

    def _marker(self, latent: Floats) -> Floats:
        if self.exposed:
            return (latent > np.quantile(latent, 1 - self.exposed)).astype(float)
        if self.log_sd:
            spread = math.sqrt(math.expm1(self.log_sd**2))
            return np.expm1(self.log_sd * latent - self.log_sd**2 / 2) / spread
        return latent

    def _follow_up(self, rng: np.random.Generator, score: Floats, smoker: Bools) -> Keys:
        entry = rng.uniform(50, 60, self.people)
        waits = np.full((3, self.people), np.inf)  # for the end of the study, the event and death
        waits[0] = rng.uniform(8, 12, self.people)
        waits[1] = rng.exponential(np.exp(-score) / self.rate)
        if self.deaths:
            waits[2] = rng.exponential(1 / (_DEATH_RATE * _SMOKER_DEATH_RATIO**smoker))
        if self.whole_years:
            entry = np.floor(entry)
            waits[0] = np.round(waits[0])
        followed = waits.min(axis=0)
        if self.whole_years:
            followed = np.ceil(followed)
        return {"entry": entry, "exit": entry + followed, "cause": waits.argmin(axis=0)}

    def _sample(self, rng: np.random.Generator, proxy: Floats, case: Bools) -> Keys:
        if self.draw == "by_chance":
            size = np.exp(np.clip(proxy, -2, 2) / 2)
            chance = size * self.drawn / size.sum()
            member = rng.random(self.people) < chance
            return {"member": member.astype(int), "weight": np.where(case, 1, 1 / chance)}
        high = proxy > 0.84
        frames = [high, ~high] if self.draw == "stratified" else [np.ones(self.people, dtype=bool)]
        member = np.zeros(self.people, dtype=int)
        for frame in frames:
            size = min(self.drawn // len(frames), frame.sum())
            member[rng.choice(np.flatnonzero(frame), size, replace=False)] = 1
        return {"member": member, "high": high.astype(int)}


_SAMPLING: dict[str, Keys] = {
    "simple": {},
    "stratified": {"strata": "high"},
    "by_chance": {"weights": "weight", "scheme": "independent"},
}

STUDIES = {
    "Nothing awkward": Study(),
    "Hazard ratio 2.5": Study(hazard_ratio=2.5),
    "Log-normal marker, log SD 0.6": Study(log_sd=0.6),
    "The same, calibrated": Study(log_sd=0.6, calibrated=True),
    "The same, with deaths": Study(log_sd=0.6, deaths=True),
    "Log SD 1": Study(log_sd=1, hazard_ratio=1.35),
    "1% exposed": Study(exposed=0.01, hazard_ratio=3),
    "25 columns, failed assays": Study(adjusters=23, failed_assays=True),
    "60 cases, 80 drawn": Study(people=2000, drawn=80),
    "A whole cohort with 35 cases": Study(people=300, rate=0.008, log_sd=0.6, draw="everyone"),
    "A whole cohort with 12 cases": Study(people=300, rate=0.003, adjusters=0, draw="everyone"),
    "80 centres": Study(centres=80),
    "40 centres, calibrated": Study(centres=40, calibrated=True),
    "40 centres, whole years": Study(centres=40, whole_years=True),
    "40 centres, unequal weights": Study(centres=40, draw="by_chance"),
    "40 centres, a quarter are cases": Study(people=2000, rate=0.021, drawn=200, centres=40),
    "Prentice, 80 centres": Study(centres=80, estimator="prentice"),
    "Prentice, log-normal marker": Study(log_sd=0.6, estimator="prentice"),
    "Barlow, 40 centres, stratified": Study(centres=40, draw="stratified", estimator="barlow"),
    "Borgan II, 40 centres": Study(centres=40, estimator="borgan_ii"),
}
