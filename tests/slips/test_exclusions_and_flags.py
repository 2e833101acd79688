"""Codes that mean something other than they seem to."""

import polars as pl
import pyreadstat
import pytest
from support import edited, numbers, screening, spec

from casecohort_cli import SpecError, fit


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
