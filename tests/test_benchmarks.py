"""The timing harness at a tiny size, without R. Nothing here depends on how long a run takes."""

import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

from benchmarks.report import Table, publish
from benchmarks.speed import fits, scans, tables
from benchmarks.speed.bench import Bench, Timing
from benchmarks.speed.process import measure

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
    ("part", "shrink", "note"),
    [
        (fits.many_rows, 200, "Large: 10,000 rows"),
        (scans.marker_scan, 50, "40 markers"),
        (scans.many_markers, 50, "Large: 400 markers"),
    ],
)
def test_each_part_runs(tmp_path, part, shrink, note):
    table = part(tiny(tmp_path, shrink))
    assert [len(row) for row in table.rows] == [len(table.header)] * 2
    assert note in table.notes[0]


@pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")
def test_memory_is_summed_over_child_processes():
    hold = f"import time; held = b'x' * {100 * MIB}; time.sleep(1)"
    parent = (
        f"import subprocess, sys; held = b'x' * {100 * MIB};"
        f"subprocess.run([sys.executable, '-c', {hold!r}])"
    )
    assert 200 * MIB < measure([sys.executable, "-c", parent]).peak_bytes < 300 * MIB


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
