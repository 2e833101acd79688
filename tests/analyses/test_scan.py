import io
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.stats import false_discovery_control
from support import SAMPLED, screening, spec

from casecohort_cli import CaseCohortError, SpecError, fit, scan

ID = pl.col("id")
DATA = screening().with_columns(
    protein_3=pl.when(ID % 9 != 0).then("protein_3"),
    protein_4=pl.lit(1.0),
    protein_5=pl.when(ID % 500 == 0)
    .then(pl.lit("<0.5"))
    .otherwise(pl.col("protein_5").cast(pl.String)),
    protein_6=pl.col("protein_6") * 9,
    **{"=protein 9": pl.when(SAMPLED).then("protein_1")},
)
VARIANTS = {
    "weights": {},
    "alone": {"model": {"phase_one": [], "phase_two": []}},
    "calibrated": {
        "calibration": {"predictors": {"log_psa": "psa_proxy", "marker": ["race", "entry_age"]}}
    },
    "classic": {"model": {"estimator": "borgan_ii", "baseline_strata": "centre"}},
    "measured": {"phase_three": {"measured": "assayed"}, "subgroup": "race != 'other'"},
}
SCAN = spec(scan={"markers": ["*protein*"], "term": "per_sd(log(marker + 5))"}, variants=VARIANTS)


@pytest.mark.parametrize("term", ["per_sd(log(marker + 5))", "quantiles(marker, 3)"])
@pytest.mark.parametrize("variant", VARIANTS)
def test_each_row_is_what_fit_gives(variant, term):
    keys = SCAN | {"scan": {"markers": "*protein*", "term": term}}
    table = scan(keys, DATA, variant=variant).to_frame()
    assert table["marker"].n_unique() == 9
    for (marker,), rows in table.group_by("marker"):
        own = term.replace("marker", marker if marker.isidentifier() else f"`{marker}`")
        change = {"model": {}} | VARIANTS[variant]
        change["model"] = change["model"] | {
            "phase_two": [*(["log_psa"] * (variant != "alone")), own]
        }
        if variant == "calibrated":
            change["calibration"] = {
                "predictors": {"log_psa": "psa_proxy", marker: ["race", "entry_age"]}
            }
        if (error := rows["error"][0]) is not None:
            with pytest.raises(CaseCohortError) as caught:
                fit(spec(**change), DATA)
            assert str(caught.value).startswith(error[:40])
            continue
        result = fit(spec(**change), DATA)
        expected = result.to_frame().filter(pl.col("name").str.starts_with(own))
        assert rows["name"].equals(expected["name"])
        if variant == "calibrated" or term.startswith("quantiles"):
            for field in ("estimate", "variance", "robust_variance", "p_value"):
                np.testing.assert_allclose(rows[field], expected[field], rtol=1e-7)
        else:  # fitted in a block, which stops at the precision that docs/scan.md promises
            assert abs(rows["estimate"][0] - expected["estimate"][0]) < 1e-5 * expected["se"][0]
            for field in ("variance", "robust_variance", "p_value"):
                np.testing.assert_allclose(rows[field], expected[field], rtol=1e-4)
        assert rows.row(0, named=True)["analysed"] == result.counts.analysed


def test_failures_get_rows_and_q_values_are_by_variant():
    table = scan(SCAN, DATA).to_frame()
    failed = table.filter(pl.col("error").is_not_null())
    assert set(failed["marker"]) == {"protein_4", "protein_5", "protein_6"}
    assert failed["q_value"].null_count() == 15
    assert not failed["error"].str.contains(r"id \d").any()
    for _, rows in table.drop_nulls("p_value").group_by("variant"):
        np.testing.assert_allclose(
            rows["q_value"], false_discovery_control(rows["checked_p_value"])
        )


def test_markers_may_be_joined_or_derived(tmp_path):
    DATA.filter(SAMPLED).select("id", "protein_1", "protein_2").reverse().write_csv(
        tmp_path / "assays.csv"
    )
    DATA.select(pl.exclude("^protein.*$")).write_csv(tmp_path / "cohort.csv")
    keys = spec(
        derive={"ratio": "protein_1 - protein_2"},
        scan={"markers": ["protein_1", "ratio", "protein_2"]},
    )
    joined = keys | {"data": {"path": tmp_path / "cohort.csv", "join": tmp_path / "assays.csv"}}
    assert scan(joined).to_frame().equals(scan(keys, DATA).to_frame())
    assert scan(joined).to_frame()["estimate"].count() == 3


@pytest.mark.parametrize(
    ("section", "phrase"),
    [
        (None, "list the columns to scan"),
        ({"markers": "seq_*"}, "no column of .* matches 'seq_"),
        ({"markers": "protein_1", "term": "log_psa"}, "write `marker`"),
        ({"markers": "protein_1", "term": "marker * rase"}, "Did you mean 'race'"),
    ],
)
def test_a_fault_of_the_spec_stops_the_scan(section, phrase):
    with pytest.raises(SpecError, match=phrase):
        scan(spec(scan=section), DATA)


@pytest.fixture
def shards(cli, study):
    path = study(SCAN, DATA)
    names = ["1.csv", "2.json", "3.csv"]
    for part, name in enumerate(names, 1):
        assert cli("scan", path, "--shard", f"{part}/3", "--output", name).status == 0
    return path, names


def test_a_pool_and_merged_shards_give_the_same_bytes(cli, shards):
    path, names = shards
    alone = cli("scan", path, "--jobs", 1, "--format", "csv").out
    assert pl.read_csv(io.StringIO(alone))["marker"][8] == "'=protein 9"
    assert cli("scan", path, "--jobs", 2, "--format", "csv").out == alone
    assert cli("merge", *reversed(names), "--format", "csv").out == alone


def test_merge_refuses_what_is_not_one_whole_scan(cli, shards):
    path, names = shards
    cli("scan", path, "--shard", "3/3", "--set", "model.ties=breslow", "--output", "other.csv")
    cli("scan", path, "--shard", "3/4", "--output", "quarter.csv")
    cli("scan", path, "--output", "whole.csv")
    text = Path("3.csv").read_text()
    Path("short.csv").write_text("".join(text.splitlines(True)[:-1]))
    Path("torn.csv").write_text(text[:-30])
    for last, phrase in [
        ([], "Shards are missing: 3/3"),
        (["3.csv", "1.csv"], "1/3 is repeated"),
        (["other.csv"], "the spec, data or version differs"),
        (["quarter.csv"], "the number of shards differs"),
        (["whole.csv"], "not a shard"),
        (["short.csv"], "cut short"),
        (["torn.csv"], "cut short"),
    ]:
        run = cli("merge", *names[:2], *last)
        assert (run.status, run.out) == (3, "")
        assert phrase in run.err


@pytest.mark.parametrize("shard", ["0/3", "4/3", "2", "1/10"])
def test_an_impossible_shard(shard):
    with pytest.raises(SpecError, match="--shard"):
        scan(SCAN, DATA, shard=shard)
