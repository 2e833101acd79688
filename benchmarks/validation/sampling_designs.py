"""Coverage under nested designs, sampled cases and the estimators that go with them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.coverage import Summary
from benchmarks.validation.designs import CALIBRATED, MISSING, WHOLE_COHORT, Keys
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import fit, sample, simulate
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.simulating.truth import true_risk
from casecohort_cli.spec.scenario import read_scenario

LOWEST, HIGHEST = 0.93, 0.97

COHORT = designs.COHORT | designs.FAILED_ASSAYS | {"competing_incidence": 0.004, "phase_two": []}
MATCHED: Keys = {"matching": "smoker", "calipers": {"entry_age": 2}}
BASE: Keys = WHOLE_COHORT | {"data": "-", "id": "id", "inference": "wald"}
NO_RISK: Keys = {"risk": None}

Prepare = Callable[[pl.DataFrame, Keys, int], pl.DataFrame]


def with_controls(cohort: pl.DataFrame, spec: Keys, seed: int) -> pl.DataFrame:
    """Mark the controls that `sample` draws."""
    controls = sample(spec, cohort, seed=seed).frame.filter(case=0)["id"].cast(int)
    return cohort.with_columns(control=pl.col("id").is_in(controls.implode()))


def as_sets(cohort: pl.DataFrame, spec: Keys, seed: int) -> pl.DataFrame:
    """A row for each member of each set, as if nobody were drawn twice."""
    sets = sample(spec, cohort, seed=seed).frame.with_columns(pl.col("id").cast(int))
    members = sets.join(cohort, on="id", maintain_order="left")
    return members.with_columns(id=pl.int_range(pl.len()), status="case")


def with_weights(cohort: pl.DataFrame, spec: Keys, seed: int, keep: bool) -> pl.DataFrame:
    """Draw half the cases and an eighth of the rest. The others stay in the file if `keep`."""
    chance = np.where(cohort["status"] == 1, 0.5, 0.125)
    drawn = np.random.default_rng(seed).random(len(cohort)) < chance
    weighted = cohort.with_columns(w=drawn / chance)
    return weighted if keep else weighted.filter(drawn)


def as_it_is(cohort: pl.DataFrame, spec: Keys, seed: int) -> pl.DataFrame:
    return cohort


@dataclass(frozen=True)
class Analysis:
    """How to get a study from a complete cohort, and what its spec adds to the base."""

    prepare: Prepare
    keys: Keys


def nested(per_case: int, more: Keys | None = None, **sampling: object) -> Analysis:
    section = {"controls": "control", "controls_per_case": per_case, **sampling}
    return Analysis(with_controls, {"sampling": section, **(more or {})})


SAMPLED: Keys = {"sampling": {"weights": "w", "cases": "sampled"}}
ANALYSES = {
    "Nested, 1 control": nested(1),
    "Nested, 3 controls": nested(3),
    "Nested, 2 controls, matched": nested(2, **MATCHED),
    "The same, calibrated, missing data": nested(2, CALIBRATED | MISSING, **MATCHED),
    "Controls of another endpoint": nested(2, drawn_for="cause == 2", cases="all"),
    "Conditional, 2 controls, matched": Analysis(
        as_sets,
        NO_RISK
        | {
            "sampling": {"sets": "set", "controls_per_case": 2, **MATCHED},
            "model": {"phase_two": "marker", "estimator": "conditional"},
        },
    ),
    "Half the cases, the rest in the file": Analysis(partial(with_weights, keep=True), SAMPLED),
    "Half the cases, the rest absent": Analysis(partial(with_weights, keep=False), SAMPLED),
    "Borgan III": Analysis(
        as_it_is,
        designs.STRATIFIED | NO_RISK | {"model": BASE["model"] | {"estimator": "borgan_iii"}},
    ),
}


def coverage_table(replicates: Replicates, analyses: Mapping[str, Analysis] = ANALYSES) -> Table:
    """Of two coefficients and two risks."""
    scenario = read_scenario(COHORT)[0]
    risk = BASE["risk"]
    truths = {"marker": math.log(1.5), "smoker": math.log(2)}
    for name, profile in risk["profiles"].items():
        truths[name] = true_risk(scenario, profile, *risk["interval"]).pure_risk
    header = ("Design", "log HR, marker", "log HR, smoker", "Low risk", "High risk")
    table = Table("Coverage, with V / SD² in brackets", header)
    for name, analysis in analyses.items():
        fits, errors = replicates.run(partial(_analyse, partial(simulate, COHORT), analysis))
        table.notes += failures(name, errors)
        table.add(name, *(_cell(table, fits, key, truth) for key, truth in truths.items()))
    table.notes.append(f"{replicates.count:,} cohorts a design.")
    return table


def _cell(table: Table, fits: list[dict[str, Floats]], name: str, truth: float) -> str:
    if name not in fits[0]:
        return ""
    found = Summary.of(np.array([one[name] for one in fits]), truth)
    coverage = table.judged(f"{found.coverage:.1%}", LOWEST <= found.coverage <= HIGHEST)
    return f"{coverage} ({found.variance_ratio:.2f})"


def _analyse(
    cohort_of: Callable[[int], pl.DataFrame], analysis: Analysis, seed: int
) -> dict[str, Floats]:
    spec = BASE | analysis.keys
    data = analysis.prepare(cohort_of(seed), spec, seed)
    return {
        row.name: np.array(
            [row.estimate, row.variance, row.robust_variance, row.lower, row.upper], dtype=float
        )
        for row in fit(spec, data=data).estimates
    }


# Each study's marker, its log hazard ratio, and the number of columns without an effect beside it.
AWKWARD: dict[str, tuple[Callable[[np.random.Generator, int], Floats], float, int]] = {
    "Log-normal marker": (lambda random, n: random.lognormal(0, 0.6, n) - 1, 0.4, 0),
    "3% exposed": (lambda random, n: 1.0 * (random.random(n) < 0.03), 0.9, 0),
    "25 columns": (lambda random, n: random.normal(size=n), 0.4, 24),
}


def awkward_cohort(name: str, seed: int, size: int = 5000) -> pl.DataFrame:
    """About 200 cases, in 5 to 10 years."""
    marker_of, effect, columns = AWKWARD[name]
    random = np.random.default_rng([seed, 1])
    marker = marker_of(random, size)
    wait = random.exponential(1 / (0.005 * np.exp(effect * marker)))
    end = random.uniform(5, 10, size)
    others = {f"z{column}": random.normal(size=size) for column in range(columns)}
    outcome = {"years": np.minimum(wait, end), "status": wait < end}
    return pl.DataFrame({"id": np.arange(size), **outcome, "marker": marker, **others})


def awkward_table(replicates: Replicates) -> Table:
    """The marker's coverage where first-order theory wears thin. It is not judged."""
    header = ("Study, 2 controls a case", "Weighted", "Weighted, `small_sample`", "Conditional")
    table = Table("Awkward nested studies: coverage, with the bias in brackets", header)
    for name, (_, effect, columns) in AWKWARD.items():
        cells = []
        for analysis in _three_ways(["marker", *(f"z{column}" for column in range(columns))]):
            fits, errors = replicates.run(
                partial(_analyse, partial(awkward_cohort, name), analysis)
            )
            table.notes += failures(name, errors)
            found = Summary.of(np.array([one["marker"] for one in fits]), effect)
            cells.append(f"{found.coverage:.1%} ({found.bias:+.3f})")
        table.add(f"{name}, log HR {effect}", *cells)
    table.notes.append(f"{replicates.count:,} cohorts a study.")
    return table


def _three_ways(terms: list[str]) -> Iterator[Analysis]:
    keys = NO_RISK | {"time": "years", "model": {"phase_two": terms}}
    yield nested(2, keys)
    yield nested(2, keys | {"inference": "small_sample"})
    sets = {"sampling": {"sets": "set", "controls_per_case": 2}}
    yield Analysis(as_sets, keys | sets | {"model": keys["model"] | {"estimator": "conditional"}})
