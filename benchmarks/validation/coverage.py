"""Bias, variance and the coverage of intervals, against the scenario's true values."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from statistics import fmean

import numpy as np

from benchmarks.report import Table
from benchmarks.validation.designs import Design
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import fit, simulate
from casecohort_cli.analyses.simulate import true_effects, true_risk
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.spec.scenario import read_scenario

LOWEST, HIGHEST = 0.935, 0.965

_LABELS = {
    "log_relative_hazard": "log HR",
    "cumulative_hazard": "hazard",
    "pure_risk": "pure risk",
    "absolute_risk": "absolute risk",
}
_HEADER = ("Design", "Estimate", "True", "Bias", "SD", "V / SD²", "V robust / SD²", "Coverage")

Key = tuple[str, str]


@dataclass(frozen=True)
class Summary:
    """One estimate over many cohorts."""

    truth: float
    bias: float
    sd: float
    variance_ratio: float
    robust_ratio: float
    coverage: float

    @classmethod
    def of(cls, draws: Floats, truth: float) -> "Summary":
        """`draws` is (cohorts, 5): estimate, variance, robust variance, lower, upper."""
        estimate, variance, robust, lower, upper = draws.T
        empirical = estimate.var(ddof=1)
        return cls(
            truth=truth,
            bias=estimate.mean() - truth,
            sd=np.sqrt(empirical),
            variance_ratio=variance.mean() / empirical,
            robust_ratio=robust.mean() / empirical,
            coverage=np.mean((lower <= truth) & (truth <= upper)),
        )


@dataclass(frozen=True)
class Performance:
    estimates: dict[Key, Summary]
    mean_cases: float
    errors: Counter[str]


def assess(design: Design, replicates: Replicates) -> Performance:
    outcomes, errors = replicates.run(partial(_analyse, design))
    cases, fits = zip(*outcomes, strict=True)
    estimates = {
        key: Summary.of(np.array([one[key] for one in fits]), _truth(design, *key))
        for key in fits[0]
    }
    return Performance(estimates, fmean(cases), errors)


def coverage_table(
    title: str, designs: Mapping[str, Design], replicates: Replicates, judged: bool = True
) -> Table:
    table, cases = Table(title, _HEADER), []
    for name, design in designs.items():
        performance = assess(design, replicates)
        cases.append(f"{performance.mean_cases:.0f}")
        table.notes += failures(name, performance.errors)
        for place, ((kind, term), row) in enumerate(performance.estimates.items()):
            met = LOWEST <= row.coverage <= HIGHEST or not judged
            table.add(
                "" if place else name,
                f"{_LABELS[kind]}, {term}",
                *(f"{row.truth:.4f}", f"{row.bias:+.4f}", f"{row.sd:.4f}"),
                *(f"{row.variance_ratio:.2f}", f"{row.robust_ratio:.2f}"),
                table.judged(f"{row.coverage:.1%}", met),
            )
    table.notes.append(f"{replicates.count:,} cohorts a design. Mean cases: {', '.join(cases)}.")
    return table


def _analyse(design: Design, seed: int) -> tuple[int, dict[Key, Floats]]:
    """A missing interval becomes NaN, which covers nothing."""
    cohort = simulate(design.scenario, seed)
    return int(cohort["status"].sum()), {
        (row.kind, row.name): np.array(
            [row.estimate, row.variance, row.robust_variance, row.lower, row.upper], dtype=float
        )
        for row in fit(design.spec, data=cohort).estimates
        if row.kind == "log_relative_hazard" or "risk" in design.spec
    }


def _truth(design: Design, kind: str, name: str) -> float:
    scenario, risk = read_scenario(design.scenario)[0], design.spec.get("risk", {})
    if kind == "log_relative_hazard":
        effect = true_effects(scenario)[name]
        assert isinstance(effect, float), "the designs have no categorical term"
        return effect
    if kind == "cumulative_hazard":
        stratum = design.spec["model"].get("baseline_strata")
        profile = {stratum: name} if stratum else {}
    else:
        profile = risk["profiles"][name]
    return float(getattr(true_risk(scenario, profile, *risk["interval"]), kind))
