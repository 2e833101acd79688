"""Risks for a population and judged predictions: their centre, and their intervals' coverage."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation.designs import Keys
from benchmarks.validation.replicates import Replicates, failures
from benchmarks.validation.risk_studies import AWKWARD, ORDINARY, Population, Studies
from casecohort_cli import evaluate, fit
from casecohort_cli.engine.arrays import Floats

LOWEST, HIGHEST = 0.93, 0.97
# A mean gap to the whole cohort's estimate, in SDs, that would cost under a point of coverage.
LARGEST_GAP = 0.25
_VALIDATED_ELSEWHERE = ("log_relative_hazard", "cumulative_hazard")
# These rows add nothing to their neighbours.
_LEFT_OUT = ("old", "smoker=0")

Key = tuple[str, str]


@dataclass(frozen=True)
class Tracking:
    """How one estimate from a sample follows that from the whole cohort."""

    gap: float  # the mean difference, in SDs of the sample's estimate
    coverage: float  # of the mean of the whole cohorts' estimates

    @classmethod
    def of(cls, sampled: Floats, whole: Floats) -> "Tracking":
        """Both are (cohorts, 3): estimate, lower and upper. A missing interval covers nothing."""
        estimate, lower, upper = sampled.T
        truth = np.nanmean(whole[:, 0])
        gap = np.nanmean(estimate - whole[:, 0]) / np.nanstd(estimate, ddof=1)
        return cls(float(gap), float(np.mean((lower <= truth) & (truth <= upper))))


def track(
    population: Population, designs: dict[str, Keys], replicates: Replicates
) -> tuple[dict[str, dict[Key, Tracking]], list[str]]:
    """Each design's estimates, and notes on the cohorts."""
    outcomes, errors = replicates.run(partial(_analyse_all, population, designs))
    cases, whole, *sampled = zip(*outcomes, strict=True)
    tracked = {
        name: {key: Tracking.of(_stacked(fits, key), _stacked(whole, key)) for key in whole[0]}
        for name, fits in zip(designs, sampled, strict=True)
    }
    first = next(iter(designs))
    return tracked, [f"{first}: {np.mean(cases):.0f} cases on average.", *failures(first, errors)]


def risks_tables(replicates: Replicates) -> Iterator[Table]:
    """The ordinary studies must keep to the limits. The awkward ones show where they fail."""
    yield _table("Ordinary studies", ORDINARY, replicates, judged=True)
    yield _table("Awkward studies", AWKWARD, replicates.fewer(3), judged=False)


def _table(title: str, studies: Studies, replicates: Replicates, judged: bool) -> Table:
    columns: dict[str, dict[Key, Tracking]] = {}
    notes = [f"{replicates.count:,} cohorts a study."]
    for population, designs in studies.items():
        tracked, remarks = track(population, designs, replicates)
        columns |= tracked
        notes += remarks
    table = Table(title, ("Estimate", *columns), notes=[" ".join(notes)])
    for key in dict.fromkeys(key for column in columns.values() for key in column):
        cells = (_cell(table, column.get(key), judged) for column in columns.values())
        table.add("`{}` {}".format(*key), *cells)
    return table


def _cell(table: Table, found: Tracking | None, judged: bool) -> str:
    if found is None:
        return ""
    text = f"{100 * found.coverage:.1f} ({found.gap:+.2f})"
    met = LOWEST <= found.coverage <= HIGHEST and abs(found.gap) < LARGEST_GAP
    if judged:
        return table.judged(text, met)
    return text if met else f"**{text}**"


def _analyse_all(population: Population, designs: dict[str, Keys], seed: int) -> list[object]:
    cohort = population.draw(seed)
    fits = (_analyse(population.spec | design, cohort) for design in ({}, *designs.values()))
    return [int((cohort["cause"] == 1).sum()), *fits]


def _analyse(spec: Keys, cohort: pl.DataFrame) -> dict[Key, list[float | None]]:
    return {
        (row.kind, row.name): [row.estimate, row.lower, row.upper]
        for row in (*fit(spec, cohort).estimates, *evaluate(spec, cohort).estimates)
        if row.kind not in _VALIDATED_ELSEWHERE and row.name not in _LEFT_OUT
    }


def _stacked(fits: tuple[dict[Key, list[float | None]], ...], key: Key) -> Floats:
    return np.array([one[key] for one in fits], dtype=float)
