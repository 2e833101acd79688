"""Hypothesis strategies for the combinations of options that make a valid study."""

from dataclasses import replace

import numpy as np
from hypothesis import HealthCheck, Phase, assume, reject, settings
from hypothesis import strategies as st

from oracle.expected import Expected
from oracle.studies import Options

CHOICES = {
    "terms": ["number", "binary", "levels", "all"],
    "times": ["exact", "whole", "from_zero"],
    "delayed": [False, True],
    "ties": ["efron", "breslow"],
    "baseline_strata": [False, True],
    "subgroup": [False, True],
    "draw": ["counted", "sizes", "weights", "independent", "everyone"],
    "stratified": [False, True],
    "certain": ["cases", "marked", "competing"],
    "sampled_only": [False, True],
    "missing": [
        *("none", "default", "strata", "one_stratum"),
        *("flagged", "weights", "weights_estimated"),
    ],
    "calibration": ["none", "default", "predictors", "predicted", "auxiliary"],
    "method": ["shin", "breslow"],
    "risk": ["none", "pure", "absolute", "open"],
    "confidence": [0.95, 0.8],
}


def valid(options):
    """The nearest options that the package accepts."""
    if options.draw == "everyone":
        options = replace(options, stratified=False, sampled_only=False)
    if options.calibration != "none":
        options = replace(options, sampled_only=False)
    if options.sampled_only and options.risk == "absolute":
        options = replace(options, certain="competing")
    return options


def options(**fixed):
    """Any combination. A keyword gives an option's one value, or a list to choose from."""
    choices = CHOICES | {k: v if isinstance(v, list) else [v] for k, v in fixed.items()}
    drawn = {name: st.sampled_from(values) for name, values in choices.items()}
    return st.builds(Options, seed=st.integers(0, 10**6), **drawn).map(valid)


def expected_or_reject(study):
    """Set aside the rare study that has no estimate, or a profile with no events to go by."""
    try:
        expected = Expected(study)
    except np.linalg.LinAlgError:
        reject()
    assume(all(row["estimate"] for key, row in expected.rows.items() if key[0] == "pure_risk"))
    return expected


def seeded(examples):
    """The same examples on every run. A seed does not shrink, so no time goes on trying."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.explicit, Phase.generate],
        suppress_health_check=[HealthCheck.too_slow],
    )
