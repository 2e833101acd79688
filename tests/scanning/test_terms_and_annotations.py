"""Several terms for each marker, and what a marker's file says of it."""

import io
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from bed_reader import to_bed
from support import screening, spec

from casecohort_cli import SpecError, fit, scan


@pytest.mark.parametrize("calibration", [None, {"predictors": ["psa_proxy", "entry_age"]}])
def test_a_marker_with_its_interaction(calibration):
    data = screening().with_columns(protein_1=pl.when(pl.col("id") % 7 != 0).then("protein_1"))
    terms = ["marker", "marker * family_history"]
    result = scan(spec(calibration=calibration, scan={"markers": "protein_1", "term": terms}), data)
    own = [term.replace("marker", "protein_1") for term in terms]
    fitted = fit(spec(calibration=calibration, model={"phase_two": ["log_psa", *own]}), data)
    expected = fitted.to_frame().filter(pl.col("name").is_in(own))
    assert result.frame["name"].to_list() == own
    for field in ("estimate", "variance"):
        np.testing.assert_allclose(result.frame[field], expected[field], rtol=1e-7)
    assert "main_effect_lacking" not in [notice.code for notice in result.notices]
    assert result.provenance["base"].spec["scan"]["term"] == terms


@pytest.mark.parametrize(
    ("terms", "phrase"),
    [
        (["marker", "race"], "scan.term: write `marker`"),
        (["marker", "marker"], "listed twice"),
        (["marker", "marker *"], "scan.term: cannot read"),
        ([], "scan.term"),
    ],
)
def test_a_faulty_list_of_terms(terms, phrase):
    with pytest.raises(SpecError, match=phrase):
        scan(spec(scan={"markers": "protein_1", "term": terms}), screening())


def test_annotations_reach_the_result_and_survive_shards(cli, study, tmp_path):
    ids = screening()["id"].cast(pl.String).to_list()
    calls = np.random.default_rng(1).binomial(2, 0.3, (len(ids), 3)).astype(float)
    calls[:, 2] = 0
    properties = {
        "iid": ids,
        "sid": ["rs1", "rs2", "rs3"],
        "chromosome": ["01", "7", "X"],
        "bp_position": [10, 20, 30],
        "allele_1": ["T", "C", "G"],
        "allele_2": ["A", "A", "A"],
    }
    to_bed(tmp_path / "calls.bed", calls, properties)
    source = {"path": "cohort.csv", "join": "calls.bed"}
    path = study(spec(data=source, scan={"markers": ["protein_[12]", "rs*"]}), screening())
    whole = cli("scan", path, "--format", "csv").out
    frame = pl.read_csv(io.StringIO(whole), infer_schema=False)
    assert frame.select("chromosome", "position", "counted_allele").rows() == [
        *[(None, None, None)] * 2,
        *zip(["01", "7", "X"], ["10", "20", "30"], "TCG", strict=True),
    ]
    assert "protein" not in frame.columns
    names = ["1.csv", "2.json", "3.csv"]
    for part, name in enumerate(names, 1):
        cli("scan", path, "--shard", f"{part}/3", "--output", name)
    assert "chromosome" not in Path("1.csv").read_text()
    assert cli("merge", *names, "--format", "csv").out == whole
