"""A small seeded run of the simulation of population risks and judged predictions."""

import math

import numpy as np
import pytest

from benchmarks.validation import risk_studies, risks
from benchmarks.validation.replicates import Replicates

COHORTS = 20


def test_a_stratified_sample_follows_its_cohort_and_a_wrong_analysis_does_not():
    designs = {"right": risk_studies.STRATIFIED, "wrong": {"sampling": {"subcohort": "stratified"}}}
    population = risk_studies.Population(size=1500, drawn=300, incidence=0.01)
    tracked, _ = risks.track(population, designs, Replicates(COHORTS, seed=1))
    # Four Monte Carlo standard errors.
    margin = 4 / math.sqrt(COHORTS)
    assert len(tracked["right"]) > 10
    for key, found in tracked["right"].items():
        assert abs(found.gap) < margin, key
        assert found.coverage > 0.95 - margin * math.sqrt(0.95 * 0.05), key
    assert tracked["wrong"]["concordance", "new"].gap < -margin


def test_tracking_worked_by_hand():
    sampled = np.array([[1, 0, 2], [3, 2, 4], [5, np.nan, np.nan]], dtype=float)
    found = risks.Tracking.of(sampled, whole=np.full((3, 3), 2.5))
    assert (found.gap, found.coverage) == pytest.approx((0.25, 1 / 3))
