"""`plan`'s standard errors against those of subcohorts that are really drawn and fitted."""

import polars as pl

from benchmarks.report import Table
from benchmarks.validation.designs import CALIBRATED, COHORT, WHOLE_COHORT
from benchmarks.validation.replicates import Replicates
from casecohort_cli import plan, simulate

TOLERANCE = 0.05
SIZES = (300, 600, 1200)

_STRATA = {"sampling": {"strata": "high"}}
_VARIANTS = {
    "Unstratified": {},
    "Stratified": _STRATA,
    "Unstratified, calibrated": CALIBRATED,
    "Stratified, calibrated": _STRATA | CALIBRATED,
}


def planned_and_redrawn(replicates: Replicates, sizes: tuple[int, ...] = SIZES) -> pl.DataFrame:
    """`plan`'s rows, with `gap`: the planned standard error over the redrawn one, less 1."""
    cohort = simulate(COHORT | {"subcohorts": {}, "phase_two": []}, replicates.seed)
    wanted = {"subcohort_size": sizes, "target": "marker", "hazard_ratio": 1.2}
    spec = WHOLE_COHORT | {"plan": wanted, "variants": _VARIANTS}
    planned = plan(
        spec, data=cohort, replicates=replicates.count, seed=replicates.seed, jobs=replicates.jobs
    )
    return planned.to_frame().with_columns(gap=pl.col("se") / pl.col("replicate_se") - 1)


def planning_table(replicates: Replicates) -> Table:
    header = ("Design", "Subcohort", "Planned SE", "Redrawn SE", "Largest gap", "In")
    table = Table("Planned standard errors", header)
    rows = planned_and_redrawn(replicates)
    for (name, size), group in rows.group_by("variant", "subcohort_size", maintain_order=True):
        marker = group.row(by_predicate=pl.col("name") == "marker", named=True)
        worst = group.sort(pl.col("gap").abs()).row(-1, named=True)
        table.add(
            *(name, f"{size:,}", f"{marker['se']:.4f}", f"{marker['replicate_se']:.4f}"),
            table.judged(f"{worst['gap']:+.1%}", abs(worst["gap"]) <= TOLERANCE),
            worst["name"],
        )
    table.notes.append(f"{replicates.count:,} subcohorts a row.")
    return table
