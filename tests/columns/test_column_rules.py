"""What the spec's `columns` does to derived columns, labels, profiles and the output."""

import polars as pl
import pytest
from support import numbers, screening, spec

from casecohort_cli import SpecError, fit, risk


def risks(result):
    return numbers(result, "pure_risk")


def test_a_derived_columns_order_holds_for_profiles_and_for_stored_results():
    derive = {"group": "'old' if entry_age > 65 else 'middle' if entry_age > 60 else 'young'"}
    profile = {"entry_age": 70, "log_psa": 0}
    keys = spec(derive=derive, model={"phase_one": ["group"]}, risk={"profiles": {"a": profile}})
    ordered = fit(
        keys | {"columns": {"group": {"levels": ["young", "middle", "old"]}}}, screening()
    )
    assert [row.name for row in ordered.estimates[:2]] == ["group=middle", "group=old"]
    assert risks(ordered) == pytest.approx(risks(fit(keys, screening())))
    later = risk(ordered, pl.DataFrame([profile])).to_frame()
    assert later["estimate"][-1] == pytest.approx(risks(ordered)[0])


def test_a_derived_columns_replace_holds_for_profiles():
    profiles = {"profiles": {"a": {"entry_age": 71, "log_psa": 0}}}
    keys = spec(model={"phase_one": ["decade"]}, risk=profiles)
    ruled = {"derive": {"decade": "entry_age // 10"}, "columns": {"decade": {"replace": {7: 6}}}}
    expected = fit(keys | {"derive": {"decade": "min(entry_age // 10, 6)"}}, screening())
    assert numbers(fit(keys | ruled, screening())) == pytest.approx(numbers(expected))


def test_numbers_listed_as_levels_are_levels_in_that_order():
    data = screening().with_columns(band=pl.col("id") % 3)
    keys = spec(model={"phase_one": ["band"]}, columns={"band": {"levels": [2, 0, 1]}})
    assert [row.name for row in fit(keys, data).estimates[:2]] == ["band=0", "band=1"]


def test_changed_cells_are_counted_among_the_eligible(cli, study):
    id = pl.col("id")
    text = pl.when(id <= 10).then(pl.lit("<LOD")).when(id <= 14).then(pl.lit("<0.4"))
    data = screening().with_columns(psa=text.otherwise(pl.col("log_psa").exp().cast(pl.String)))
    rule = {"replace": {"<LOD": 0.1}, "below_limit": 0.5, "label": "PSA (ng/ml)"}
    keys = spec(
        model={"phase_two": ["log(psa)"]}, columns={"psa": rule}, exclude={"Pilot": "number <= 3"}
    )
    path = study(keys, data.with_columns(pl.col("id").alias("number")))
    found = cli("fit", path, "--format", "json").json
    assert [(one["key"], one["rows"]) for one in found["flow"]["recodings"]] == [
        ("replace", 7),
        ("below_limit", 4),
    ]
    assert found["labels"] == {"psa": "PSA (ng/ml)"}
    assert found["estimates"][1]["name"] == "log(psa)"
    assert "<LOD read as 0.1 on 7 rows" in cli("fit", path).out
    assert "4 values below the limit of detection" in cli("fit", path, "--format", "html").out


def test_an_entry_that_names_no_column():
    with pytest.raises(SpecError, match=r"columns\.log_pas.*Did you mean 'log_psa'"):
        fit(spec(columns={"log_pas": {"missing": [9]}}), screening())


@pytest.mark.parametrize("declared", [True, False])
def test_a_categorical_auxiliary_is_a_column_for_each_level(declared):
    data = (
        screening().with_columns(band=pl.col("id") % 3).with_columns(text=pl.format("b{}", "band"))
    )
    keys = {"model": {"categorical": ["band"]}}
    found = spec(calibration={"auxiliary": ["band" if declared else "text"]}, **keys)
    expected = spec(calibration={"auxiliary": ["band == 0", "band == 1", "band == 2"]}, **keys)
    assert numbers(fit(found, data)) == pytest.approx(numbers(fit(expected, data)))
