"""`KEY+`, `same_rows` and `exposure`."""

import polars as pl
import pytest
from support import edited, numbers, screening, spec

from casecohort_cli import SpecError, compare, fit
from casecohort_cli.spec.load import read_spec

QUARTILES = {"phase_two": ["quantiles(log_psa, 4)"]}
NESTED = {"Model 1": {}, "Model 2": {"model": {"phase_one+": "smoking"}}}
NO_SMOKING = pl.col("id") % 7 == 0


def study_of(keys, variant=None, settings=()):
    return read_spec({"data": "x.csv", **keys}).overridden(settings).variant(variant).study


def codes(result):
    return [notice.code for notice in result.notices]


def points(result):
    return next(f.points for term in result.risk_model.terms for f in term.factors if f.points)


def test_a_plus_adds_to_a_list_in_any_of_its_forms():
    change = {
        "model": {"phase_one+": ["race", "smoking"], "baseline_strata+": "centre"},
        "sampling": {"strata+": "race"},
        "exposure+": "race",
    }
    study = study_of(spec(exposure="log_psa", variants={"v": change}), "v", ["model.phase_one+=id"])
    assert study.model.phase_one == ("family_history", "race", "smoking", "id")
    assert study.model.baseline_strata == ("centre",)
    assert study.sampling.strata == ("high_psa", "race")
    assert study.exposure == ("log_psa", "race")


def test_a_plus_adds_categorical_columns_and_predictors():
    base = spec(model={"categorical": {"race": "white"}}, calibration={"predictors": "psa_proxy"})
    change = {"model": {"categorical+": ["stage"]}, "calibration": {"predictors+": "race"}}
    study = study_of(base | {"variants": {"v": change}}, "v")
    assert study.model.categorical == {"race": "white", "stage": None}
    assert study.calibration.predictors == {"all": ("psa_proxy", "race")}


def test_a_variant_still_adds_to_a_list_that_is_set_but_not_to_one_that_is_removed():
    keys = spec(variants=NESTED)
    assert study_of(keys, "Model 2", ["model.phase_one=race"]).model.phase_one == (
        "race",
        "smoking",
    )
    assert study_of(keys, "Model 2", ["model.phase_one=null"]).model.phase_one == ()


def test_a_users_name_may_end_in_a_plus():
    change = {"derive": {"CD4+": "1 + id"}, "model": {"categorical": {"ER+": "no"}}}
    study = study_of(spec(variants={"v": change}), "v")
    assert (list(study.derive), list(study.model.categorical)) == (["CD4+"], ["ER+"])


@pytest.mark.parametrize("keys", [{"variants": {"v": {"subgroup+": "a"}}}, {"exposure+": "a"}])
def test_a_plus_that_adds_to_nothing_is_refused(keys):
    with pytest.raises(SpecError, match=r"`\+` adds to a list, in a variant or in --set"):
        study_of(spec(variants={"v": {}}) | keys, "v")


@pytest.mark.parametrize(
    "more",
    [{}, {"calibration": {"predictors": "psa_proxy"}}, {"inference": "small_sample"}],
    ids=str,
)
def test_same_rows_is_the_fit_without_the_rows_that_another_variant_lacks(more):
    nested = {"Model 1": {}, "Model 2": {"model": {"phase_two+": "protein_1"}}}
    keys = spec(model=QUARTILES, variants=nested, same_rows=True, **more)
    frame = edited("protein_1", None, NO_SMOKING)
    first, second = compare(keys, frame).results.values()
    alone = fit(spec(model=QUARTILES, **more), edited("log_psa", None, NO_SMOKING))
    assert numbers(first) == pytest.approx(numbers(alone), rel=1e-9)
    assert first.counts == second.counts
    assert points(first) == points(second)
    assert "rows_differ" not in codes(first)
    assert numbers(fit(keys, frame, variant="Model 1")) == numbers(first)


def test_without_same_rows_a_notice_says_that_the_rows_differ():
    frame = edited("smoking", None, NO_SMOKING)
    first, second = compare(spec(variants=NESTED), frame).results.values()
    assert codes(first)[-1] == codes(second)[-1] == "rows_differ"
    assert f"Model 1 on 1,075, Model 2 on {second.counts.analysed}" in first.warnings[-1]
    for keys, data in (
        (spec(variants=NESTED, same_rows=False), frame),
        (spec(variants=NESTED), screening()),
    ):
        assert "rows_differ" not in codes(compare(keys, data).results["Model 1"])


def test_as_many_rows_may_still_be_other_rows():
    one, other = screening().filter(subcohort=1)["id"][:2]
    frame = edited("smoking", None, pl.col("id") == one).with_columns(
        race=pl.when(pl.col("id") != other).then("race")
    )
    variants = {name: {"model": {"phase_one+": name}} for name in ("smoking", "race")}
    assert "rows_differ" in codes(compare(spec(variants=variants), frame).results["race"])


def test_variants_with_other_people_take_the_first_ones_cut_points():
    variants = {
        "all": {},
        "older": {"exclude": {"Young": "entry_age < 60"}, "model": {"phase_one+": "smoking"}},
        "own": {"exclude": {"Young": "entry_age < 60"}, "same_rows": False},
    }
    frame = edited("smoking", None, NO_SMOKING)
    results = compare(spec(model=QUARTILES, variants=variants, same_rows=True), frame).results
    assert points(results["all"]) == points(results["older"]) != points(results["own"])
    lost = NO_SMOKING & (pl.col("entry_age") >= 60) & ((pl.col("status") + pl.col("subcohort")) > 0)
    assert results["all"].counts.analysed == 1075 - frame.filter(lost).height


def test_a_blank_outside_a_variants_subgroup_costs_the_others_nothing():
    variants = NESTED | {"Model 2": NESTED["Model 2"] | {"subgroup": "entry_age > 60"}}
    frame = edited("smoking", None, pl.col("entry_age") <= 60)
    result = fit(spec(variants=variants, same_rows=True), frame, variant="Model 1")
    assert result.counts.analysed == 1075


def test_same_rows_refuses_variants_that_cannot_have_them():
    keys = spec(variants={"a": {}, "b": {"sampling": None}}, same_rows=True)
    with pytest.raises(SpecError, match=r"'b' differs in `sampling`.*`same_rows: false`"):
        fit(keys, screening(), variant="a")
    keys["variants"]["b"]["same_rows"] = False
    assert not compare(keys, screening()).failures


@pytest.mark.parametrize(
    ("exposure", "terms"),
    [
        ("log_psa", ["per_sd(log_psa)", "log_psa * family_history"]),
        ("per_sd( log_psa )", ["per_sd(log_psa)"]),
        ("protein_1", ["ratio"]),
        (["ratio", "RACE"], ["ratio", "race"]),
    ],
)
def test_an_exposure_is_a_term_or_a_column_behind_some(exposure, terms):
    model = {
        "phase_one": ["family_history", "race"],
        "phase_two": ["per_sd(log_psa)", "log_psa * family_history", "ratio"],
    }
    keys = spec(model=model, derive={"ratio": "protein_1 - log_psa"}, exposure=exposure)
    assert list(fit(keys, screening()).exposure) == terms


def test_an_exposure_must_be_in_the_model():
    with pytest.raises(SpecError, match="exposure: 'race' is no term of the model"):
        fit(spec(exposure="race"), screening())
