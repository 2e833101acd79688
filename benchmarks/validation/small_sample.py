"""Plain intervals beside corrected ones, in awkward studies, and how often the plain fit warns."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.report import Table
from benchmarks.validation.awkward_studies import STUDIES, Study
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import fit
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.results.fit import Result

LOWEST = 0.93
HIGHEST = 0.985
MOST_SILENT = 0.07

_COMPARED = ("Bias / SD, plain", "corrected", "Coverage, plain", "corrected", "Width")
_NULL_TERMS = (
    ("Log-normal marker", "spline(marker, 3)", Study(hazard_ratio=1, log_sd=1)),
    ("40 centres", "quantiles(marker, 4)", Study(hazard_ratio=1, centres=40)),
)


@dataclass(frozen=True)
class Intervals:
    """One estimate and its interval in many cohorts."""

    error: Floats
    covers: Floats
    width: Floats

    @classmethod
    def of(cls, draws: Floats, truth: float) -> "Intervals":
        """`draws` is (cohorts, 3): estimate, lower, upper. A missing interval covers nothing."""
        estimate, lower, upper = draws.T
        return cls(estimate - truth, (lower <= truth) & (truth <= upper), upper - lower)

    @property
    def bias(self) -> float:
        """In SDs of the estimate."""
        return float(self.error.mean() / self.error.std())


def small_sample_tables(
    replicates: Replicates, studies: Mapping[str, Study] = STUDIES
) -> Iterator[Table]:
    """One for the marker's log hazard ratio, and one for a profile's risk."""
    ratios = Table("The marker's log hazard ratio", ("Study", *_COMPARED, "Warns", "Silent misses"))
    risks = Table("A profile's risk", ("Study", *_COMPARED, "Silent misses"))
    for name, study in studies.items():
        outcomes, errors = replicates.run(partial(_analyse, study))
        ratios.notes += failures(name, errors)
        warned = np.array([outcome[0] for outcome in outcomes])
        draws = np.array([outcome[1] for outcome in outcomes])

        plain, corrected = (
            Intervals.of(draws[:, k, 0], math.log(study.hazard_ratio)) for k in (0, 1)
        )
        silent = np.mean(~plain.covers & ~warned)
        silent_cell = ratios.judged(f"{silent:.1%}", silent <= MOST_SILENT)
        ratios.add(name, *_compared(ratios, plain, corrected), f"{warned.mean():.0%}", silent_cell)
        if study.has_risks:
            plain, corrected = (Intervals.of(draws[:, k, 1], study.true_risk) for k in (0, 1))
            silent = np.mean(~plain.covers & ~warned)
            risks.add(name, *_compared(risks, plain, corrected), f"{silent:.1%}")
    ratios.notes.append(f"{replicates.count:,} cohorts a study.")
    yield ratios
    yield risks


def _compared(table: Table, plain: Intervals, corrected: Intervals) -> tuple[str, ...]:
    coverage = corrected.covers.mean()
    return (
        f"{plain.bias:+.2f}",
        f"{corrected.bias:+.2f}",
        f"{plain.covers.mean():.1%}",
        table.judged(f"{coverage:.1%}", LOWEST <= coverage <= HIGHEST),
        f"{np.nanmedian(corrected.width / plain.width):.2f}",
    )


def _analyse(study: Study, seed: int) -> tuple[bool, Floats]:
    """Whether the plain fit warns, and an array by (plain, corrected) and (marker, risk)."""
    cohort = study.cohort(seed)
    plain = fit(study.spec, data=cohort)
    corrected = fit(study.spec | {"inference": "small_sample"}, data=cohort)
    warned = any(notice.code == "small_sample_differs" for notice in plain.notices)
    return warned, np.array([_intervals(plain), _intervals(corrected)], dtype=float)


def _intervals(result: Result) -> list[list[float | None]]:
    """The marker's, and the last risk's: the absolute one if there is one, or NaN if none."""
    marker = next(row for row in result.estimates if row.name == "marker")
    risks = [row for row in result.estimates if row.kind.endswith("_risk")]
    rows = [[row.estimate, row.lower, row.upper] for row in (marker, *risks[-1:])]
    return rows if risks else [*rows, [None] * 3]


def joint_test_table(replicates: Replicates) -> Table:
    """How often a term of several columns is found significant at 5%, with no effect."""
    table = Table("Joint tests of no effect", ("Study", "Term", "Rejects, plain", "corrected"))
    for name, term, study in _NULL_TERMS:
        outcomes, errors = replicates.run(partial(_joint_p_values, study, term))
        table.notes += failures(name, errors)
        rejected = (np.array(outcomes, dtype=float) < 0.05).mean(axis=0)
        table.add(name, f"`{term}`", *(f"{share:.1%}" for share in rejected))
    return table


def _joint_p_values(study: Study, term: str, seed: int) -> list[float | None]:
    cohort = study.cohort(seed)
    spec = study.spec | {"model": study.spec["model"] | {"phase_two": [term]}, "risk": None}
    fits = (fit(spec | {"inference": one}, data=cohort) for one in ("wald", "small_sample"))
    return [result.joint_tests[0].p_value for result in fits]
