"""The simulated study on which one model is timed."""

from typing import Any

Keys = dict[str, Any]

# The size and sampling of the prostate screening example in Etiévant and Gail's paper.
SCREENING_ROWS = 33_547
_DRAWN = {0: 3177, 1: 2380}

AGE_SCALE: Keys = {"time": {"entry": "entry_age", "exit": "exit_age"}, "status": "status"}
_MODEL: Keys = {"phase_one": ["family_history", "smoker", "diabetes"], "phase_two": ["log_psa"]}
WEIGHTED: Keys = AGE_SCALE | {
    "model": _MODEL,
    "sampling": {"subcohort": "subcohort", "strata": "high_psa"},
}
BORGAN: Keys = WEIGHTED | {"model": _MODEL | {"estimator": "borgan_ii"}}
CALIBRATED: Keys = WEIGHTED | {
    "calibration": {"predictors": {"log_psa": ["proxy", "high_psa", "smoker", "entry_age"]}},
    "risk": {
        "interval": [58, 68],
        "profiles": {
            "low": {"family_history": 1, "smoker": 0, "diabetes": 1, "log_psa": -0.7},
            "high": {"family_history": 0, "smoker": 1, "diabetes": 0, "log_psa": 0.7},
        },
    },
}


def screening(rows: int) -> Keys:
    """A scenario in which the cases and the subcohort keep their shares as the cohort grows."""
    drawn = {stratum: round(size * rows / SCREENING_ROWS) for stratum, size in _DRAWN.items()}
    return {
        "size": rows,
        "entry_age": [55, 74],
        "follow_up": [8, 13],
        "incidence": 0.00365,
        "hazard_ratio_per_year": 1.04,
        "covariates": {
            "family_history": {"probability": 0.08, "hazard_ratio": 1.5},
            "smoker": {"probability": 0.4, "hazard_ratio": 1.2},
            "diabetes": {"probability": 0.1, "hazard_ratio": 0.8},
            "log_psa": {"mean": 0.1, "sd": 0.8, "hazard_ratio": 3},
        },
        "proxies": {
            "proxy": {"of": "log_psa", "correlation": 0.8},
            "high_psa": {"of": "proxy", "above": 1.1},
        },
        "subcohorts": {"subcohort": {"strata": "high_psa", "size": drawn}},
        "phase_two": "log_psa",
        "decimals": 3,
    }
