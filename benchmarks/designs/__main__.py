"""Prints the tables of docs/validation/designs.md. Exits with 1 if a figure misses its limits."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable

from benchmarks.designs.agreement import agreement_table
from benchmarks.designs.speed import remainder_table, speed_table
from benchmarks.machine import describe_machine
from benchmarks.options import at_least
from benchmarks.report import Table, publish
from benchmarks.validation.replicates import Replicates, prepare_process
from benchmarks.validation.sampling_designs import awkward_table, coverage_table

PARTS: dict[str, Callable[[Replicates], Table]] = {
    "coverage": coverage_table,
    "awkward": lambda run: awkward_table(run.fewer(4)),
    "agreement": lambda run: agreement_table(run.seed),
    "speed": lambda run: speed_table(run.seed),
    "remainder": lambda run: remainder_table(run.seed),
}


def main() -> int:
    parser = ArgumentParser(prog="python -m benchmarks.designs", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; may repeat")
    parser.add_argument("--replicates", type=at_least(2), default=2000, help="cohorts a design")
    parser.add_argument("--seed", type=at_least(0), default=1)
    parser.add_argument("--jobs", type=at_least(1), default=1, help="processes")
    options = parser.parse_args()
    replicates = Replicates(options.replicates, options.seed, options.jobs)
    prepare_process()
    print(describe_machine())
    return publish(PARTS[part](replicates) for part in options.only or PARTS)


if __name__ == "__main__":
    sys.exit(main())
