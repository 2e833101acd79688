"""`plan`'s standard errors against those of subcohorts that are really drawn and fitted."""

import json
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from benchmarks.report import Table
from benchmarks.validation.designs import CALIBRATED, COHORT, WHOLE_COHORT, Keys
from benchmarks.validation.replicates import Replicates, failures
from casecohort_cli import fit, plan, sample, simulate

TOLERANCE = 0.05
SIZES = (300, 1200)

_STRATA: Keys = {"sampling": {"strata": "high"}}
_VARIANTS: dict[str, Keys] = {
    "Unstratified": {},
    "Stratified": _STRATA,
    "Unstratified, calibrated": CALIBRATED,
    "Stratified, calibrated": _STRATA | CALIBRATED,
}
_HEADER = ("Design", "Subcohort", "Planned SE", "Gap to refits' SE", "Gap to their spread")


def pilot_cohort(seed: int) -> pl.DataFrame:
    return simulate(COHORT | {"subcohorts": {}, "phase_two": []}, seed)


def planned(
    cohort: pl.DataFrame, replicates: Replicates, sizes: tuple[int, ...] = SIZES
) -> pl.DataFrame:
    """`plan`'s rows, each with the `replicate_se` of its own redraws."""
    wanted = {"subcohort_size": sizes, "target": "marker"}
    spec = WHOLE_COHORT | {"plan": wanted, "variants": _VARIANTS}
    return plan(
        spec, data=cohort, replicates=replicates.count, seed=replicates.seed, jobs=replicates.jobs
    ).to_frame()


def spread(
    cohort: pl.DataFrame, row: dict[str, Any], replicates: Replicates
) -> tuple[pl.Series, list[str]]:
    """Standard errors for one planned design that owe nothing to our sampling variance.

    They add to the whole cohort's variance the mean square by which a refit misses its estimate.
    """
    whole, variant = fit(WHOLE_COHORT, data=cohort).to_frame(), _VARIANTS[row["variant"]]
    sizes = json.loads(row["allocation"]) if "sampling" in variant else row["subcohort_size"]
    sampling = variant.get("sampling", {}) | {"subcohort_size": sizes}
    spec = WHOLE_COHORT | variant | {"id": "id", "sampling": sampling}
    refits, errors = replicates.run(partial(_draw_and_fit, spec, cohort))
    added = np.mean((np.array(refits) - whole["estimate"].to_numpy()) ** 2, axis=0)
    return (whole["variance"] + added).sqrt(), failures(row["variant"], errors)


def planning_table(replicates: Replicates) -> Table:
    table, cohort = Table("Planned standard errors", _HEADER), pilot_cohort(replicates.seed)
    # A mean of variances settles much sooner than a mean of squared errors.
    own = replicates.fewer(5)
    for _, rows in planned(cohort, own).group_by("variant", "subcohort_size", maintain_order=True):
        marker = rows.row(by_predicate=pl.col("name") == "marker", named=True)
        observed, notes = spread(cohort, marker, replicates)
        table.notes += notes
        table.add(
            *(marker["variant"], f"{marker['subcohort_size']:,}", f"{marker['se']:.4f}"),
            *(_largest_gap(table, rows, se) for se in (rows["replicate_se"], observed)),
        )
    table.notes.append(
        f"Subcohorts a row: {own.count:,} for the SE, {replicates.count:,} for the spread."
    )
    return table


def _largest_gap(table: Table, rows: pl.DataFrame, redrawn: pl.Series) -> str:
    gaps = (rows["se"] / redrawn - 1).to_numpy()
    worst = int(np.abs(gaps).argmax())
    return table.judged(f"{gaps[worst]:+.1%}, {rows['name'][worst]}", abs(gaps[worst]) <= TOLERANCE)


def _draw_and_fit(spec: Keys, cohort: pl.DataFrame, seed: int) -> list[float]:
    drawn = sample(spec, data=cohort, seed=seed)
    # The pilot is in the order of its ids, as a draw is.
    data = cohort.with_columns(drawn.frame["subcohort"])
    return fit(spec | {"sampling": drawn.sampling}, data=data).to_frame()["estimate"].to_list()
