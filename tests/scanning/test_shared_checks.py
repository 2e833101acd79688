"""A scan checks each marker as `fit` would, and its shards merge to the unsharded result."""

import json

import polars as pl
import pytest
from support import edited, screening, spec

from casecohort_cli import SpecError, fit, scan

NO_MARKER = {"phase_two": []}


def test_a_product_without_its_main_effect_is_warned_of():
    model = {"phase_one": ["protein_1"], "phase_two": []}
    fitted = fit(spec(model=model | {"phase_two": ["log_psa * protein_1"]}), screening())
    scanned = scan(
        spec(model=model, scan={"markers": "log_psa", "term": "marker * protein_1"}), screening()
    )
    (expected,) = (one for one in fitted.notices if one.code == "main_effect_lacking")
    assert f"log_psa: {expected.text}" in scanned.warnings


@pytest.mark.parametrize("term", ["marker", "per_sd(marker)"])
@pytest.mark.parametrize(
    "calibration",
    [
        {"predictors": ["log_psa", "race"]},
        {"predictors": {"marker": ["doubled"]}},
        {"predicted": {"marker": "log_psa"}},
        {"auxiliary": ["1", "log_psa"]},
    ],
)
def test_a_marker_may_not_predict_itself(calibration, term):
    keys = spec(calibration=calibration, derive={"doubled": "2 * log_psa"})
    markers = {"markers": ["log_psa", "entry_age"], "term": term}
    frame = scan(
        keys | {"model": keys["model"] | NO_MARKER, "scan": markers}, screening()
    ).to_frame()
    assert frame["p_value"].is_null().to_list() == [True, False]
    assert "cannot help to predict" in frame["error"][0]
    alone = json.loads(json.dumps(keys).replace('"marker"', '"log_psa"'))
    alone["model"]["phase_two"] = [term.replace("marker", "log_psa")]
    with pytest.raises(SpecError, match="cannot help to predict"):
        fit(alone, screening())


def test_merged_shards_equal_the_unsharded_scan(cli, study):
    blanks = edited("log_psa", None, pl.col("id") % 9 == 0)["log_psa"]
    markers = {f"m{k}": pl.lit(1.0) if k in (1, 8) else blanks * (k + 1) for k in range(10)}
    keys = spec(
        model=NO_MARKER,
        scan={"markers": "m?"},
        variants={"plain": {}, "adjusted": {"model": {"phase_one": ["protein_1"]}}},
    )
    path = study(keys, screening().with_columns(**markers))
    whole = cli("scan", path, "--format", "json").json
    for part in (1, 2, 3):
        assert cli("scan", path, "--shard", f"{part}/3", "-o", f"{part}.json").status == 0
    merged = cli("merge", "3.json", "1.json", "2.json", "--format", "json")
    assert merged.json == whole
    assert "4 of 20 fits failed" in merged.err
    assert any("m2, m3, m4 and 4 more" in warning for warning in whole["warnings"])
