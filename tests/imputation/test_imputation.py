"""Stacked imputations against Rubin's rules applied by hand to separate fits."""

import json
import re
from functools import cache

import numpy as np
import polars as pl
import pytest
import yaml
from scipy import stats
from support import ROOT, screening, spec

from casecohort_cli import DataError, SpecError, compare, fit, load_result, risk, subgroups

DESIGNS = ROOT / "tests/reference/designs"
M = 3
OF_STATA = {"imputation": "_mi_m", "id": None}
BASE = {"data": "unused.csv", "inference": "wald"}
PROFILES = {"low": {"log_psa": 0, "family_history": 0}, "high": {"log_psa": 1, "family_history": 1}}
RISKS = {
    "status": {"column": "cause", "event": 1, "competing": 2},
    "risk": {
        "interval": [60, 70],
        "profiles": PROFILES,
        "standardised": {"none": {"log_psa": 0}, "all": {"log_psa": 1}},
        "contrasts": [["all", "none"]],
        "crude": ["cut(log_psa, [1])"],
    },
}


def imputed(frame, column, number):
    """A third of the values have noise of this imputation's own."""
    noise = np.random.default_rng(number).normal(0, 0.6, frame.height)
    return frame.with_columns(pl.col(column) + pl.Series(noise) * (frame["id"] % 3 == 0))


@cache
def parts():
    return [imputed(screening().head(2500), "log_psa", number) for number in range(1, M + 1)]


def stacked(frames=None, column=".imp"):
    numbered = enumerate(frames or parts(), 1)
    return pl.concat(frame.with_columns(pl.lit(number).alias(column)) for number, frame in numbered)


def pooled(frame=None, command=fit, **changes):
    study = spec(**BASE | {"imputation": ".imp"} | changes)
    return command(study, stacked() if frame is None else frame)


@cache
def plain_pooled():
    return pooled()


def scale_of(kind):
    if kind == "cumulative_hazard" or kind.endswith("ratio"):
        return np.log, np.exp
    if kind.endswith("fraction"):
        return (lambda x: np.log(1 - x)), (lambda y: 1 - np.exp(y))
    if kind.endswith("risk"):
        return (lambda x: np.log(-np.log(1 - x))), (lambda y: 1 - np.exp(-np.exp(y)))
    return (lambda x: x), (lambda y: y)


def by_hand(rows):
    """The estimate, its variance, its interval and its degrees of freedom."""
    forward, back = scale_of(rows[0].kind)

    def slope(x):
        step = 1e-5 * abs(x)
        return (forward(x + step) - forward(x - step)) / (2 * step)

    values = [forward(row.estimate) for row in rows]
    between = (1 + 1 / len(rows)) * np.var(values, ddof=1)
    total = np.mean([row.variance * slope(row.estimate) ** 2 for row in rows]) + between
    df = (len(rows) - 1) * (total / between) ** 2
    if rows[0].df is not None:
        complete = np.mean([row.df for row in rows])
        observed = (complete + 1) / (complete + 3) * complete * (1 - between / total)
        df = df * observed / (df + observed)
    ends = back(np.mean(values) + np.array([-1, 1]) * stats.t.ppf(0.975, df) * total**0.5)
    estimate = back(np.mean(values))
    return [estimate, total / slope(estimate) ** 2, *sorted(ends), df]


def assert_pooled(rows, each):
    for row, *own in zip(rows, *each, strict=True):
        found = [row.estimate, row.variance, row.lower, row.upper, row.df]
        assert found == pytest.approx(by_hand(own), rel=1e-6), (row.kind, row.name)


@pytest.mark.parametrize(
    "changes",
    [
        RISKS,
        RISKS | {"inference": "small_sample"},
        {"calibration": {"predictors": "psa_proxy"}, "phase_three": {"measured": "assayed"}},
        {"model": {"estimator": "borgan_ii"}, "exclude": {"Young": "entry_age < 57"}},
        {"subgroup": "log_psa > 0", "risk": {"interval": [60, 70]}},
    ],
    ids=["risks", "small_sample", "calibrated", "classic", "subgroup"],
)
def test_every_row_is_pooled_on_the_scale_of_its_interval(changes):
    each = [fit(spec(**BASE | changes), part) for part in parts()]
    result = pooled(**changes)
    assert_pooled(result.estimates, [one.estimates for one in each])
    assert result.counts.cohort == each[0].counts.cohort
    assert np.diagonal(result.covariance.design) == pytest.approx(
        [row.variance for row in result.estimates[:2]]
    )


@pytest.mark.parametrize("design", ["nested_matched", "conditional", "sampled_cases"])
def test_other_designs(design, monkeypatch):
    monkeypatch.chdir(DESIGNS)
    study = yaml.safe_load((DESIGNS / f"{design}.yaml").read_text())
    frames = [imputed(pl.read_csv(study["data"]), "x", number) for number in range(2)]
    result = fit(study | {"imputation": ".imp"}, stacked(frames))
    assert_pooled(result.estimates, [fit(study, frame).estimates for frame in frames])


def test_the_coding_is_learnt_once_from_all_the_imputations():
    result = pooled(model={"phase_two": ["per_sd(log_psa)"]}, sampling=None)
    values = stacked()["log_psa"].to_numpy()
    sd = np.sqrt(((values - values.mean()) ** 2).sum() / M / (2500 - 1))
    assert result.risk_model.terms[1].factors[0].points[1] == pytest.approx(sd)
    per_unit = pooled(sampling=None).estimates[1]
    assert result.estimates[1].estimate == pytest.approx(per_unit.estimate * sd)
    assert result.estimates[1].p_value == pytest.approx(per_unit.p_value)


def test_joint_and_trend_tests_and_levels():
    changes = {"model": {"phase_two": ["cut(log_psa, [0, 1])"]}, "exposure": "log_psa"}
    each = [fit(spec(**BASE | changes), part) for part in parts()]
    result = pooled(**changes)
    betas = np.array([one.risk_model.coefficients[1:] for one in each])
    within = np.mean([np.array(one.covariance.design)[1:, 1:] for one in each], axis=0)
    increase = (1 + 1 / M) * np.trace(np.cov(betas.T) @ np.linalg.inv(within)) / 2
    f = betas.mean(0) @ np.linalg.solve(within, betas.mean(0)) / (2 * (1 + increase))
    df = 2 * (M - 1) * (1 + 1 / 2) * (1 + 1 / increase) ** 2 / 2
    assert result.joint_tests[0].p_value == pytest.approx(stats.f.sf(f, 2, df))
    trends = [one.tests[0].evidence for one in each]
    slopes = [one.estimate[0] for one in trends]
    total = np.mean([one.covariance for one in trends]) + (1 + 1 / M) * np.var(slopes, ddof=1)
    assert result.tests[0].statistic == pytest.approx(np.mean(slopes) ** 2 / total)
    for level, *own in zip(result.levels, *(one.levels for one in each), strict=True):
        assert level.person_time == pytest.approx(np.mean([one.person_time for one in own]))


def test_imputations_that_agree_give_the_plain_fit_and_its_diagnostics():
    changes = {"model": {"phase_one": ["smoking"]}, "risk": {"crude": "all"}}
    plain = fit(spec(**BASE | changes), parts()[0], diagnostics=True).to_dict()
    study = spec(**BASE | changes, imputation=".imp")
    result = fit(study, stacked([parts()[0]] * 3), diagnostics=True).to_dict()
    for row, expected in zip(result["estimates"], plain["estimates"], strict=True):
        assert row == pytest.approx(expected | {"imputed_share": 0})
    tests = [
        one["diagnostics"]["proportional_hazards"] + one["joint_tests"] for one in (result, plain)
    ]
    for test, expected in zip(*tests, strict=True):
        assert test == pytest.approx(expected)


def test_subgroups_are_pooled_level_by_level():
    changes = {"by": "family_history"}
    each = [subgroups(spec(**BASE | changes), part) for part in parts()]
    result = pooled(command=subgroups, **changes)
    assert_pooled(result.estimates[:2], [one.estimates[:2] for one in each])
    assert_pooled(result.overall, [one.overall for one in each])
    gaps = np.array([one.estimates[0].estimate - one.estimates[1].estimate for one in each])
    within = np.mean(gaps**2 / [one.tests[0].statistic for one in each])
    total = within + (1 + 1 / M) * gaps.var(ddof=1)
    assert result.tests[0].statistic == pytest.approx(gaps.mean() ** 2 / total)


def test_variants_are_pooled_each():
    comparison = pooled(command=compare, same_rows=True, variants={"a": {}, "b": RISKS})
    assert comparison.results["a"].estimates[1].variance == plain_pooled().estimates[1].variance


@pytest.mark.parametrize("inference", ["wald", "small_sample"])
def test_risk_gives_the_fits_own_risks_and_notices_an_edit(inference):
    result = pooled(risk={"interval": [60, 70], "profiles": PROFILES}, inference=inference)
    stored = json.loads(json.dumps(result.to_dict()))
    assert load_result(stored) == result
    profiles = pl.DataFrame(list(PROFILES.values()))
    fields = ["estimate", "variance", "lower", "upper", "df"]
    expected = result.to_frame().filter(kind="pure_risk").select(fields).to_numpy()
    assert risk(stored, profiles).to_frame().select(fields).to_numpy() == pytest.approx(expected)
    stored["imputed_models"][1]["coefficients"][0] += 0.01
    with pytest.raises(DataError, match="disagree"):
        risk(stored, profiles)
    with pytest.raises(DataError, match="do not fit together"):
        risk(stored | {"imputed_models": stored["imputed_models"][::2]}, profiles)


def layouts():
    incomplete = pl.col("id") % 3 == 0
    original = parts()[0].with_columns(log_psa=pl.when(~incomplete).then("log_psa"))
    mice = pl.concat([original.with_columns(pl.lit(0).alias(".imp")), stacked()])
    shuffled = mice.sample(fraction=1, shuffle=True, seed=1)
    stata = mice.rename({".imp": "_mi_m", "id": "_mi_id"})
    incomplete = pl.col("_mi_id") % 3 == 0
    stata = stata.with_columns(_mi_miss=pl.when(pl.col("_mi_m") == 0).then(incomplete.cast(int)))
    return {
        "mice": (shuffled.rename({"id": ".id"}), {"id": None}),
        "shuffled": (shuffled, {}),
        "no ids": (stacked().drop("id"), {"id": None}),
        "text numbers": (stacked().with_columns(pl.col(".imp").cast(pl.String)), {}),
        "flong": (stata, OF_STATA),
        "mlong": (stata.filter(incomplete | (pl.col("_mi_m") == 0)), OF_STATA),
    }


def test_every_layout_gives_one_answer():
    expected = plain_pooled()
    for name, (frame, changes) in layouts().items():
        result = pooled(frame, **changes)
        assert result.counts == expected.counts, name
        assert result.estimates[1].upper == pytest.approx(expected.estimates[1].upper), name


def changed_in_two(**columns):
    there = (pl.col(".imp") == 2) & (pl.col("id") == 7)
    changes = {name: pl.when(there).then(new).otherwise(name) for name, new in columns.items()}
    return stacked().with_columns(**changes)


@pytest.mark.parametrize(
    ("frame", "changes", "words"),
    [
        (lambda: changed_in_two(id=9999), {}, "imputation 2 lacks 1 id of imputation 1"),
        (lambda: changed_in_two(id=8), {}, "8"),
        (lambda: stacked().drop("id").slice(1), {"id": None}, "imputation 1 has 2,499"),
        (lambda: changed_in_two(status=1 - pl.col("status")), {}, "the status differs on 1 row"),
        (lambda: changed_in_two(subcohort=1 - pl.col("subcohort")), {}, "being drawn differs"),
        (lambda: changed_in_two(high_psa=1 - pl.col("high_psa")), {}, "sampling stratum differs"),
        (lambda: changed_in_two(exit_age=pl.col("exit_age") + 1), {}, "exit time differs"),
        (stacked, {"exclude": {"High": "log_psa > 2"}}, "cannot rest on an imputed value"),
        (lambda: stacked(parts()[:1]), {}, "two or more"),
        (lambda: changed_in_two(**{".imp": -1}), {}, "not a whole number"),
        (lambda: layouts()["mlong"][0].drop("_mi_miss"), OF_STATA, "the original"),
        (lambda: stacked().drop("id"), {"id": None, "imputation": None}, "Add `imputation: .imp`"),
    ],
)
def test_imputations_that_are_not_one_study_are_refused(frame, changes, words):
    with pytest.raises(DataError, match=words):
        pooled(frame(), **changes)


def test_a_misspelt_column_is_named():
    with pytest.raises(SpecError, match=r"Did you mean '\.imp'"):
        pooled(imputation="imp", id=None)


@pytest.mark.parametrize("command", ["scan", "plan", "sample", "evaluate"])
def test_a_command_that_cannot_pool_says_so(command, cli, study):
    sections = {
        "scan": {"markers": "protein_1"},
        "plan": {"subcohort_size": 300},
        "evaluate": {"at": 5},
    }
    path = study(spec(imputation=".imp", **sections), stacked().head(5000))
    to_draw = ["--seed", 1, "--set", "sampling={subcohort_size: 300}"]
    done = cli(command, path, *(to_draw if command == "sample" else []))
    assert done.status == 2
    assert re.search("imputation: .* pool", " ".join(done.err.split()))


def test_the_report_says_how_it_pooled_and_draws_pooled_curves(cli, study):
    model = {"phase_two": ["spline(log_psa, 2)"]}
    section = {"interval": [60, 70], "profiles": PROFILES}
    path = study(spec(imputation=".imp", model=model, risk=section, exposure="log_psa"), stacked())
    html = cli("fit", path, "--format", "html").out
    assert all(words in html for words in ("3 imputations", "Rubin 1987", "Li et al. 1991"))


def test_a_pooled_curve_ends_at_the_pooled_risk():
    from casecohort_cli.analyses.fit import FitOptions, fit_variant
    from casecohort_cli.runtime.inputs import Inputs

    inputs = Inputs(stacked())
    study = spec(**BASE, imputation=".imp", risk={"interval": [60, 70], "profiles": PROFILES})
    result = fit_variant(inputs, inputs.spec(study).variant(), FitOptions(curves=True))
    curve = result.curves[-1]
    row = result.estimates[-1]
    ends = [curve.estimate[-1], curve.lower[-1], curve.upper[-1]]
    assert ends == pytest.approx([row.estimate, row.lower, row.upper])
    assert curve.upper[0] == 0
