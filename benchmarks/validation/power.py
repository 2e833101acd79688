"""`plan`'s power, from a pilot with another effect, against how often real studies reject."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation.replicates import Replicates
from casecohort_cli import CaseCohortError, fit, plan

TOLERANCE = 0.10
_PILOTS = 10
_HEADER = ("Exposure", "Cases", "Drawn", "Pilot's ratio", "Hazard ratio", "Planned", "Rejected")


@dataclass(frozen=True)
class Setting:
    exposure: str
    hazard_ratio: float
    pilot_ratio: float = 1.0
    people: int = 10_000
    cases: int = 120
    drawn: int = 500
    calibrated: bool = False

    @property
    def spec(self) -> dict[str, Any]:
        model = {"phase_one": "age", "phase_two": "x"}
        calibration = {"predictors": ["proxy", "age"]} if self.calibrated else None
        return {"time": "time", "status": "case", "model": model, "calibration": calibration}


SETTINGS = (
    Setting("10%", 0.4),
    Setting("10%", 2.0),
    Setting("10%", 0.15),
    Setting("3%", 3.0),
    Setting("30%", 0.6, pilot_ratio=3.0),
    Setting("10%", 2.0, drawn=150, calibrated=True),
    Setting("10%", 0.6, people=2000, cases=500, drawn=300),
    Setting("normal", 1.3),
    Setting("log-normal", 1.3, drawn=200),
    Setting("log-normal", 0.6),
)


def cohort(setting: Setting, hazard_ratio: float, seed: int) -> pl.DataFrame:
    """With the expected number of cases that the setting names, whatever the hazard ratio."""
    random = np.random.default_rng(seed)
    latent, age, noise = random.normal(size=(3, setting.people))
    if setting.exposure.endswith("%"):
        x = latent > np.quantile(latent, 1 - float(setting.exposure[:-1]) / 100)
    else:
        x = latent if setting.exposure == "normal" else np.exp(0.6 * latent)
    hazard = hazard_ratio**x * np.exp(0.3 * age)
    for _ in range(8):
        hazard *= setting.cases / -np.expm1(-hazard).sum()
    onset = random.exponential(1 / hazard)
    columns = {
        "time": np.minimum(onset, 1),
        "case": onset < 1,
        "x": x,
        "age": age,
        "proxy": 0.8 * latent + 0.6 * noise,
        "member": random.permutation(setting.people) < setting.drawn,
    }
    return pl.DataFrame(columns).cast(pl.Float64)


def planned_power(setting: Setting, seed: int) -> float:
    section = {"subcohort_size": setting.drawn, "hazard_ratio": setting.hazard_ratio}
    result = plan(setting.spec | {"plan": section}, cohort(setting, setting.pilot_ratio, seed))
    return next(row.power for row in result.designs if row.name == "x")


def rejects(setting: Setting, seed: int) -> bool:
    """A study that gives no estimate rejects nothing."""
    spec = setting.spec | {"sampling": {"subcohort": "member"}, "inference": "wald"}
    try:
        result = fit(spec, cohort(setting, setting.hazard_ratio, seed))
    except CaseCohortError:
        return False
    return next(row.p_value for row in result.estimates if row.name == "x") < 0.05


def power_table(replicates: Replicates) -> Table:
    table = Table("Planned power", _HEADER)
    for setting in SETTINGS:
        # A pilot's own count of cases varies by chance, and its power with it.
        planned = np.mean([planned_power(setting, replicates.seed + k) for k in range(_PILOTS)])
        rejected = float(np.mean(replicates.run(partial(rejects, setting))[0]))
        table.add(
            setting.exposure + (", calibrated" if setting.calibrated else ""),
            f"{setting.cases} of {setting.people:,}",
            str(setting.drawn),
            f"{setting.pilot_ratio:g}",
            f"{setting.hazard_ratio:g}",
            table.judged(f"{planned:.0%}", abs(planned - rejected) <= TOLERANCE),
            f"{rejected:.0%}",
        )
    table.notes.append(f"Studies a row: {replicates.count:,}. Pilots: {_PILOTS}.")
    return table
