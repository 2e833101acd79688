"""The simulated populations, and the analyses that are put to the test on them."""

from dataclasses import dataclass
from typing import Any

Keys = dict[str, Any]

COVARIATES: Keys = {
    "marker": {"hazard_ratio": 1.5},
    "smoker": {"probability": 0.3, "hazard_ratio": 2},
}
COHORT: Keys = {
    "size": 5000,
    "entry_age": [50, 60],
    "follow_up": [8, 12],
    "incidence": 0.004,
    "hazard_ratio_per_year": 1.05,
    "covariates": COVARIATES,
    "proxies": {
        "proxy": {"of": "marker", "correlation": 0.8},
        "high": {"of": "proxy", "above": 0.5},
    },
    "subcohorts": {"simple": 600, "stratified": {"strata": "high", "size": {0: 300, 1: 300}}},
    "phase_two": "marker",
}
FAILED_ASSAYS: Keys = {"missing_assays": {"cases": 0.1, "non_cases": 0.2}}
WHOLE_YEARS: Keys = {"time_decimals": 0}
CENTRES: Keys = {
    "covariates": COVARIATES
    | {"centre": {"levels": ["east", "north", "west"], "hazard_ratio": {"north": 0.6, "west": 1.5}}}
}
DEATHS: Keys = {
    "competing_incidence": 0.015,
    "covariates": COVARIATES | {"smoker": COVARIATES["smoker"] | {"competing_hazard_ratio": 1.8}},
}
SMALL: Keys = {
    "size": 2000,
    "incidence": 0.00107,
    "subcohorts": {"simple": 100, "stratified": {"strata": "high", "size": {0: 50, 1: 50}}},
}

LOW: Keys = {"marker": -1, "smoker": 0}
HIGH: Keys = {"marker": 1, "smoker": 1}
WHOLE_COHORT: Keys = {
    "time": {"entry": "entry_age", "exit": "exit_age"},
    "status": "status",
    "model": {"phase_one": ["smoker"], "phase_two": ["marker"]},
    "risk": {"interval": [55, 65], "profiles": {"low": LOW, "high": HIGH}},
}
UNSTRATIFIED: Keys = WHOLE_COHORT | {"sampling": {"subcohort": "simple"}}
STRATIFIED: Keys = WHOLE_COHORT | {"sampling": {"subcohort": "stratified", "strata": "high"}}
CALIBRATED: Keys = {"calibration": {"predictors": {"marker": ["proxy", "smoker"]}}}
MISSING: Keys = {"phase_three": {"measured": "assayed", "strata": "status"}}
BY_CENTRE: Keys = {
    "model": WHOLE_COHORT["model"] | {"baseline_strata": "centre"},
    "risk": WHOLE_COHORT["risk"]
    | {"profiles": {"low": LOW | {"centre": "east"}, "high": HIGH | {"centre": "west"}}},
}
COMPETING: Keys = {"status": {"column": "cause", "event": 1, "competing": 2}}


@dataclass(frozen=True)
class Design:
    scenario: Keys
    spec: Keys


PAPER = {
    "Unstratified": Design(COHORT, UNSTRATIFIED),
    "Stratified": Design(COHORT, STRATIFIED),
    "Unstratified, calibrated": Design(COHORT, UNSTRATIFIED | CALIBRATED),
    "Stratified, calibrated": Design(COHORT, STRATIFIED | CALIBRATED),
    "Unstratified, missing data": Design(COHORT | FAILED_ASSAYS, UNSTRATIFIED | MISSING),
    "Stratified, missing data": Design(COHORT | FAILED_ASSAYS, STRATIFIED | MISSING),
}
EXTENSIONS = {
    "Calibrated, missing data": Design(COHORT | FAILED_ASSAYS, STRATIFIED | CALIBRATED | MISSING),
    "Tied times": Design(COHORT | WHOLE_YEARS, STRATIFIED),
    "Baseline strata": Design(COHORT | CENTRES, STRATIFIED | BY_CENTRE),
    "Competing event": Design(COHORT | DEATHS, STRATIFIED | COMPETING),
}
SMALL_STUDY = {
    "Unstratified": Design(COHORT | SMALL, UNSTRATIFIED),
    "Stratified": Design(COHORT | SMALL, STRATIFIED),
    "Stratified, calibrated": Design(COHORT | SMALL, STRATIFIED | CALIBRATED),
}
