import pandas as pd
import pytest
from support import ROOT, SCREENING, numbers, screening, spec

import casecohort_cli
from casecohort_cli import compare, fit, load_spec
from casecohort_cli.runtime import inputs

TABLE5 = ROOT / "specs/table5.yaml"


def test_each_variant_is_its_own_fit_and_the_data_are_read_once(monkeypatch):
    opened, open_table = [], inputs.open_table
    monkeypatch.setattr(
        inputs, "open_table", lambda *a, **k: opened.append(a) or open_table(*a, **k)
    )
    results = compare(TABLE5).results
    assert len(opened) == 1
    assert len(results) == 7
    for name, result in results.items():
        assert numbers(result) == numbers(fit(ROOT / f"specs/{name}.yaml"))
        for row, first in zip(result.estimates, results["whole_cohort"].estimates, strict=True):
            assert row.efficiency == first.variance / row.variance
            assert row.robust_overstates == (row.robust_variance > 1.05 * row.variance)


def test_a_failed_variant_is_reported_and_the_rest_print(cli, study):
    variants = {"good": {}, "bad": {"status": "cause"}, "other": {"model": {"phase_one": "race"}}}
    path = study(spec(variants=variants))
    run = cli("compare", path)
    assert run.status == 3
    assert "Error: bad:" in run.err
    assert "race=other" in run.out
    assert "family_history" in run.out
    frame = compare(path).to_frame()
    assert frame.columns[0] == "variant"
    assert frame.filter(frame["error"].is_not_null())["variant"].to_list() == ["bad"]


def test_variants_of_several_specs_keep_distinct_names(study):
    paths = [study(spec(variants={"a": {}, name: {}}), name=f"{name}.yaml") for name in ("x", "y")]
    plain = study(spec())
    assert list(compare([*paths, plain, plain]).analyses) == [
        "x/a",
        "x",
        "y/a",
        "y",
        "3/study",
        "4/study",
    ]


def test_a_spec_and_its_data_may_come_in_any_form(study):
    expected = numbers(fit(study(spec())))
    for data in (screening(), pd.read_csv(SCREENING), SCREENING):
        assert numbers(fit(spec(), data)) == pytest.approx(expected, rel=1e-12)
    assert numbers(fit(load_spec(study(spec())))) == expected


@pytest.mark.parametrize(
    "calibration", [{"predictors": "psa_proxy"}, {"auxiliary": ["1", "psa_proxy"]}]
)
def test_the_provenance_is_a_spec_that_gives_the_result_again(calibration):
    first = fit(spec(data=str(SCREENING), calibration=calibration, phase_three={"strata": []}))
    assert fit(first.provenance.spec) == first


def test_the_public_names():
    functions = {
        "load_spec",
        "fit",
        "compare",
        "risk",
        "scan",
        "plan",
        "sample",
        "simulate",
        "describe",
        "evaluate",
        "subgroups",
        "pool",
        "load_result",
    }
    errors = {"CaseCohortError", "SpecError", "DataError", "FitError"}
    assert set(casecohort_cli.__all__) == functions | errors
    assert all(getattr(casecohort_cli, name).__name__ == name for name in casecohort_cli.__all__)
