"""The timing harness at a tiny size, without R. Nothing here depends on how long a run takes."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import polars as pl
import pytest

from benchmarks.report import Table, publish
from benchmarks.speed import fits, scans, tables
from benchmarks.speed.bench import Bench, Data, Timing
from benchmarks.speed.process import Usage, measure

ROOT = Path(__file__).parents[1]
MIB = 2**20


def timing(seconds, estimate=1.0, peak=MIB):
    row = {"kind": "k", "name": "x", "estimate": estimate, "se": 1.0}
    return Timing(seconds, peak, pl.DataFrame([row]))


def tiny(folder, shrink):
    return Bench(folder, repeats=1, patience=0, shrink=shrink, with_peers=False, peer_markers=2)


def test_the_command_prints_the_chosen_table():
    options = ["--only", "fit", "--shrink", "20", "--repeats", "1", "--no-peers"]
    command = [sys.executable, "-m", "benchmarks.speed", *options]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert printed.count("###") == 1
    assert "| Shin, fit alone | CaseCohortCoxSurvival |" in printed
    assert printed.count("not run") == 2
    assert "1,677 rows" in printed


@pytest.mark.parametrize(
    ("part", "shrink", "rows", "note"),
    [
        (fits.many_rows, 200, 2, "Large: 10,000 rows"),
        (scans.marker_scans, 1000, 9, "With 4 adjusters: 3,360 rows"),
        (scans.many_markers, 1000, 1, "Large: 20 markers"),
        (scans.many_variants, 5000, 1, "Large: 40 markers"),
    ],
)
def test_each_part_runs(tmp_path, part, shrink, rows, note):
    table = part(tiny(tmp_path, shrink))
    assert [len(row) for row in table.rows] == [len(table.header)] * rows
    assert note in table.notes[0]


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_memory_is_summed_over_child_processes():
    hold = f"import time; held = b'x' * {100 * MIB}; time.sleep(1)"
    parent = (
        f"import subprocess, sys; held = b'x' * {100 * MIB};"
        f"subprocess.run([sys.executable, '-c', {hold!r}])"
    )
    assert 200 * MIB < measure([sys.executable, "-c", parent]).peak_bytes < 300 * MIB


@pytest.mark.parametrize(("patience", "runs", "seconds"), [(100, 3, 5), (10, 2, 7), (0, 1, 9)])
def test_repeats_give_a_median_and_stop_when_patience_ends(
    tmp_path, monkeypatch, patience, runs, seconds
):
    left = [1, 5, 9]

    def pretend(words):
        (tmp_path / "answer.json").write_text('{"estimates": []}')
        return Usage(left.pop(), MIB)

    monkeypatch.setattr("benchmarks.speed.bench.measure", pretend)
    bench = replace(tiny(tmp_path, 1), repeats=3, patience=patience)
    assert bench.command({}, Data(tmp_path / "cohort.csv", 1, 1), "fit").seconds == seconds
    assert len(left) == 3 - runs


def test_a_failed_command_is_not_timed():
    with pytest.raises(RuntimeError, match="failed:\nno data"):
        measure([sys.executable, "-c", "raise SystemExit('no data')"])


@pytest.mark.parametrize(
    ("theirs", "status"), [(timing(30), 0), (timing(29), 1), (timing(30, estimate=1.001), 1)]
)
def test_a_low_ratio_or_another_answer_fails_the_run(capsys, theirs, status):
    table = Table("Versus", tables.VERSUS)
    tables.add_versus(table, "work", "peer", timing(2), theirs, target=15)
    assert publish([table]) == status
    assert capsys.readouterr().out.count("(missed)") == status


@pytest.mark.parametrize(
    ("large", "misses"), [(timing(12), 0), (timing(13), 1), (timing(10, peak=2049 * MIB), 1)]
)
def test_growth_is_held_to_its_limits(large, misses):
    table = Table("Growth", tables.GROWTH)
    tables.add_growth(table, "work", timing(1), large)
    assert table.misses == misses
