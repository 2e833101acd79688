"""What tests of several layers share."""

import json
import os
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import polars as pl

ROOT = Path(__file__).resolve().parent.parent
SCREENING = ROOT / "examples/screening.csv"
WILMS = ROOT / "examples/wilms.yaml"
COMMAND = [sys.executable, "-m", "casecohort_cli"]
# For shell scripts, which call `casecohort` by name.
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items() if name != "COLUMNS"},
    "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
}

SPEC = {
    "id": "id",
    "time": {"entry": "entry_age", "exit": "exit_age"},
    "status": "status",
    "model": {"phase_one": ["family_history"], "phase_two": ["log_psa"]},
    "sampling": {"subcohort": "subcohort", "strata": "high_psa"},
}
SAMPLED = (pl.col("status") == 1) | (pl.col("subcohort") == 1)


@cache
def screening():
    return pl.read_csv(SCREENING)


def spec(**changes):
    """SPEC with each section's keys changed, and None removing one."""
    merged = dict(SPEC)
    for key, change in changes.items():
        both = isinstance(change, dict) and isinstance(merged.get(key), dict)
        merged[key] = merged[key] | change if both else change
    return merged


def edited(column, value, where):
    """The screening data with a new value on some rows."""
    value = value if isinstance(value, pl.Expr) else pl.lit(value)
    return screening().with_columns(pl.when(where).then(value).otherwise(column).alias(column))


def numbers(result, kind=None):
    rows = (row for row in result.estimates if kind in (None, row.kind))
    return [value for row in rows for value in (row.estimate, row.variance, row.robust_variance)]


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)
