"""Population risks and `evaluate` under other designs, a follow-up window and imputation."""

import numpy as np
import polars as pl
import pytest
from support import screening, spec

from casecohort_cli import SpecError, evaluate, fit, simulate

SCORES = {"old": "0.05 + 0.03 * family_history", "new": "1 - exp(-0.045 * exp(0.9 * log_psa))"}
RISKS = {
    "interval": [62, 72],
    "standardised": {"low": {"log_psa": -0.5}, "high": {"log_psa": 1}},
    "contrasts": ["high", "low"],
    "crude": "family_history",
}
ASKED = spec(risk=RISKS, evaluate={"at": 6, "predictions": SCORES, "thresholds": 0.1})
WHOLE = ASKED | {"sampling": None}


def rows(asked, frame):
    both = (*fit(asked, frame).estimates, *evaluate(asked, frame).estimates)
    return {(row.kind, row.name): row for row in both}


def estimates(asked, frame):
    return {key: row.estimate for key, row in rows(asked, frame).items()}


def test_sampled_cases_stand_for_those_that_the_file_lacks():
    """A weight of 3 gives what three copies of the row would."""
    random = np.random.default_rng(0)
    weight = np.where(screening()["status"] == 1, 3, 8)
    drawn = screening().with_columns(w=weight, drawn=1).filter(random.random(5000) < 1 / weight)
    copies = drawn[np.repeat(np.arange(len(drawn)), drawn["w"])]
    breslow = {"id": None, "model": ASKED["model"] | {"ties": "breslow"}}
    sampling = {"subcohort": "drawn", "weights": "w", "scheme": "independent", "cases": "sampled"}
    asked = ASKED | breslow | {"sampling": sampling}
    assert estimates(asked, drawn) == pytest.approx(estimates(WHOLE | breslow, copies), rel=1e-7)
    own = evaluate(asked | {"evaluate": {"at": 6, "folds": 3, "thresholds": 0.1}}, drawn)
    assert own.estimates[-1].estimate == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("inference", ["wald", "small_sample"])
def test_a_nested_sample_follows_its_cohort(inference):
    covariates = {"family_history": {"probability": 0.3}, "log_psa": {"hazard_ratio": 2}}
    scenario = {"size": 3000, "entry_age": [55, 70], "follow_up": [5, 12], "incidence": 0.007}
    cohort = simulate(scenario | {"covariates": covariates, "controls": {"control": 2}}, 1)
    nested = {"sampling": {"controls": "control", "controls_per_case": 2}, "inference": inference}
    whole = rows(WHOLE, cohort)
    for key, row in rows(ASKED | nested, cohort).items():
        assert abs(row.estimate - whole[key].estimate) < 2.5 * row.se, key
        assert row.se > 0.9 * whole[key].se, key


@pytest.mark.parametrize("predictions", [SCORES, {}])
def test_a_window_of_follow_up_is_the_data_cut_by_hand(predictions):
    """`at` still counts from the entry, and may be the window's very end."""
    length = pl.col("exit_age") - pl.col("entry_age")
    by_hand = (
        screening()
        .filter(length > 2)
        .with_columns(
            entry_age=pl.col("entry_age") + 2,
            exit_age=pl.min_horizontal("exit_age", pl.col("entry_age") + 7),
            status=pl.col("status") * (length <= 7),
        )
    )
    judged = {"predictions": predictions, "thresholds": 0.1}
    windowed = WHOLE | {"time": WHOLE["time"] | {"lag": 2, "until": 7}}
    found = estimates(windowed | {"evaluate": judged | {"at": 7}}, screening())
    expected = estimates(WHOLE | {"evaluate": judged | {"at": 5}}, by_hand)
    # Own models are dealt other folds, as the file has other rows.
    assert found == pytest.approx(expected, rel=1e-9 if predictions else 0.01)


def test_risks_are_pooled_over_imputations_which_evaluate_refuses():
    noise = np.random.default_rng(0).normal(0, 0.3, (2, 5000)) * (
        1 - screening()["assayed"].to_numpy()
    )
    each = [screening().with_columns(log_psa=pl.col("log_psa") + one) for one in noise]
    stacked = pl.concat(one.with_columns(imputed=number) for number, one in enumerate(each, 1))
    pooled, *alone = (
        {(row.kind, row.name): row for row in result.estimates}
        for result in (
            fit(ASKED | {"imputation": "imputed"}, stacked),
            *(fit(ASKED, x) for x in each),
        )
    )
    key = "risk_difference", "high vs low"
    values = [one[key].estimate for one in alone]
    variance = np.mean([one[key].variance for one in alone]) + 1.5 * np.var(values, ddof=1)
    assert (pooled[key].estimate, pooled[key].variance) == pytest.approx(
        (np.mean(values), variance)
    )
    left = np.sqrt(np.prod([1 - one["attributable_fraction", "low"].estimate for one in alone]))
    assert pooled["attributable_fraction", "low"].estimate == pytest.approx(1 - left)
    with pytest.raises(SpecError, match="does not pool imputations"):
        evaluate(ASKED | {"imputation": "imputed"}, stacked)
