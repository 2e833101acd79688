"""The reference cases, whose answers come from R and from an independent implementation."""

import json
import math

import pytest
from support import ROOT

from casecohort_cli import fit

CASES = sorted((ROOT / "tests/reference").glob("*/*.yaml"))


def test_every_case_is_found():
    assert len(CASES) == 40


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.stem)
def test_reference_case(case):
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    found = {(row["kind"], row["name"]): row for row in fit(case).to_dict()["estimates"]}
    tolerance = expected["tolerance"]
    for want in expected["estimates"]:
        got = found[want.pop("kind"), want.pop("name")]
        se = math.sqrt(want.get("robust_variance") or want["variance"])
        for field, value in want.items():
            floor = tolerance * se if field == "estimate" else 0
            assert got[field] == pytest.approx(value, rel=tolerance, abs=floor), (
                got["name"],
                field,
            )
