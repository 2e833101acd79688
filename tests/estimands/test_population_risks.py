"""What users can ask of `risk.standardised`, `contrasts` and `crude`, and what is refused."""

import numpy as np
import polars as pl
import pytest
from support import SAMPLED, edited, screening, spec

from casecohort_cli import CaseCohortError, compare, fit, plan
from casecohort_cli.analyses.fit import FitOptions, fit_variant
from casecohort_cli.estimands.risk_curves import round_values
from casecohort_cli.render.report import report
from casecohort_cli.runtime.inputs import Inputs

CAUSES = {"column": "cause", "event": 1, "competing": 2}
SET = {"low": {"log_psa": -0.5}, "high": {"log_psa": 1}}


def asking(risk, **changes):
    return spec(risk={"interval": [60, 75]} | risk, **changes)


def fitted(risk, frame=None, **changes):
    return fit(asking(risk, **changes), screening() if frame is None else frame)


def row(result, kind, name):
    (found,) = (one for one in result.estimates if (one.kind, one.name) == (kind, name))
    return found


def assert_same(first, second):
    assert (first.estimate, first.variance) == pytest.approx((second.estimate, second.variance))


def codes(result):
    return [notice.code for notice in result.notices]


def test_setting_every_column_gives_the_profile():
    """Derived columns, products and the baseline stratum all follow the setting."""
    values = {"family_history": 1, "log_psa": 0.3, "centre": "west", "smoking": "never"}
    model = {
        "phase_two": ["psa", "family_history * log_psa"],
        "baseline_strata": "centre",
        "competing": "smoking",
    }
    risk = {
        "profiles": {"one": values},
        "standardised": {"all": values},
        "contrasts": ["all", "one"],
    }
    result = fitted(risk, model=model, derive={"psa": "exp(log_psa)"}, status=CAUSES)
    assert_same(row(result, "standardised_risk", "all"), row(result, "pure_risk", "one"))
    absolute = row(result, "standardised_absolute_risk", "all")
    assert_same(absolute, row(result, "absolute_risk", "one"))
    assert row(result, "absolute_risk_ratio", "all vs one").estimate == pytest.approx(1)


def test_a_derived_column_can_be_set_outright():
    changes = {"model": {"phase_two": "psa"}, "derive": {"psa": "exp(log_psa)"}}
    result = fitted({"standardised": {"a": {"LOG_PSA": 0}, "b": {"psa": 1}}}, **changes)
    assert_same(row(result, "standardised_risk", "a"), row(result, "standardised_risk", "b"))
    assert "profile_contradiction" not in codes(result)


def test_the_same_terms_written_out_change_nothing_and_none_do():
    def absolute(**model):
        result = fitted({"standardised": SET}, status=CAUSES, model=model)
        return row(result, "standardised_absolute_risk", "high")

    assert_same(absolute(competing=["log_psa", "family_history"]), absolute())
    assert absolute(competing=[]).estimate != pytest.approx(absolute().estimate, rel=1e-4)


@pytest.mark.parametrize(
    "extra", [{}, {"calibration": {"auxiliary": ["1", "status"]}}, {"inference": "small_sample"}]
)
def test_with_no_terms_the_model_gives_nearly_the_crude_risk(extra):
    nothing = {"phase_one": [], "phase_two": []}
    result = fitted({"standardised": {"seen": {}}, "crude": "all"}, model=nothing, **extra)
    risk = row(result, "standardised_risk", "seen")
    hazard = row(result, "cumulative_hazard", "baseline").estimate
    assert risk.estimate == pytest.approx(-np.expm1(-hazard))
    assert risk.estimate == pytest.approx(row(result, "crude_risk", "all").estimate, rel=0.01)
    assert risk.se == pytest.approx(row(result, "crude_risk", "all").se, rel=0.02)
    assert "The model had no terms" in report(result)


def test_a_crude_group_is_a_subgroup():
    result = fitted({"crude": ["race * family_history", "quantiles(log_psa, 2)"]})
    alone = fitted(
        {"crude": "all"},
        subgroup="race == 'white' and family_history == 0",
        model={"phase_one": []},
    )
    found = row(result, "crude_risk", "race=white * family_history=0")
    assert_same(found, row(alone, "crude_risk", "all"))
    low, high = (row(result, "crude_risk", f"quantiles(log_psa, 2)={q}") for q in ("Q1", "Q2"))
    assert low.upper < high.lower


def test_a_case_that_outlives_its_group_is_pointed_out():
    first_case = screening().filter(status=1)["id"][0]
    frame = edited("exit_age", 99.0, pl.col("id") == first_case)
    result = fit(spec(risk={"crude": "all"}), frame)
    assert row(result, "crude_risk", "all").estimate == pytest.approx(1)
    assert {"crude_risk_thin", "crude_risk_without_interval"} <= set(codes(result))


@pytest.mark.parametrize(
    ("risk", "code"),
    [
        ({"standardised": {"a": {"log_psa": 9}}}, "profile_beyond_data"),
        ({"standardised": {"a": {"race": "black"}}}, "setting_unused"),
        ({"crude": "entry_age > 65"}, "crude_risk_beyond_follow_up"),
    ],
)
def test_doubts(risk, code):
    assert code in codes(fitted(risk))
    assert code not in codes(fitted({"standardised": SET, "crude": "race"}))


@pytest.mark.parametrize(
    ("risk", "changes", "says"),
    [
        ({"standardised": {"a": {"log_ps": 1}}}, {}, "risk.standardised.a: .* no column 'log_ps'"),
        ({"standardised": {"a": {"log_psa": "high"}}}, {}, "cannot be read"),
        ({"standardised": {"a": {"race": "x"}}}, {"model": {"phase_one": "race"}}, "unknown level"),
        ({"standardised": SET, "contrasts": ["high", "lo"]}, {}, "'lo'. Did you mean 'low'"),
        ({"standardised": SET, "contrasts": ["low", "low"]}, {}, "against itself"),
        ({"crude": "log_psa"}, {}, r"no groups.*quantiles\(log_psa, 4\)"),
        ({"crude": "id"}, {}, "no groups"),
        ({}, {"model": {"competing": "smoking"}}, "no competing event"),
        (
            {"standardised": SET},
            {"status": CAUSES, "model": {"competing": ["psa_proxy", "psa_proxy + 1"]}},
            "competing event",
        ),
    ],
)
def test_refusals(risk, changes, says):
    with pytest.raises(CaseCohortError, match=says):
        fitted(risk, **changes)


def test_the_remedy_for_a_blank_group_weights_the_others_up():
    frame = edited("smoking", None, SAMPLED & (pl.col("id") % 7 == 0))
    with pytest.raises(CaseCohortError, match=r"measured: not missing\(smoking\)"):
        fitted({"crude": "smoking"}, frame)
    mended = fitted({"crude": "smoking"}, frame, phase_three={"measured": "not missing(smoking)"})
    as_a_term = fitted({"crude": "smoking"}, frame, model={"phase_two": "smoking"})
    assert_same(*(row(one, "crude_risk", "smoking=never") for one in (mended, as_a_term)))


def test_curves_end_at_the_estimates_and_count_the_cohort():
    inputs = Inputs(screening())
    asked = asking({"standardised": SET, "crude": "high_psa"}, exposure="log_psa")
    result = fit_variant(inputs, inputs.spec(asked).variant(None), FitOptions(curves=True))
    curves = {curve.name: curve for curve in result.curves}
    for kind, name in (("standardised_risk", "high"), ("crude_risk", "high_psa=1")):
        end = row(result, kind, name)
        found = curves[name].estimate[-1], curves[name].lower[-1], curves[name].upper[-1]
        assert found == pytest.approx((end.estimate, end.lower, end.upper))
    across = np.interp(1, curves["log_psa"].x, curves["log_psa"].estimate)
    assert across == pytest.approx(row(result, "standardised_risk", "high").estimate, rel=1e-3)
    at_70 = screening().filter(pl.col("entry_age") <= 70, pl.col("exit_age") >= 70, high_psa=1)
    assert dict(curves["high_psa=1"].at_risk)[70] == pytest.approx(len(at_70), rel=0.1)
    page = report(result)
    for words in (
        "numbers at risk",
        "risk across log_psa",
        "Kaplan-Meier",
        "attributable fraction",
    ):
        assert words in page


def test_an_exposure_alone_gets_its_curve(cli, study):
    page = cli("fit", study(asking({}, exposure="log_psa")), "--format", "html").out
    assert "Standardised risk across log_psa" in page


def test_compare_and_plan_take_the_new_rows():
    asked = asking({"standardised": SET, "contrasts": ["high", "low"], "crude": "race"})
    variants = {"plain": {}, "raked": {"calibration": {"predictors": "psa_proxy"}}}
    raked = compare(asked | {"variants": variants}, screening()).results["raked"]
    assert row(raked, "standardised_risk", "high").efficiency > 1
    planned = plan(
        asked | {"plan": {"subcohort_size": 700}}, screening(), replicates=8, seed=1, jobs=1
    )
    ratios = {one.kind: one.replicate_se / one.se for one in planned.designs}
    assert {"crude_risk", "risk_ratio", "attributable_fraction"} <= set(ratios)
    assert list(ratios.values()) == pytest.approx([1] * len(ratios), abs=0.15)


def test_round_values():
    assert round_values(55.3, 75, 6) == [60, 65, 70, 75]
    assert round_values(0, 0.3, 4) == [0, 0.1, 0.2, 0.3]


def test_a_model_with_no_terms_has_no_diagnostics():
    with pytest.raises(CaseCohortError, match="no terms for diagnostics"):
        fit(spec() | {"model": {}}, screening(), diagnostics=True)


def test_people_at_a_level_without_cases_count_with_no_risk():
    spared = "id % 5 == 0 and status == 0"
    asked = {"standardised": SET, "crude": "all"}
    both = fitted(asked, derive={"spared": spared}, model={"phase_one": "spared"})
    others = fitted(asked, subgroup=f"not ({spared})", model={"phase_one": []})
    sampled = screening().filter(SAMPLED)
    by_stratum = pl.col("high_psa").replace_strict({0: 4064 / 400, 1: 936 / 300})
    weight = sampled.select(pl.when(status=1).then(1).otherwise(by_stratum)).to_series()
    share = (
        1 - weight.filter((sampled["id"] % 5 == 0) & (sampled["status"] == 0)).sum() / weight.sum()
    )
    expected = share * row(others, "standardised_risk", "high").estimate
    assert row(both, "standardised_risk", "high").estimate == pytest.approx(expected)
    assert_same(row(both, "crude_risk", "all"), row(fitted(asked), "crude_risk", "all"))


def test_at_a_level_without_competing_events_the_absolute_risk_is_the_pure_one():
    changes = {"derive": {"safe": "id % 5 == 0 and cause != 2"}, "model": {"competing": "safe"}}
    result = fitted({"standardised": {"safe": {"safe": 1}}}, status=CAUSES, **changes)
    absolute = row(result, "standardised_absolute_risk", "safe")
    assert_same(absolute, row(result, "standardised_risk", "safe"))
