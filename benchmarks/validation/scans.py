"""How often a scan finds markers that have no effect, by Wald's p value and by the checked one."""

from collections.abc import Callable
from functools import partial

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation.replicates import Replicates
from casecohort_cli import scan, simulate

_MARKERS = 1000  # in each cohort
_COHORT = 10_000
_SCENARIO = {
    "size": _COHORT,
    "entry_age": [50, 60],
    "follow_up": [8, 12],
    "incidence": 0.0023,
    "covariates": {
        "smoker": {"probability": 0.3, "hazard_ratio": 2},
        "pressure": {"hazard_ratio": 1.5},
    },
    "subcohorts": {"subcohort": 500},
    "rows": "sampled",
}
# From a generator, and an adjuster repeated for each marker.
_KINDS: dict[str, Callable[[np.random.Generator, np.ndarray], np.ndarray]] = {
    "Normal": lambda random, z: random.normal(size=z.shape),
    "Log-normal": lambda random, z: np.exp(0.6 * z + 0.8 * random.normal(size=z.shape)),
    "1% variants": lambda random, z: random.binomial(2, 0.01, z.shape).astype(float),
}
_STUDIES = (*((kind, "design") for kind in _KINDS), ("Log-normal", "prentice"))
_LEVELS = (1e-3, 1e-4)


def null_scans_table(run: Replicates) -> Table:
    """One cohort for each replicate. The checked p value may be at most twice too common."""
    header = [f"{name} < {level:g}" for level in _LEVELS for name in ("Wald", "Checked")]
    table = Table("Scans of markers with no effect", ("Markers", "Estimator", *header, "q < 0.05"))
    for kind, estimator in _STUDIES:
        frames, _ = run.run(partial(_null_scan, kind, estimator))
        rows = pl.concat(frames)
        cells = []
        for level in _LEVELS:
            expected = level * rows.height
            checked = (rows["checked_p_value"] < level).sum()
            # Two standard deviations of a count allow for chance.
            met = checked <= 2 * expected + 2 * np.sqrt(2 * expected)
            cells += [str((rows["p_value"] < level).sum()), table.judged(str(checked), met)]
        table.add(kind, estimator, *cells, str((rows["q_value"] < 0.05).sum()))
    markers = run.count * _MARKERS
    expected_counts = " and ".join(f"{level * markers:g}" for level in _LEVELS)
    table.notes.append(f"Counts among {markers:,} markers, where {expected_counts} are expected.")
    return table


def _null_scan(kind: str, estimator: str, seed: int) -> pl.DataFrame:
    people = simulate(_SCENARIO, seed)
    adjuster = np.tile(people["pressure"].to_numpy(), (_MARKERS, 1))
    values = _KINDS[kind](np.random.default_rng(seed), adjuster)
    markers = [pl.Series(f"marker_{number}", column) for number, column in enumerate(values)]
    spec = {
        "time": {"entry": "entry_age", "exit": "exit_age"},
        "status": "status",
        "model": {"phase_one": ["smoker", "pressure"], "estimator": estimator},
        "sampling": {"subcohort": "subcohort", "cohort_size": _COHORT},
        "scan": {"markers": "marker_*"},
    }
    found = scan(spec, people.hstack(markers), jobs=1).to_frame()
    return found.select("p_value", "checked_p_value", "q_value")
