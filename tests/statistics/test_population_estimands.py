"""Standardised and crude risks and judged predictions against the oracle, in combined designs."""

import numpy as np
import polars as pl
import pytest
from oracle import hazard, judging
from oracle.agreement import rows_of
from oracle.expected import Expected, model_matrix
from oracle.studies import INTERVAL, Options, Study

from casecohort_cli import evaluate, fit

COMBINED = [
    Options(seed=1, rows=130, stratified=True, calibration="predictors", missing="strata"),
    Options(seed=2, rows=150, times="whole", delayed=True, subgroup=True, risk="absolute"),
    Options(seed=3, rows=130, baseline_strata=True, draw="independent", risk="absolute"),
]


def assert_row(row, expected, value, u, direct=None):
    direct = np.zeros(len(u)) if direct is None else direct
    variances = expected.variances(u[:, None], direct[:, None])
    assert row["estimate"] == pytest.approx(value, rel=1e-7)
    for field in ("variance", "robust_variance"):
        assert row[field] == pytest.approx(variances[field][0, 0], rel=1e-6)


def standardised(expected, values):
    """The weighted mean of every analysed row's own profile, with its two derivatives."""
    study = expected.study
    share = expected.weight * study.inside / (expected.weight @ study.inside)
    x = model_matrix(study, study.truth | values)
    estimand = hazard.absolute_risk if len(expected.causes) > 1 else hazard.pure_risk
    risks, u, direct = np.zeros((3, len(share)))
    for row in np.flatnonzero(share):
        where = study.follow_up.stratum[row], x[row], *INTERVAL
        risks[row], own_u, own_direct = hazard.estimate(estimand, expected.causes, *where)
        u += share[row] * own_u
        direct += share[row] * own_direct
    return share @ risks, u + share * (risks - share @ risks), direct


@pytest.mark.parametrize("options", COMBINED, ids=lambda options: f"seed {options.seed}")
def test_risks_for_a_population(options):
    study = Study(options)
    expected = Expected(study)
    asked = {"standardised": {"set": {"marker": 0.5}, "seen": {}}, "contrasts": ["set", "seen"]}
    asked |= {"interval": list(INTERVAL), "crude": "batch"}
    rows = rows_of(fit(study.spec | {"risk": asked}, study.frame))
    absolute = "absolute_" if options.risk == "absolute" else ""

    def row(kind, name):
        return rows[kind, name, INTERVAL[1]]

    set_, *of_set = standardised(expected, {"marker": np.full(options.rows, 0.5)})
    seen, *of_seen = standardised(expected, {})
    of_set, of_seen = np.array(of_set), np.array(of_seen)
    of_ratio = (of_set - set_ / seen * of_seen) / seen
    assert_row(row(f"standardised_{absolute}risk", "set"), expected, set_, *of_set)
    assert_row(row(f"{absolute}risk_ratio", "set vs seen"), expected, set_ / seen, *of_ratio)
    assert_row(row(f"{absolute}attributable_fraction", "set"), expected, 1 - set_ / seen, *of_ratio)
    difference = row(f"{absolute}risk_difference", "set vs seen")
    assert_row(difference, expected, set_ - seen, *(of_set - of_seen))

    cause = study["cause"] if absolute else study.case * 1

    def crude(weights):
        own = weights * study.inside * (study["batch"] == 1)
        return judging.crude_risk(study.follow_up.entry, study["exit"], cause, own, *INTERVAL)

    nudged = judging.by_nudging(crude, expected.weight)
    assert_row(row("crude_risk", "batch=1"), expected, crude(expected.weight), nudged)


@pytest.mark.parametrize("options", COMBINED[:2], ids=lambda options: f"seed {options.seed}")
def test_judged_predictions(options):
    study = Study(options)
    expected = Expected(study)
    scores = {name: 1 / (1 + np.exp(1 - study[name])) for name in ("age", "marker")}
    frame = study.frame.with_columns(pl.Series(f"by_{name}", x) for name, x in scores.items())
    asked = {"evaluate": {"at": 3, "predictions": ["by_age", "by_marker"]}}
    rows = rows_of(evaluate(study.spec | asked, frame))
    time = study["exit"] - study["entry"] * options.delayed
    cause = study["cause"] if options.risk == "absolute" else study.case * 1

    def measures(weights):
        given = time, cause, weights * study.inside
        return np.array(
            [
                judging.concordance(*given, scores["marker"]),
                judging.auc(*given, scores["marker"], 3) - judging.auc(*given, scores["age"], 3),
                judging.brier(*given, scores["age"], 3),
                judging.observed_over_expected(*given, scores["age"], 3),
            ]
        )

    keys = [
        ("concordance", "by_marker", None),
        ("auc_difference", "by_marker vs by_age", 3),
        ("brier", "by_age", 3),
        ("observed_over_expected", "by_age", 3),
    ]
    nudged = judging.by_nudging(measures, expected.weight)
    for key, value, u in zip(keys, measures(expected.weight), nudged, strict=True):
        assert_row(rows[key], expected, value, u)
