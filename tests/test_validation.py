"""A small seeded run of benchmarks/validation. Each bound is four Monte Carlo standard errors."""

import math
import re
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from benchmarks.peers.gaps import TOLERANCE, largest_gaps
from benchmarks.validation import coverage, designs, diagnostics, planning
from benchmarks.validation.replicates import Replicates
from casecohort_cli import FitError

COHORTS = 120
DESIGNS = designs.PAPER | designs.EXTENSIONS


def binomial_margin(share, count):
    return 4 * math.sqrt(share * (1 - share) / count)


@pytest.mark.parametrize(
    "name",
    ["Calibrated, missing data", "Tied times", "Baseline strata", "Competing event"],
)
def test_estimates_centre_on_the_truth_and_intervals_cover_it(name):
    performance = coverage.assess(DESIGNS[name], Replicates(COHORTS, seed=1))
    assert not performance.errors
    assert len(performance.estimates) >= 5
    for key, row in performance.estimates.items():
        assert abs(row.bias) < 4 * row.sd / math.sqrt(COHORTS), key
        assert abs(math.log(row.variance_ratio)) < 4 * math.sqrt(2 / (COHORTS - 1)), key
        assert row.coverage > 0.95 - binomial_margin(0.95, COHORTS), key


def test_a_wrong_analysis_misses_the_coverage_limits():
    ignores_strata = replace(
        DESIGNS["Stratified"], spec=designs.WHOLE_COHORT | {"sampling": {"subcohort": "stratified"}}
    )
    table = coverage.coverage_table("Wrong", {"Wrong": ignores_strata}, Replicates(10, seed=1))
    marker = next(row for row in table.rows if row[1] == "log HR, marker")
    assert re.fullmatch(r"\*\*[1-4]?0\.0% \(missed\)\*\*", marker[-1])
    assert table.misses


def test_a_summary_worked_by_hand():
    draws = np.array([[1, 2, 4, 0, 2], [3, 4, 8, 2, 4], [5, 6, 12, 4, 6]], dtype=float)
    assert coverage.Summary.of(draws, truth=2.5) == coverage.Summary(
        truth=2.5, bias=0.5, sd=2, variance_ratio=1, robust_ratio=2, coverage=1 / 3
    )


def test_diagnostics_pass_a_true_model_and_catch_a_fading_effect():
    checks, failed = diagnostics.check("Stratified", Replicates(60, seed=1))
    assert not failed
    assert max(checks.rejected.values()) < 0.05 + binomial_margin(0.05, 60)
    assert checks.rejected_when_fading["marker"] > 0.5
    gap = checks.concordance - checks.whole_concordance
    assert abs(gap.mean()) < 4 * gap.std() / math.sqrt(len(gap))


def test_planned_standard_errors_match_redrawn_ones():
    rows = planning.planned(planning.pilot_cohort(1), Replicates(25, seed=1), sizes=(600,))
    assert rows["variant"].n_unique() == 4
    gaps = (rows["se"] / rows["replicate_se"] - 1).to_numpy()
    assert np.abs(gaps).max() < planning.TOLERANCE


def test_planned_standard_errors_match_the_spread_of_refits():
    cohort, draws = planning.pilot_cohort(1), 100
    rows = planning.planned(cohort, Replicates(2, seed=1), sizes=(150,)).filter(
        variant="Stratified"
    )
    observed, failed = planning.spread(cohort, rows.row(0, named=True), Replicates(draws, seed=1))
    assert not failed
    margins = 4 * (1 - rows["efficiency"].to_numpy()) / math.sqrt(2 * draws)
    assert (np.abs(np.log((rows["se"] / observed).to_numpy())) < margins).all()


def test_failed_replicates_are_counted():
    def experiment(seed):
        if seed % 3 == 0:
            raise FitError("No fit.")
        return seed

    assert Replicates(5, seed=0).run(experiment) == ([1, 2, 4], {"No fit.": 2})


def test_gaps_are_in_standard_errors_and_a_lost_estimate_is_no_agreement():
    ours = pl.DataFrame(
        {"kind": "k", "name": ["a", "b"], "estimate": [1.0, 2.0], "se": 0.5, "variance": 0.25}
    )
    theirs = ours.drop("se").with_columns(estimate=pl.Series([1.0, 1.75]), variance=0.5).reverse()
    assert largest_gaps(ours, theirs) == {"estimate": 0.5, "variance": 1}
    assert not largest_gaps(ours.head(1), ours.drop("se"))["estimate"] <= TOLERANCE
