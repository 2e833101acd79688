import json

import polars as pl
import pytest
from support import WILMS, screening, spec

from casecohort_cli import DataError, SpecError, compare, fit, load_result, risk

PROFILES = {
    "a": {"race": "black", "psa_proxy": 0.3, "protein_1": 1.0, "entry_age": 58.0, "centre": "east"},
    "b": {
        "race": "white",
        "psa_proxy": -1.0,
        "protein_1": 0.0,
        "entry_age": 63.0,
        "centre": "west",
    },
}
RICH = spec(
    derive={"proxy": "exp(psa_proxy)", "band": "cut(entry_age, [60])"},
    model={
        "phase_one": ["race", "per_sd(log(proxy))", "race * per_sd(log(proxy))"],
        "phase_two": ["spline(protein_1, 3)", "quantiles(abs(protein_1), 3)"],
        "baseline_strata": ["centre", "band"],
    },
    calibration={"predictors": "psa_proxy"},
    phase_three={"measured": "assayed"},
    risk={"interval": [60, 70], "at": 66, "profiles": PROFILES},
    confidence=0.9,
)
TABLE = pl.DataFrame([{"name": name, **values} for name, values in PROFILES.items()])


@pytest.fixture(scope="module")
def rich():
    return fit(RICH, screening())


@pytest.fixture(scope="module")
def stored():
    return json.dumps(fit(WILMS).to_dict())


def risks_of(result):
    return result.to_frame().filter(kind="pure_risk")


def test_a_stored_result_gives_the_fits_own_risks(rich):
    found = risk(json.loads(json.dumps(rich.to_dict())), TABLE).to_frame()
    assert found.height == 4
    assert found.equals(risks_of(rich))
    assert "variance_known" in found.columns


def test_a_profile_may_give_the_derived_column(rich):
    derived = TABLE.with_columns(
        proxy=pl.col("psa_proxy").exp(), band=pl.Series(["(-inf, 60]", "(60, inf)"])
    )
    found = risk(rich, derived.drop("psa_proxy", "entry_age")).to_frame()
    assert found["estimate"].to_list() == pytest.approx(risks_of(rich)["estimate"].to_list())
    clash = risk(rich, TABLE.with_columns(proxy=pl.lit(2.0)))
    assert "'proxy' differs from 'exp(psa_proxy)'" in clash.warnings[0]


def test_profiles_may_come_from_a_file_in_the_spec(rich, tmp_path):
    TABLE.write_csv(tmp_path / "profiles.csv")
    from_file = RICH | {"risk": RICH["risk"] | {"profiles": tmp_path / "profiles.csv"}}
    assert fit(from_file, screening()).estimates == rich.estimates


def test_a_result_does_not_grow_with_the_rows():
    sizes = [len(json.dumps(fit(spec(), screening().head(n)).to_dict())) for n in (1000, 5000)]
    assert sizes[1] < sizes[0] + 100


def test_a_comparison_needs_a_variant():
    both = compare(spec(variants={"a": {}, "b": {"model": {"ties": "breslow"}}}), screening())
    profile = pl.DataFrame({"family_history": [1], "log_psa": [0.0]})
    with pytest.raises(SpecError, match="--variant"):
        risk(both, profile)
    chosen = risk(load_result(both.to_dict()), profile, variant="b").to_frame()
    assert chosen.equals(risk(both.results["b"], profile).to_frame())
    assert chosen["name"].to_list() == ["1"]


def test_a_classic_fit_gives_no_risks():
    with pytest.raises(SpecError, match="estimator: design"):
        risk(fit(spec(model={"estimator": "borgan_ii"}), screening()), TABLE)


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        (
            "stage,age_years,central_histology\n7,1,favourable",
            "'stage' has a level that the model lacks on 1 row: line 2 has 7",
        ),
        ("stage,age_years,central_histology\n1,1,good", "unknown level on 1 row: line 2 has good"),
        ("stage,age_years,central_histology\n1,,favourable", "'age_years' has no value"),
        ("stage,age_years,central_histology\n1,old,favourable", "'age_years' cannot be read"),
        (
            "stage,age_month,central_histology\n1,1,favourable",
            "'age_months' or 'age_years' is lacking",
        ),
    ],
)
def test_a_faulty_profile(cli, stored, tmp_path, row, phrase):
    (tmp_path / "result.json").write_text(stored)
    run = cli("risk", "result.json", "-", stdin=row)
    assert run.status == 3
    assert phrase in run.err


@pytest.mark.parametrize(
    ("damage", "phrase"),
    [
        (lambda text: text.replace('"format": 1', '"format": 2'), "Upgrade casecohort"),
        (lambda text: text[: len(text) // 2], "not whole JSON"),
        (lambda text: "", "is empty"),
        (lambda text: "[1]", "no `format` number"),
        (lambda text: text.replace('"centre": [', '"centre": [1, '), "do not fit together"),
        (
            lambda text: text.replace('"cumulative_hazard": [0.1', '"cumulative_hazard": [0.2'),
            "disagree",
        ),
        (lambda text: text.replace('"coefficients"', '"beta"'), "coefficients: field required"),
        (lambda text: text.replace('"age_months / 12"', '"open(1)"'), "expressions cannot be used"),
    ],
)
def test_a_newer_or_damaged_result_is_refused(cli, stored, tmp_path, damage, phrase):
    (tmp_path / "result.json").write_text(damage(stored))
    run = cli("risk", "result.json", WILMS.with_name("wilms_profiles.csv"))
    assert run.status == 3
    assert phrase in run.err


def test_no_lost_field_of_a_model_gives_a_traceback_or_another_risk(rich):
    def paths(value, path=()):
        items = (
            value.items()
            if isinstance(value, dict)
            else enumerate(value[:1])
            if isinstance(value, list)
            else ()
        )
        for key, item in items:
            yield (*path, key)
            yield from paths(item, (*path, key))

    text, expected = json.dumps(rich.to_dict()), risks_of(rich)["estimate"]
    for *parents, last in paths(rich.model):
        content = json.loads(text)
        holder = content["model"]
        for key in parents:
            holder = holder[key]
        del holder[last]
        try:
            found = risk(content, TABLE).to_frame()["estimate"]
        except DataError:
            continue
        assert found.equals(expected), (parents, last)
