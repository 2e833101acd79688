"""The size of the test of interaction, and the coverage of the pooled estimates.

The marker has one hazard ratio in every level, so each rejection is a false one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.designs import Keys
from benchmarks.validation.diagnostics import HIGHEST, LEVEL, LOWEST
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import simulate, subgroups

TRUE_LOG_RATIO = math.log(designs.COVARIATES["marker"]["hazard_ratio"])
INFERENCES = ("wald", "small_sample")


@dataclass(frozen=True)
class Split:
    """A design, split into so many levels of equal size. `slower` divides its replicates."""

    scenario: Keys
    spec: Keys
    levels: int
    slower: int = 1


def _without_risks(spec: Keys, **model: object) -> Keys:
    kept = {key: value for key, value in spec.items() if key != "risk"}
    return kept | {"model": spec["model"] | model}


_PLAIN = _without_risks(designs.UNSTRATIFIED)
_STRATIFIED = _without_risks(designs.STRATIFIED)
_LARGE = {"size": 30000, "subcohorts": {"simple": 3600}, "rows": "sampled"}
_OF_LARGE = {"sampling": {"subcohort": "simple", "cohort_size": 30000}}
_NESTED = {"subcohorts": {}, "controls": {"control": 2}}
SPLITS = {
    "Unstratified": Split(designs.COHORT, _PLAIN, 2),
    "Stratified": Split(designs.COHORT, _STRATIFIED, 4),
    "Stratified, calibrated, missing data": Split(
        designs.COHORT | designs.FAILED_ASSAYS,
        _STRATIFIED | designs.CALIBRATED | designs.MISSING,
        2,
        slower=2,
    ),
    "Stratified, `borgan_ii`": Split(
        designs.COHORT, _without_risks(designs.STRATIFIED, estimator="borgan_ii"), 3
    ),
    "Nested": Split(
        designs.COHORT | _NESTED,
        _PLAIN | {"sampling": {"controls": "control", "controls_per_case": 2}},
        3,
        slower=2,
    ),
    "Sparse": Split(designs.COHORT | designs.SMALL, _PLAIN, 2),
    "Many levels": Split(designs.COHORT, _PLAIN, 10, slower=2),
    "Many levels, `prentice`": Split(
        designs.COHORT, _without_risks(designs.UNSTRATIFIED, estimator="prentice"), 10, slower=2
    ),
    "Many levels, large study": Split(designs.COHORT | _LARGE, _PLAIN | _OF_LARGE, 30, slower=4),
}


def subgroups_table(replicates: Replicates) -> Table:
    """Only the corrected test is judged: the plain one is known to fail in small levels."""
    header = ("Design", "Levels", "Cases a level", "Cohorts", "Rejects, `wald`")
    header += ("Rejects, `small_sample`", "Pooled covers, `wald`", "Pooled covers, `small_sample`")
    table = Table("Test of interaction", header)
    for name, split in SPLITS.items():
        outcomes, errors = replicates.fewer(split.slower).run(partial(_analyse, split))
        cases, plain, plain_covers, corrected, covers = np.nanmean(outcomes, axis=0)
        table.add(
            name,
            str(split.levels),
            f"{cases:.0f}",
            f"{len(outcomes):,}",
            f"{plain:.1%}",
            table.judged(f"{corrected:.1%}", LOWEST <= corrected <= HIGHEST),
            f"{plain_covers:.1%}",
            f"{covers:.1%}",
        )
        table.notes += failures(name, errors)
    return table


def _analyse(split: Split, seed: int) -> list[float]:
    """The cases a level; then under each inference, whether it rejects and whether it covers."""
    names = [f"g{number}" for number in range(split.levels)]
    group = {"levels": names, "hazard_ratio": {"g0": 1.3}}
    scenario = split.scenario | {"covariates": designs.COVARIATES | {"group": group}}
    # As numbers, which are quicker to read than text.
    cohort = simulate(scenario, seed).with_columns(
        pl.col("group").cast(pl.String).str.slice(1).cast(pl.Int64)
    )
    outcome = []
    for inference in INFERENCES:
        spec = split.spec | {"by": "group", "exposure": "marker", "inference": inference}
        result = subgroups(spec, cohort)
        p_value = result.tests[0].p_value
        pooled = [row for row in result.estimates if row.kind == "pooled_fixed"]
        if p_value is None or pooled[0].lower is None or pooled[0].upper is None:
            outcome += [math.nan, math.nan]  # fewer than two levels could be fitted
        else:
            outcome += [p_value < LEVEL, pooled[0].lower < TRUE_LOG_RATIO < pooled[0].upper]
    return [result.flow.analysed_cases / split.levels, *outcome]
