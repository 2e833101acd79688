"""A small seeded run of benchmarks/designs. Each bound is four Monte Carlo standard errors."""

import math

from benchmarks.designs.speed import large_cohort
from benchmarks.validation import sampling_designs
from benchmarks.validation.replicates import Replicates

COHORTS = 30


def test_a_matched_nested_design_covers_the_truth():
    name = "Nested, 2 controls, matched"
    analyses = {name: sampling_designs.ANALYSES[name]}
    [row] = sampling_designs.coverage_table(Replicates(COHORTS, seed=1), analyses).rows
    for cell in row[1:]:
        coverage = float(cell.strip("*").partition("%")[0]) / 100
        assert coverage > 0.95 - 4 * math.sqrt(0.95 * 0.05 / COHORTS)


def test_every_design_of_the_tables_can_be_fitted():
    table = sampling_designs.coverage_table(Replicates(2, seed=1))
    assert len(table.rows) == len(sampling_designs.ANALYSES)
    assert len(table.notes) == 1  # no cohort was left out


def test_the_large_study_has_four_controls_for_one_case_in_a_hundred():
    cohort = large_cohort(1, 20_000)
    cases = cohort["status"].sum()
    assert 150 < cases < 250
    assert 3.8 * cases < cohort["control_0"].sum() <= 4 * cases
