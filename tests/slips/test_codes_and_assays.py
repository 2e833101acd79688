"""Codes and conditions that mean something other than they seem to."""

import polars as pl
import pyreadstat
import pytest
from support import SAMPLED, edited, numbers, screening, spec

from casecohort_cli import DataError, SpecError, describe, fit, subgroups


def test_yes_and_no_may_have_other_codes(tmp_path):
    data = screening().select("id", "entry_age", "exit_age", "status", "family_history", "log_psa")
    data = data.with_columns(screening()["high_psa"], subcohort=2 - screening()["subcohort"])
    labels = {"subcohort": {1: "Yes", 2: "No"}}
    pyreadstat.write_sav(data, tmp_path / "cohort.sav", variable_value_labels=labels)
    found = numbers(fit(spec(), tmp_path / "cohort.sav"))
    assert found == pytest.approx(numbers(fit(spec(), screening())))


def test_an_exclusion_on_a_code_for_missing_says_what_to_write():
    data = edited("family_history", 9, pl.col("id") % 50 == 0)
    keys = spec(columns={"family_history": {"missing": 9}})
    mistaken = fit(keys | {"exclude": {"Unknown": "family_history == 9"}}, data)
    assert any("write `missing(COLUMN)`" in warning for warning in mistaken.warnings)
    mended = fit(keys | {"exclude": {"Unknown": "missing(family_history)"}}, data)
    assert mended.counts.cohort == 4900
    assert mended.warnings == ()


def test_an_exclusion_on_an_assay_draws_no_advice_on_the_design():
    data = edited("log_psa", None, (pl.col("status") == 0) & (pl.col("subcohort") == 0))
    with pytest.raises(SpecError, match="subgroup") as refusal:
        fit(spec(exclude={"Unmeasured": "missing(log_psa)"}), data)
    assert "cohort_size" not in str(refusal.value)


ON_AN_ASSAY = ["missing(log_psa) or log_psa < 1.5", "not missing(log_psa) and log_psa < 1.5"]


def assayed_in_the_sample():
    return edited("log_psa", None, ~SAMPLED)


@pytest.mark.parametrize("subgroup", ON_AN_ASSAY)
def test_calibration_cannot_place_the_unsampled_by_an_assay(subgroup):
    keys = spec(subgroup=subgroup)
    with pytest.raises(DataError, match="do without `calibration`"):
        fit(keys | {"calibration": {"predictors": "psa_proxy"}}, assayed_in_the_sample())
    known_for_all = fit(spec(subgroup="log_psa < 1.5"), screening())
    coefficients = numbers(fit(keys, assayed_in_the_sample()), "log_relative_hazard")
    assert coefficients == pytest.approx(numbers(known_for_all, "log_relative_hazard"))


@pytest.mark.parametrize("subgroup", ON_AN_ASSAY)
def test_table_one_estimates_a_subgroup_that_an_assay_defines(subgroup):
    found = describe(spec(subgroup=subgroup), assayed_in_the_sample())
    expected = describe(spec(subgroup="log_psa < 1.5"), assayed_in_the_sample())
    assert found.estimates == expected.estimates
    assert found.groups["cohort"] == pytest.approx((screening()["log_psa"] < 1.5).sum(), rel=0.02)


def test_calibrated_levels_cannot_be_split_by_an_assay():
    keys = spec(by=ON_AN_ASSAY[:1], exposure="log_psa", calibration={"predictors": "psa_proxy"})
    with pytest.raises(DataError, match="needs each person's level"):
        subgroups(keys, assayed_in_the_sample())
