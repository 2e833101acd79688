"""A scan on Slurm workers that dask-jobqueue starts and stops. It needs the extra `cluster`.

Usage: python examples/dask_slurm.py specs/scan.yaml hits.csv

Only this process reads the data. The workers need the same casecohort, and a route to this host.
A job that ends, as at its walltime, is replaced, so the scan may last longer than any one job.
"""

import subprocess
import sys
import time

from dask_jobqueue import SLURMCluster

JOBS = 4
SECONDS_BETWEEN_LOOKS = 1


def running_jobs(cluster: SLURMCluster) -> set[str]:
    """The jobs that have a worker now. Several workers of one job add a number to its name."""
    workers = [worker.name for worker in list(cluster.scheduler.workers.values())]
    return {name if name in cluster.worker_spec else name.rpartition("-")[0] for name in workers}


def keep_jobs_running(cluster: SLURMCluster, scan: subprocess.Popen) -> None:
    """`cluster.adapt` would not do: it goes on counting a job whose workers are gone."""
    running: set[str] = set()
    while scan.poll() is None:
        before = running
        running = running_jobs(cluster)
        if before - running:
            cluster.sync(cluster.scale_down, before - running)
            cluster.scale(jobs=JOBS)
        time.sleep(SECONDS_BETWEEN_LOOKS)


def main(spec: str, output: str) -> int:
    # One thread in each process, as a fit holds Python's lock for much of its time.
    with SLURMCluster(
        cores=8,
        processes=8,
        memory="8GB",
        walltime="1:00:00",
        scheduler_options={"dashboard_address": None},
    ) as cluster:
        cluster.scale(jobs=JOBS)
        words = ["scan", spec, "--scheduler", cluster.scheduler_address, "--output", output]
        with subprocess.Popen([sys.executable, "-m", "casecohort_cli", *words]) as scan:
            keep_jobs_running(cluster, scan)
        return scan.returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
