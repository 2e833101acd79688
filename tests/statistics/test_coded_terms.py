"""Transforms and interactions against columns made outside the package."""

import numpy as np
import polars as pl
import pytest
from oracle.expected import design_of
from oracle.studies import Options, Study
from scipy.interpolate import CubicSpline

import casecohort_cli

STUDY = Study(Options(rows=400, terms="all", stratified=True, missing="strata", delayed=True))
WEIGHT = design_of(STUDY).weight
# The last two lie beyond any knot.
PROFILES = {
    "age": np.array([0.0, 0.4, -1.0, 1.0]),
    "marker": np.array([0.1, 0.9, -2.5, 2.5]),
    "carrier": np.array([0, 1, 1, 0]),
    "grade": np.array([0, 1, 2, 2]),
}
LOST = ~STUDY["measured"] | ~STUDY.sampled


def fit(terms, columns, profiles, calibration, **model):
    spec = STUDY.spec | {"model": {"phase_two": terms, **model}, "calibration": calibration}
    spec["risk"] = {"interval": [1, 7]}
    blanked = {name: np.where(LOST, np.nan, values) for name, values in columns.items()}
    frame = STUDY.frame.with_columns(pl.DataFrame(blanked).fill_nan(None))
    result = casecohort_cli.fit(spec, data=frame)
    return result, casecohort_cli.risk(result, pl.DataFrame(profiles)).to_frame()


def compare(terms, make, same_basis=True, calibration=None, **model):
    """`make` turns raw columns into the model's. Returns both fits."""
    raw = {name: STUDY[name] for name in PROFILES}
    ours, our_risks = fit(terms, raw, PROFILES, calibration, **model)
    columns, profiles = (
        {f"c{j}": column * 1.0 for j, column in enumerate(make(values))}
        for values in (raw, PROFILES)
    )
    made, made_risks = fit(list(columns), columns, profiles, calibration)
    fields = ["estimate", "variance", "robust_variance"]
    np.testing.assert_allclose(our_risks.select(fields), made_risks.select(fields), rtol=1e-7)
    if same_basis:
        found, expected = (result.to_frame().select(fields) for result in (ours, made))
        np.testing.assert_allclose(found, expected, rtol=1e-7)
    return ours, made


def quantile(shares):
    used = WEIGHT > 0
    return np.quantile(STUDY["marker"][used], shares, weights=WEIGHT[used], method="inverted_cdf")


def per_sd(marker):
    mean = np.average(STUDY["marker"], weights=WEIGHT)
    return (marker - mean) / np.sqrt(WEIGHT @ (STUDY["marker"] - mean) ** 2 / (WEIGHT.sum() - 1))


def natural_spline(shares, marker):
    knots = quantile(shares)
    cardinal = CubicSpline(knots, np.eye(len(knots))[:, 1:], bc_type="natural")
    within = np.clip(marker, knots[0], knots[-1])
    return (cardinal(within) + cardinal(within, 1) * (marker - within)[:, None]).T


def test_per_sd_is_centred_and_scaled_by_the_weighted_sample():
    compare(["per_sd(marker)"], lambda raw: [per_sd(raw["marker"])])


@pytest.mark.parametrize("groups", [2, 4])
def test_quantiles_are_weighted_and_closed_on_the_right(groups):
    cuts = [*quantile(np.arange(1, groups) / groups), np.inf]
    compare(
        [f"quantiles(marker, {groups})"],
        lambda raw: [
            (cuts[j] < raw["marker"]) & (raw["marker"] <= cuts[j + 1]) for j in range(groups - 1)
        ],
    )


@pytest.mark.parametrize(
    "shares",
    [
        [0.1, 0.5, 0.9],
        [0.05, 0.35, 0.65, 0.95],
        [0.05, 0.275, 0.5, 0.725, 0.95],
        np.linspace(0.025, 0.975, 7),
    ],
)
def test_a_spline_spans_the_natural_cubic_splines_on_harrells_knots(shares):
    df = len(shares) - 1
    ours, made = compare(
        [f"spline(marker, {df})"],
        lambda raw: natural_spline(shares, raw["marker"]),
        same_basis=False,
    )
    beta = np.array([row.estimate for row in made.estimates[:df]])
    statistic = beta @ np.linalg.solve(made.covariance.design, beta)
    assert ours.joint_tests[0].statistic == pytest.approx(statistic, rel=1e-7)


def test_a_number_by_a_category_with_another_reference():
    def make(raw):
        levels, marker = [raw["grade"] == 0, raw["grade"] == 2], per_sd(raw["marker"])
        return [marker, *levels, *(marker * level for level in levels)]

    terms = ["per_sd(marker)", "grade", "per_sd(marker) * grade"]
    ours, _ = compare(terms, make, categorical={"grade": 1})
    assert ours.covariance.names[3:] == ("per_sd(marker) * grade=0", "per_sd(marker) * grade=2")


def test_a_category_by_a_category():
    def make(raw):
        grades, others = [raw["grade"] == 1, raw["grade"] == 2], raw["carrier"] == 0
        return [*grades, others, *(grade & others for grade in grades)]

    terms = ["grade", "carrier", "grade * carrier"]
    compare(terms, make, categorical={"grade": 0, "carrier": 1})


def test_a_product_of_numbers():
    compare(["age", "age * marker"], lambda raw: [raw["age"], raw["age"] * raw["marker"]])


CALIBRATION = {"predictors": ["proxy", "batch", "group", "entry"]}


def test_calibration_predicts_each_column_of_a_spline_and_of_an_interaction():
    def make(raw):
        marker = raw["marker"]
        return [*natural_spline([0.1, 0.5, 0.9], marker), raw["carrier"] * marker]

    terms = ["spline(marker, 2)", "carrier * marker"]
    compare(terms, make, same_basis=False, calibration=CALIBRATION)


def test_calibration_predicts_quantiles_as_a_category():
    third = np.searchsorted(quantile([1 / 3, 2 / 3]), STUDY["marker"])
    raw = {"marker": STUDY["marker"]}
    ours, _ = fit(["quantiles(marker, 3)"], raw, {"marker": [0.0]}, CALIBRATION)
    made, _ = fit(["c"], {"c": third}, {"c": [0]}, CALIBRATION, categorical={"c": 0})
    np.testing.assert_allclose(ours.covariance.design, made.covariance.design, rtol=1e-7)


def test_a_predicted_column_is_coded_as_the_measured_one_is():
    def predicted(term, guess, **columns):
        calibration = {"predicted": {"marker": guess}}
        return fit([term], columns, {"marker": [0.0]}, calibration)[0].covariance.design

    cut = float(quantile(0.5))
    ours = predicted("quantiles(marker, 2)", "proxy", marker=STUDY["marker"])
    made = predicted("marker", f"1 if proxy > {cut} else 0", marker=STUDY["marker"] > cut)
    np.testing.assert_allclose(ours, made, rtol=1e-7)
