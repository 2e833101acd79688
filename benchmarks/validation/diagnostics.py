"""The size and power of the proportional-hazards test, and the centre of the concordance."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation import designs
from benchmarks.validation.designs import Design, Keys
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import fit, simulate
from casecohort_cli.engine.arrays import Floats

LEVEL, LOWEST, HIGHEST = 0.05, 0.03, 0.07
TESTS = ("marker", "smoker", "overall")

_EVERY = designs.PAPER | designs.EXTENSIONS
CHECKED = {
    name: _EVERY[name]
    for name in ("Unstratified", "Stratified", "Stratified, calibrated", "Calibrated, missing data")
}


@dataclass(frozen=True)
class Checks:
    """One design's diagnostics over many cohorts."""

    rejected: dict[str, float]
    rejected_when_fading: dict[str, float]
    concordance: Floats
    whole_concordance: Floats


def check(name: str, replicates: Replicates) -> tuple[Checks, list[str]]:
    outcomes, errors = replicates.run(partial(_diagnose, CHECKED[name]))
    steady, fading, ours, whole = (np.array(part) for part in zip(*outcomes, strict=True))
    return Checks(_rejected(steady), _rejected(fading), ours, whole), failures(name, errors)


def diagnostics_tables(replicates: Replicates) -> Iterator[Table]:
    columns = (f"{model}: {test}" for model in ("True model", "Fading") for test in TESTS)
    tests = Table("Proportional-hazards test", ("Design", *columns))
    header = ("Design", "Mean", "Whole cohort's mean", "Mean difference", "Its SE", "Its SD")
    concordance = Table("Concordance", header)
    for name in CHECKED:
        checks, notes = check(name, replicates)
        tests.notes += notes
        tests.add(
            name,
            *(tests.judged(f"{r:.1%}", LOWEST <= r <= HIGHEST) for r in checks.rejected.values()),
            *(f"{rate:.1%}" for rate in checks.rejected_when_fading.values()),
        )
        concordance.add(name, *_concordance_cells(checks))
    tests.notes.append(f"{replicates.count:,} cohorts a design.")
    yield from (tests, concordance)


def _concordance_cells(checks: Checks) -> list[str]:
    gap = checks.concordance - checks.whole_concordance
    means = (checks.concordance.mean(), checks.whole_concordance.mean(), gap.mean())
    sd = gap.std(ddof=1)
    return [f"{value:.4f}" for value in (*means, sd / np.sqrt(len(gap)), sd)]


def _rejected(p_values: Floats) -> dict[str, float]:
    return dict(zip(TESTS, (p_values < LEVEL).mean(axis=0).tolist(), strict=True))


def _diagnose(design: Design, seed: int) -> tuple[list[float], list[float], float, float]:
    cohort = simulate(design.scenario | {"phase_two": []}, seed)
    steady, concordance = _diagnostics(design.spec, cohort)
    _, whole = _diagnostics(designs.WHOLE_COHORT, cohort)
    sampling = design.spec["sampling"]
    strata = ["wave", sampling["strata"]] if "strata" in sampling else ["wave"]
    by_wave = design.spec | {"sampling": sampling | {"strata": strata}}
    fading, _ = _diagnostics(by_wave, _fading_cohort(design.scenario, seed))
    return steady, fading, concordance, whole


def _diagnostics(spec: Keys, cohort: pl.DataFrame) -> tuple[list[float], float]:
    found = fit(spec, data=cohort, diagnostics=True).diagnostics
    assert found is not None
    assert found.concordance is not None
    tests = found.proportional_hazards
    p_values = {row.name: row.p_value for row in tests if row.p_value is not None}
    return [p_values[test] for test in TESTS], found.concordance


def _fading_cohort(scenario: Keys, seed: int) -> pl.DataFrame:
    """The marker's hazard ratio is 1.8 before age 60 and 1.2 after it.

    The generator's effects are constant, so two half-size waves cover one span of ages each.
    """
    half = {
        "size": scenario["size"] // 2,
        "follow_up": 10,
        "subcohorts": {"simple": 300, "stratified": {"strata": "high", "size": {0: 150, 1: 150}}},
    }
    waves = []
    for wave, (age, incidence, ratio) in enumerate([(50, 0.004, 1.8), (60, 0.0065, 1.2)]):
        covariates = designs.COVARIATES | {"marker": {"hazard_ratio": ratio}}
        own = {"entry_age": age, "incidence": incidence, "covariates": covariates}
        waves.append(simulate(scenario | half | own, 2 * seed + wave).with_columns(wave=wave))
    return pl.concat(waves)
