"""A scan on Slurm workers that dask-jobqueue starts and stops. It needs the extra `cluster`.

Usage: python examples/dask_slurm.py specs/scan.yaml hits.csv

Only this process reads the data. The workers need the same casecohort, and a route to this host.
"""

import subprocess
import sys

from dask_jobqueue import SLURMCluster

JOBS = 4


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
        scan = ["scan", spec, "--scheduler", cluster.scheduler_address, "--output", output]
        return subprocess.run([sys.executable, "-m", "casecohort_cli", *scan]).returncode


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
