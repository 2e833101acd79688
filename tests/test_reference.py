"""The reference cases, whose answers come from R and from an independent implementation.

Each spec has an answer file beside it, which may hold:

    command                     what to run; by default `fit`
    estimates, levels, tests    rows that the output must have, found by their text fields
    counts                      numbers that the output's `counts` must have
    says                        a pattern that a message must match; with no rows, a refusal will do
    or_says                     a pattern whose match makes the rows unnecessary
    silent                      a pattern that no message may match
"""

import json
import math
import re

import pytest
from support import ROOT

FOLDER = ROOT / "tests/reference"
CASES = sorted(FOLDER.glob("*/*.yaml"))
LISTS = ("estimates", "levels", "tests")


def test_every_answer_has_its_case():
    answers = {path.with_name(path.name.partition(".")[0]) for path in FOLDER.glob("*/*.json")}
    assert answers == {case.with_suffix("") for case in CASES}
    assert len(CASES) >= 45


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.parent.name}/{case.stem}")
def test_reference_case(case, cli, monkeypatch):
    expected = json.loads(case.with_suffix(".expected.json").read_text())
    monkeypatch.chdir(case.parent)
    run = cli(expected.get("command", "fit"), case.name, "--format", "json")
    said = " ".join(run.err.replace(case.name, "SPEC").split())
    assert "unknown key" not in said
    if "or_says" in expected and re.search(expected["or_says"], said):
        return
    assert re.search(expected.get("says", ""), said)
    if "silent" in expected:
        assert not re.search(expected["silent"], said)
    for field, value in expected.get("counts", {}).items():
        assert run.json["counts"][field] == value
    for part in LISTS:
        for want in expected.get(part, []):
            assert_has_row(run.json[part], want, expected["tolerance"])


def assert_has_row(rows, want, tolerance):
    key = {field: value for field, value in want.items() if isinstance(value, str)}
    got = next(row for row in rows if key.items() <= row.items())
    se = math.sqrt(want.get("robust_variance") or want.get("variance") or 0)
    for field in want.keys() - key.keys():
        floor = tolerance * se if field == "estimate" else 0
        assert got[field] == pytest.approx(want[field], rel=tolerance, abs=floor), (key, field)
