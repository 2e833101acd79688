"""Prints the tables of docs/validation.md. Exits with 1 if a figure is outside its limits."""

import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterable

from benchmarks.machine import describe_machine
from benchmarks.options import at_least
from benchmarks.report import Table, publish
from benchmarks.validation.agreement import agreement_table
from benchmarks.validation.coverage import coverage_table
from benchmarks.validation.designs import EXTENSIONS, PAPER, SMALL_STUDY
from benchmarks.validation.diagnostics import diagnostics_tables
from benchmarks.validation.planning import planning_table
from benchmarks.validation.power import power_table
from benchmarks.validation.replicates import Replicates, prepare_process
from benchmarks.validation.risks import risks_tables
from benchmarks.validation.scans import null_scans_table
from benchmarks.validation.shapes import shapes_table
from benchmarks.validation.small_sample import joint_test_table, small_sample_tables
from benchmarks.validation.subgroups import subgroups_table

PARTS: dict[str, Callable[[Replicates], Iterable[Table]]] = {
    "paper": lambda run: [coverage_table("The six basic designs", PAPER, run)],
    "extensions": lambda run: [coverage_table("Further designs", EXTENSIONS, run)],
    "small": lambda run: [coverage_table("A small study", SMALL_STUDY, run, judged=False)],
    # These parts have wider limits than coverage has, or none, so fewer cohorts will do.
    "awkward": lambda run: [*small_sample_tables(run.fewer(10)), joint_test_table(run.fewer(10))],
    "diagnostics": lambda run: diagnostics_tables(run.fewer(4)),
    "plan": lambda run: [planning_table(run.fewer(4))],
    "power": lambda run: [power_table(run.fewer(4))],
    "risks": lambda run: risks_tables(run.fewer(4)),
    "shapes": lambda run: [shapes_table(run.fewer(4))],
    "subgroups": lambda run: [subgroups_table(run)],
    "scans": lambda run: [null_scans_table(run.fewer(200))],
    "agreement": lambda run: [agreement_table(run.seed)],
}


def main() -> int:
    parser = ArgumentParser(prog="python -m benchmarks.validation", description=__doc__)
    parser.add_argument("--only", choices=PARTS, action="append", help="one part; may repeat")
    parser.add_argument("--replicates", type=at_least(2), default=4000, help="cohorts a design")
    parser.add_argument("--seed", type=at_least(0), default=1)
    parser.add_argument("--jobs", type=at_least(1), default=1, help="processes")
    options = parser.parse_args()
    replicates = Replicates(options.replicates, options.seed, options.jobs)
    prepare_process()
    print(describe_machine())
    return publish(table for part in options.only or PARTS for table in PARTS[part](replicates))


if __name__ == "__main__":
    sys.exit(main())
