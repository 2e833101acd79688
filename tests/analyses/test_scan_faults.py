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


class LocalScheduler:
    """A real scheduler on the loopback address, and workers in processes of their own."""

    def __init__(self, cluster, folder):
        self.address = cluster.scheduler_address
        self.state = cluster.scheduler
        self.workers = []
        self._folder = folder

    def add_worker(self):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", self.address]
        command += ["--nthreads", "1", "--host", "127.0.0.1", "--no-dashboard", "--no-nanny"]
        command += ["--local-directory", self._folder, "--name", f"worker{len(self.workers)}"]
        self.workers.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    def stop_workers(self):
        for worker in self.workers:
            worker.kill()
            worker.wait()


@pytest.fixture
def scheduler(tmp_path):
    from distributed import LocalCluster

    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=0, processes=True, **local) as cluster:
        scheduler = LocalScheduler(cluster, tmp_path)
        try:
            yield scheduler
        finally:
            scheduler.stop_workers()


def test_a_cluster_gives_the_same_table_though_a_worker_is_killed(scanned, scheduler, tmp_path):
    path, expected = scanned
    scheduler.add_worker()
    scheduler.add_worker()
    wait_for(lambda: len(scheduler.state.workers) == 2, scheduler.workers[0])
    output = tmp_path / "hits.csv"
    process = subprocess.Popen(
        [*COMMAND, "scan", path, "--scheduler", scheduler.address, "--output", output],
        stderr=subprocess.PIPE,
        text=True,
    )
    victim = next(one for one in scheduler.state.workers.values() if one.name == "worker0")
    wait_for(lambda: any("on_worker" in str(t.key) for t in list(victim.processing)), process)
    scheduler.workers[0].kill()
    said = process.communicate(timeout=120)[1]
    assert process.returncode == 0, said
    assert len(scheduler.state.workers) == 1
    assert output.read_text() == expected


def test_a_cluster_that_loses_its_workers_gives_up_and_resumes(scanned, scheduler, cli, tmp_path):
    path, expected = scanned
    output = tmp_path / "hits.csv"
    scheduler.add_worker()
    wait_for(lambda: scheduler.state.workers, scheduler.workers[0])
    process, _ = started(path, output, "--scheduler", scheduler.address, "--wait", "1")
    scheduler.stop_workers()
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 4
    assert said.count("has no workers. Waiting up to 1 s") == 1
    assert "raise `--wait`" in said
    assert not output.exists()
    assert "Resuming the scan" in cli("scan", path, "--output", output, "--jobs", 1).err
    assert output.read_text() == expected


def test_a_scan_waits_for_a_first_worker(scanned, scheduler, caplog):
    keys = SPEC | {"data": scanned[0].with_name("cohort.parquet"), "calibration": None}

    def start_worker(record):
        waiting = "Waiting up to 3600 s" in record.getMessage()
        if waiting:
            scheduler.add_worker()
        return waiting

    with caplog.filtering(start_worker):
        found = scan(keys, scheduler=scheduler.address)
    assert len(caplog.records) == len(scheduler.workers) == 1
    assert found.frame.equals(scan(keys, jobs=1).frame)


def test_a_wait_that_makes_no_sense(scanned, scheduler, cli):
    for options in (["--wait", 5], ["--wait", -1, "--scheduler", scheduler.address]):
        run = cli("scan", scanned[0], *options)
        assert run.status == 2
        assert "wait`" in run.err
