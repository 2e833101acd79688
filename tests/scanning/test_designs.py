"""Under each design and estimator, a marker's row is what `fit` gives."""

import polars as pl
import pytest

from casecohort_cli import fit, scan, simulate

SCENARIO = {
    "size": 2500,
    "incidence": 0.006,
    "covariates": {
        "sex": {"probability": 0.5},
        "score": {"hazard_ratio": 1.3},
        "hit": {"hazard_ratio": 1.8},
    },
    "subcohorts": {"subcohort": {"size": {0: 100, 1: 60}, "strata": "sex"}},
    "controls": {"control": {"per_case": 2, "matching": "sex"}},
}
DESIGNS = {
    "nested": ({"controls": "control", "controls_per_case": 2, "matching": "sex"}, "design"),
    "sampled cases": ({"subcohort": "drawn", "strata": "status", "cases": "sampled"}, "design"),
    "conditional": ({"sets": "set"}, "conditional"),
    "borgan_iii": ({"subcohort": "subcohort", "strata": "sex"}, "borgan_iii"),
}


@pytest.fixture(scope="module")
def data():
    row = pl.int_range(pl.len())
    case = pl.col("status") == 1
    place = row.over("status")
    return simulate(SCENARIO, 1).with_columns(
        gaps=pl.when(row % 23 != 0).then("hit"),
        drawn=pl.when(case).then(row % 4 != 0).otherwise(row % 7 == 0),
        # Everyone without the event is followed to the end, so is a control for any case.
        set=pl.when(case).then(place).when(place < 2 * case.sum()).then(place // 2),
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_a_scan_agrees_with_fit(data, name):
    sampling, estimator = DESIGNS[name]
    model = {"phase_one": ["score"], "estimator": estimator}
    keys = {"id": "id", "time": "years", "status": "status", "sampling": sampling, "model": model}
    scanned = scan(keys | {"scan": {"markers": ["hit", "gaps"]}}, data)
    unchecked = "scan_unchecked" in [notice.code for notice in scanned.notices]
    assert unchecked == (estimator == "conditional")
    for row in scanned.frame.to_dicts():
        own = keys | {"model": model | {"phase_two": row["marker"]}}
        result = fit(own, data)
        expected = result.to_frame().filter(name=row["marker"]).row(0, named=True)
        assert abs(row["estimate"] - expected["estimate"]) < 1e-5 * expected["se"]
        assert row["variance"] == pytest.approx(expected["variance"], rel=1e-4)
        assert (row["analysed"], row["p_value"] < 0.01) == (result.counts.analysed, True)
        if unchecked:
            assert row["checked_p_value"] == row["p_value"]
        else:
            checked = fit(own | {"inference": "small_sample"}, data).to_frame()
            wanted = checked.filter(name=row["marker"])["p_value"][0]
            assert row["checked_p_value"] == pytest.approx(wanted, rel=1e-3)
