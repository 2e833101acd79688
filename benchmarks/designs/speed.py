"""A large nested study beside a case-cohort one with as many assays, as whole processes."""

import json
import resource
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.speed.process import measure
from benchmarks.validation.designs import Keys
from casecohort_cli import fit, simulate
from casecohort_cli.engine.nested import cells

MOST_RATIO = 10
MOST_BYTES = 2 * 2**30
_RUNS = 3

_MATCHING: dict[str, Keys] = {
    "Unmatched": {},
    "Matched on 2 columns, 10 strata": {"matching": ["smoker", "centre"]},
    "Matched on 1 column and a caliper": {"matching": "smoker", "calipers": {"entry_age": 2}},
}
_SPEC: Keys = {
    "id": "id",
    "time": {"entry": "entry_age", "exit": "exit_age"},
    "status": "status",
    "model": {"phase_one": ["smoker", "centre"], "phase_two": ["marker"]},
    "risk": {"interval": [55, 65], "profiles": {"one": {"smoker": 1, "centre": "a", "marker": 1}}},
}


def large_cohort(seed: int, size: int) -> pl.DataFrame:
    """One in a hundred is a case. Entry is delayed, which is the harder kind for the pair term."""
    draws = (matching | {"per_case": 4} for matching in _MATCHING.values())
    scenario = {
        "size": size,
        "entry_age": [40, 70],
        "follow_up": [5, 15],
        "incidence": 0.00072,
        "covariates": {
            "marker": {"hazard_ratio": 1.5},
            "smoker": {"probability": 0.3, "hazard_ratio": 2},
            "centre": {"levels": list("abcde")},
        },
        "controls": {f"control_{place}": draw for place, draw in enumerate(draws)},
        "decimals": 3,
        "time_decimals": 5,
    }
    return simulate(scenario, seed)


def speed_table(seed: int, size: int = 500_000) -> Table:
    """Processor time, which other work on the machine does not inflate as it does the clock."""
    header = ("Design", "Assays", "Processor seconds", "Against case-cohort", "Peak memory")
    table = Table("A large study", header)
    cohort = large_cohort(seed, size)
    case = cohort["status"].to_numpy() == 1
    share = cohort["control_0"].filter(~case).mean()
    cohort = cohort.with_columns(subcohort=np.random.default_rng(seed).random(size) < share)
    designs = {"Case-cohort": ("subcohort", {"subcohort": "subcohort"})}
    for place, name in enumerate(_MATCHING):
        designs[name] = f"control_{place}", _nested(place)
    with TemporaryDirectory() as folder:
        cohort.write_csv(Path(folder, "cohort.csv"))
        costs = {name: _cost(Path(folder), sampling) for name, (_, sampling) in designs.items()}
    for name, (seconds, peak) in costs.items():
        ratio = seconds / costs["Case-cohort"][0]
        table.add(
            name,
            f"{np.count_nonzero(case | cohort[designs[name][0]].to_numpy()):,}",
            f"{seconds:.1f}",
            table.judged(f"{ratio:.1f}", ratio <= MOST_RATIO),
            table.judged(f"{peak / 2**20:,.0f} MiB", peak <= MOST_BYTES),
        )
    table.notes.append(f"{size:,} people, {case.sum():,} cases. The median of {_RUNS} runs.")
    return table


def remainder_table(seed: int, size: int = 500_000) -> Table:
    """What merging nearly equal follow-ups into cells does to the variances of that study."""
    cohort = large_cohort(seed, size)
    spec = _SPEC | {"data": "-", "sampling": _nested(0), "inference": "wald"}
    merged = fit(spec, cohort).to_frame()
    with patch.object(cells, "_SIDE", size):
        exact = fit(spec, cohort).to_frame()
    table = Table("Cells against every pair", ("Estimates", "Largest relative gap in a variance"))
    table.add(str(len(exact)), f"{np.abs(merged['variance'] / exact['variance'] - 1).max():.0e}")
    return table


def _nested(place: int) -> Keys:
    matching = list(_MATCHING.values())[place]
    return {"controls": f"control_{place}", "controls_per_case": 4, **matching}


def _cost(folder: Path, sampling: Keys) -> tuple[float, int]:
    spec = folder / "study.yaml"
    spec.write_text(json.dumps(_SPEC | {"data": "cohort.csv", "sampling": sampling}))
    seconds = []
    peaks = []
    for _ in range(_RUNS):
        before = _seconds_of_children()
        peaks.append(measure([sys.executable, "-m", "casecohort_cli", "fit", str(spec)]).peak_bytes)
        seconds.append(_seconds_of_children() - before)
    return median(seconds), max(peaks)


def _seconds_of_children() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
