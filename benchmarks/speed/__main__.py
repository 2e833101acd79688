"""Prints the tables of docs/performance.md. Exits with 1 if a figure misses its target."""

import compileall
import sys
from argparse import ArgumentParser
from pathlib import Path
from tempfile import TemporaryDirectory

import casecohort_cli
from benchmarks.machine import describe_machine
from benchmarks.options import at_least
from benchmarks.report import publish
from benchmarks.speed.bench import Bench
from benchmarks.speed.fits import calibrated_fit, many_rows, other_peers
from benchmarks.speed.scans import many_markers, many_variants, marker_scans

PARTS = {
    "fit": calibrated_fit,
    "peers": other_peers,
    "rows": many_rows,
    "scan": marker_scans,
    "markers": many_markers,
    "plink": many_variants,
}


def _parser() -> ArgumentParser:
    parser = ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("--only", choices=PARTS, action="append", help="one part; may repeat")
    add("--repeats", type=at_least(1), default=5, help="runs of which to take the median")
    add("--patience", type=at_least(0), default=8, help="stop repeating after this many seconds")
    add("--shrink", type=at_least(1), default=1, help="divide rows and markers by this")
    add("--no-peers", action="store_true", help="time only casecohort")
    add("--peer-markers", type=at_least(2), default=20, help="markers that a peer's loop fits")
    add("--older", metavar="PROGRAM", help="the `casecohort` of version 0.1.0, to time beside this")
    add("--cpu", action="store_true", help="count CPU seconds, for a machine that is not idle")
    return parser


def main() -> int:
    options = _parser().parse_args()
    print(describe_machine())
    # As pip does on installing. A checkout may otherwise be compiled again in every timed process.
    compileall.compile_dir(Path(casecohort_cli.__file__).parent, quiet=2)
    with TemporaryDirectory() as folder:
        bench = Bench(
            Path(folder),
            options.repeats,
            options.patience,
            options.shrink,
            not options.no_peers,
            options.peer_markers,
            options.older,
            options.cpu,
        )
        return publish(PARTS[part](bench) for part in options.only or PARTS)


if __name__ == "__main__":
    sys.exit(main())
