"""Timings of one model for each of many markers."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from benchmarks.report import Table
from benchmarks.speed.bench import Bench, Data, Timing
from benchmarks.speed.marker_studies import LARGE, PRENTICE, SMALL, MarkerStudy
from benchmarks.speed.tables import GROWTH, VERSUS, add_growth, add_versus

_OLDER = "casecohort 0.1.0"
# Each study, and how many times as fast as the older version it must be.
_TARGETS = ((SMALL, 2.5), (LARGE, 6), (PRENTICE, 5))
_LOOPS = ("survival loop", "agreg.fit loop", "coxph loop")


def marker_scans(bench: Bench) -> Table:
    table = Table("Scans on one core", VERSUS)
    for full_size, target in _TARGETS:
        study = full_size.shrunk(bench.shrink)
        frame = study.with_proteins()
        data = _data(bench.folder / "cohort.parquet", frame)
        frame.write_parquet(data.path)
        scan = study.spec(["protein_*"]), data, "scan", "--jobs", "1"
        ours = _by_marker(bench.command(*scan), study)
        older = bench.older_command(*scan)
        add_versus(table, str(study), _OLDER, ours, older and _by_marker(older, study), target)
        if study.estimator == "design":
            for peer in _LOOPS:
                add_versus(table, "The same", peer, ours, _loop(bench, peer, study, frame))
            table.notes.append(f"With {study.adjusters} adjusters: {data}.")
    return table


def many_markers(bench: Bench) -> Table:
    timings = []
    studies = [replace(SMALL, markers=bench.scaled(count)) for count in (2000, 20_000)]
    for study in studies:
        frame = study.with_proteins()
        data = _data(bench.folder / "cohort.csv", frame)
        frame.write_csv(data.path)
        timings.append(_by_marker(bench.command(study.spec(["protein_*"]), data, "scan"), study))
    return _growth("Ten times the markers, from CSV", studies, timings, data)


def many_variants(bench: Bench) -> Table:
    people = SMALL.people()
    data = _data(bench.folder / "cohort.csv", people)
    people.write_csv(data.path)
    bed = bench.folder / "genotypes.bed"
    timings = []
    studies = [replace(SMALL, markers=bench.scaled(count)) for count in (20_000, 200_000)]
    for study in studies:
        study.write_genotypes(people, bed)
        spec = study.spec(["rs*"]) | {"id": "id", "data": {"join": str(bed)}}
        timings.append(_by_marker(bench.command(spec, data, "scan"), study))
    return _growth("Ten times the variants, from PLINK", studies, timings, data)


def _data(path: Path, frame: pl.DataFrame) -> Data:
    return Data(path, len(frame), int(frame["status"].sum()))


def _growth(title: str, studies: list[MarkerStudy], timings: list[Timing], data: Data) -> Table:
    note = f"Small: {studies[0].markers:,} markers. Large: {studies[1].markers:,} markers."
    table = Table(title, GROWTH, notes=[f"{note} Both: {data}."])
    add_growth(table, "Whole process, all cores", *timings)
    return table


def _by_marker(timing: Timing, study: MarkerStudy) -> Timing:
    # A marker that fails may cost no time, and would flatter us. A rare variant may fail.
    fitted = timing.estimates["estimate"].count()
    if fitted < 0.999 * study.markers:
        raise RuntimeError(f"The scan fitted {fitted:,} of {study.markers:,} markers.")
    return replace(timing, estimates=timing.estimates.with_columns(name=pl.col("marker")))


def _loop(bench: Bench, peer: str, study: MarkerStudy, frame: pl.DataFrame) -> Timing | None:
    """The peer's fits alone, of the first markers, scaled up to them all."""
    if not bench.has(peer):
        return None
    looped = min(bench.peer_markers, study.markers)
    first = frame[:, : frame.width - study.markers + looped]
    data = _data(bench.folder / "first.csv", first)
    first.write_csv(data.path)
    fits = bench.call(peer, study.spec(first.columns[-looped:]), data)
    return replace(fits, seconds=fits.seconds * study.markers / looped)
