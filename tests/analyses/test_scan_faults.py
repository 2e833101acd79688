"""Scans whose processes are stopped or killed in mid-run."""

import os
import signal
import subprocess
import sys
import time

import pytest
import yaml
from support import COMMAND

from casecohort_cli import scan, simulate
from casecohort_cli.render.formats import as_csv

SCENARIO = {
    "size": 3000,
    "follow_up": 10,
    "incidence": 0.01,
    "covariates": {"proxy": {}, "protein": {"count": 400}},
    "subcohorts": {"subcohort": 300},
    "decimals": 2,
}
SPEC = {
    "data": "cohort.parquet",
    "time": "years",
    "status": "status",
    "model": {},
    "sampling": {"subcohort": "subcohort"},
    "calibration": {"predictors": "proxy"},
    "scan": {"markers": "protein_*"},
}


@pytest.fixture(scope="module")
def scanned(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scan")
    simulate(SCENARIO, 1).write_parquet(folder / "cohort.parquet")
    (folder / "study.yaml").write_text(yaml.safe_dump(SPEC))
    return folder / "study.yaml", as_csv(scan(folder / "study.yaml", jobs=1))


def wait_for(condition, process):
    deadline = time.monotonic() + 120
    while not condition():
        assert process.poll() is None, "the process ended too early"
        assert time.monotonic() < deadline
        time.sleep(0.002)


def started(path, output, *options):
    """A scan that has recorded its first block."""
    process = subprocess.Popen(
        [*COMMAND, "scan", path, "--output", output, *options],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )
    journal = output.with_name(f"{output.name}.partial")
    wait_for(lambda: journal.exists() and journal.stat().st_size > 10_000, process)
    return process, journal


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_a_stopped_scan_resumes(scanned, cli, tmp_path, stop):
    path, expected = scanned
    output = tmp_path / "hits.csv"
    process, journal = started(path, output, "--jobs", "2")
    # Ctrl-C and Slurm signal every process. After a kill, the workers must end by themselves.
    (os.kill if stop == signal.SIGKILL else os.killpg)(process.pid, stop)
    said = process.communicate(timeout=60)[1]
    if stop != signal.SIGKILL:
        assert (process.returncode, said) == (130, "")
    assert [file.name for file in tmp_path.iterdir()] == [journal.name]
    journal.write_bytes(journal.read_bytes()[:-7])
    run = cli("scan", path, "--output", output, "--jobs", 1)
    assert "Resuming the scan" in run.err
    assert output.read_text() == expected
    assert not journal.exists()


def test_a_scan_resumes_only_the_same_run(scanned, cli, tmp_path):
    path, expected = scanned
    output = tmp_path / "hits.csv"
    process, journal = started(path, output, "--jobs", "1", "--set", "calibration.method=breslow")
    process.kill()
    process.communicate()
    run = cli("scan", path, "--output", output, "--jobs", 1)
    assert "starts afresh" in run.err
    assert output.read_text() == expected
    journal.write_text("my notes\n")
    assert cli("scan", path, "--output", output).status == 2
    assert journal.read_text() == "my notes\n"


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(scanned, tmp_path):
    from distributed import LocalCluster

    path, expected = scanned
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
    }
    with LocalCluster(n_workers=0, processes=True, **local) as cluster:
        address, scheduler = cluster.scheduler_address, cluster.scheduler
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--nthreads", "1"]
        command += [
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--no-nanny",
            "--local-directory",
            tmp_path,
        ]
        workers = [
            subprocess.Popen([*command, "--name", f"worker{n}"], stderr=subprocess.DEVNULL)
            for n in (0, 1)
        ]
        try:
            wait_for(lambda: len(scheduler.workers) == 2, workers[0])
            process = subprocess.Popen(
                [*COMMAND, "scan", path, "--scheduler", address, "--output", tmp_path / "hits.csv"],
                stderr=subprocess.PIPE,
                text=True,
            )
            victim = next(one for one in scheduler.workers.values() if one.name == "worker0")
            wait_for(
                lambda: any("on_worker" in str(t.key) for t in list(victim.processing)), process
            )
            workers[0].kill()
            said = process.communicate(timeout=120)[1]
            assert process.returncode == 0, said
            assert len(scheduler.workers) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert (tmp_path / "hits.csv").read_text() == expected
