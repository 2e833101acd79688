"""What users stored with any release opens whole in this one."""

import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from support import ROOT

from casecohort_cli import fit, load_result, risk
from casecohort_cli.analyses.merge import merge
from casecohort_cli.results.plain import FORMAT

FOLDERS = [ROOT / f"tests/fixtures/format_{version}" for version in range(1, FORMAT + 1)]
pytestmark = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def holds(new, old):
    """Whether `new` has everything in `old`; it may have more fields."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


def assert_same_rows(new, old):
    assert_frame_equal(
        new.select(old.columns), old, rel_tol=1e-7, abs_tol=1e-12, check_dtypes=False
    )


@pytest.mark.parametrize("name", ["fit", "compare", "risk", "scan", "plan", "shard_2"])
def test_a_stored_result_opens_whole(folder, name):
    stored = json.loads((folder / f"{name}.json").read_text())
    opened = load_result(folder / f"{name}.json")
    assert holds(opened.to_dict(), stored | {"format": FORMAT})
    assert opened.to_frame().height > 0


def test_a_stored_spec_gives_its_stored_result(folder):
    result = fit(folder / "study.yaml", variant="calibrated", diagnostics=True)
    assert_same_rows(result.to_frame(), load_result(folder / "fit.json").to_frame())


def test_a_stored_fit_gives_its_stored_risks(folder):
    found = risk(folder / "fit.json", folder / "profiles.csv").to_frame()
    assert_same_rows(found, load_result(folder / "risk.json").to_frame())


def test_stored_shards_merge(folder):
    merged = merge([str(folder / "shard_1.csv"), str(folder / "shard_2.json")]).to_frame()
    assert merged.select(pl.col("q_value").count()).item() == 4
    assert_same_rows(merged, load_result(folder / "scan.json").to_frame())
