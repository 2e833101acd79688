"""Timings of one model for each of many markers."""

from dataclasses import replace

import polars as pl

from benchmarks.report import Table
from benchmarks.speed.bench import Bench, Data, Timing
from benchmarks.speed.tables import GROWTH, VERSUS, add_growth, add_versus
from benchmarks.speed.workloads import proteomics, scan_spec

_COHORT = 20_000
_MARKERS = 2000
_PEER = "coxph loop"


def marker_scan(bench: Bench) -> Table:
    markers = bench.scaled(_MARKERS)
    data = bench.write(proteomics(bench.scaled(_COHORT), markers))
    table = Table("A scan", VERSUS, notes=[f"{markers:,} markers, {data}."])
    looped, theirs = min(bench.peer_markers, markers), None
    if bench.has(_PEER):
        theirs = _loop(bench, data, looped, markers)
        if looped < markers:
            table.notes.append(f"The loop's time is scaled up from its first {looped:,} markers.")
    add_versus(table, "All cores", _PEER, _scan(bench, data, markers), theirs, target=50)
    add_versus(table, "`--jobs 1`", _PEER, _scan(bench, data, markers, "--jobs", "1"), theirs)
    return table


def many_markers(bench: Bench) -> Table:
    small, large = counts = [bench.scaled(count) for count in (_MARKERS, 10 * _MARKERS)]
    timings = []
    for markers in counts:
        data = bench.write(proteomics(bench.scaled(_COHORT), markers))
        timings.append(_scan(bench, data, markers))
    note = f"Small: {small:,} markers. Large: {large:,} markers. Both: {data}."
    table = Table("Ten times the markers", GROWTH, notes=[note])
    add_growth(table, "Whole process", *timings)
    return table


def _scan(bench: Bench, data: Data, markers: int, *options: str) -> Timing:
    timing = bench.command(scan_spec(bench.scaled(_COHORT), ["protein_*"]), data, "scan", *options)
    # A marker that fails costs no time, and would flatter us.
    if (fitted := timing.estimates["estimate"].count()) != markers:
        raise RuntimeError(f"The scan fitted {fitted:,} of {markers:,} markers.")
    return replace(timing, estimates=timing.estimates.with_columns(name=pl.col("marker")))


def _loop(bench: Bench, data: Data, looped: int, markers: int) -> Timing:
    """Starting R and reading the file count once; the fits are scaled up to every marker."""
    names = [f"protein_{number + 1}" for number in range(looped)]
    whole, fits = bench.peer(_PEER, scan_spec(bench.scaled(_COHORT), names), data)
    return replace(whole, seconds=whole.seconds + fits.seconds * (markers / looped - 1))
