"""The oracle's studies, disguised as raw files: the keys that undo that must give its answers."""

import tempfile
from pathlib import Path

import polars as pl
from hypothesis import given
from oracle.agreement import assert_agree, rows_of
from oracle.choices import expected_or_reject, options, seeded
from oracle.studies import Study

from casecohort_cli import fit

CAUSE = pl.col("cause")
NOT_ASSAYED = -99


def raw_cohort(study):
    """With a time for each way to leave, and with ineligible people, some of them drawn."""
    eligible = study.frame.drop("marker").with_columns(prevalent=False)
    ineligible = eligible.head(25).with_columns(id=pl.col("id") + 10_000, prevalent=True)
    return pl.concat([ineligible, eligible]).with_columns(
        diagnosed=pl.when(CAUSE == 1).then("exit"),
        died=pl.when(CAUSE == 2).then("exit"),
        last_seen=pl.col("exit") + (CAUSE != 0) * 1.5,
    )


def laboratory_sheet(study):
    """The sampled alone, in another order, under another id, and with a code for a blank."""
    sheet = study.frame.filter(study.sampled).reverse()
    return sheet.select(sample="id", marker=pl.col("marker").fill_null(NOT_ASSAYED))


def raw_spec(study, folder):
    raw_cohort(study).write_csv(folder / "cohort.csv")
    laboratory_sheet(study).write_csv(folder / "lab.csv")
    keys = study.spec
    entry = {"entry": "entry"} if study.options.delayed else {}
    competing = {"competing_at": "died"} if study.options.risk == "absolute" else {}
    join = {"path": str(folder / "lab.csv"), "id": "sample"}
    return keys | {
        "data": {"path": str(folder / "cohort.csv"), "join": [join]},
        "columns": {"marker": {"missing": [NOT_ASSAYED]}},
        "exclude": {"Disease at baseline": "prevalent"},
        "time": entry | {"exit": ["diagnosed", "died", "last_seen"]},
        "status": {"event_at": "diagnosed"} | competing,
    }


@seeded(20)
@given(options(terms=["number", "all"], times=["exact", "whole"], sampled_only=False))
def test_raw_files_with_every_design_calibration_and_missing_data(chosen):
    study = Study(chosen)
    expected = expected_or_reject(study)
    with tempfile.TemporaryDirectory() as folder:
        result = fit(raw_spec(study, Path(folder)), diagnostics=True)
    assert_agree(rows_of(result), expected.rows)
