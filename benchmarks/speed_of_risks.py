"""Timings of standardised risks and of `evaluate`, against a plain fit of the same file."""

import os
import sys
from argparse import ArgumentParser
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import polars as pl

from benchmarks.machine import describe_machine
from benchmarks.options import at_least
from benchmarks.report import Table, publish
from benchmarks.speed.bench import SEED, Bench, Data
from benchmarks.speed.tables import MOST_GROWTH
from benchmarks.speed.workloads import WEIGHTED, Keys, screening
from casecohort_cli import simulate

MOST_OVER_A_FIT = 3

_STANDARDISED: Keys = {
    "interval": [58, 68],
    "standardised": {"low": {"log_psa": -0.7}, "high": {"log_psa": 0.7}},
    "contrasts": [["high", "low"]],
}
_GIVEN: Keys = {"at": 8, "predictions": {"old": "risk_old", "new": "risk_new"}}
_WORK = {
    "Plain fit": ("fit", WEIGHTED),
    "Two standardised risks": ("fit", WEIGHTED | {"risk": _STANDARDISED}),
    "Two given predictions": ("evaluate", WEIGHTED | {"evaluate": _GIVEN}),
}


def risks_and_evaluation(bench: Bench, repeats: int) -> Table:
    """Whole processes, on 200,000 rows and on ten times as many. `bench` runs each once."""
    small = _scored(bench, bench.scaled(200_000))
    sampled = _seconds(bench, small, {}, repeats)
    whole = _seconds(bench, small, {"sampling": None}, repeats)
    large = _scored(bench, bench.scaled(2_000_000))
    tenfold = _seconds(bench, large, {}, repeats)
    header = ("Work", "CPU time", "Over a plain fit", "As a whole cohort", "At ten times the rows")
    table = Table("Risks and prediction", header, notes=[f"{small}; and {large}."])
    for place, work in enumerate(_WORK):
        ratios = (
            (sampled[place] / sampled[0], MOST_OVER_A_FIT),
            (whole[place] / whole[0], MOST_OVER_A_FIT),
            (tenfold[place] / sampled[place], MOST_GROWTH),
        )
        cells = (table.judged(f"{ratio:.1f}", ratio <= most) for ratio, most in ratios)
        table.add(work, f"{sampled[place]:.2f} s", *cells)
    return table


def _seconds(bench: Bench, data: Data, changes: Keys, repeats: int) -> list[float]:
    """The median CPU time of each kind of work, taken in turns so that they share any drift."""
    times: dict[str, list[float]] = {work: [] for work in _WORK}
    for _ in range(repeats):
        for work, (command, spec) in _WORK.items():
            before = _children_seconds()
            bench.command(spec | changes, data, command)
            times[work].append(_children_seconds() - before)
    return [median(runs) for runs in times.values()]


def _children_seconds() -> float:
    spent = os.times()
    return spent.children_user + spent.children_system


def _scored(bench: Bench, rows: int) -> Data:
    """The screening cohort, with a score from the proxy and one from the assay."""
    scores = {
        name: (1 - (-0.04 * 3.0 ** pl.col(column)).exp()).round(6)
        for name, column in (("risk_old", "proxy"), ("risk_new", "log_psa"))
    }
    measured_on_all = {key: value for key, value in screening(rows).items() if key != "phase_two"}
    cohort = simulate(measured_on_all, SEED).with_columns(**scores)
    path = bench.folder / "cohort.csv"
    cohort.write_csv(path)
    return Data(path, len(cohort), int(cohort["status"].sum()))


def main() -> int:
    """Print the table. The exit status is 1 if a ratio misses its target."""
    parser = ArgumentParser(prog="python -m benchmarks.speed_of_risks", description=__doc__)
    parser.add_argument("--repeats", type=at_least(1), default=3, help="runs for each median")
    parser.add_argument("--shrink", type=at_least(1), default=1, help="divide the rows by this")
    options = parser.parse_args()
    print(describe_machine())
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder), 1, 0, options.shrink, with_peers=False, peer_markers=0)
        return publish([risks_and_evaluation(bench, options.repeats)])


if __name__ == "__main__":
    sys.exit(main())
