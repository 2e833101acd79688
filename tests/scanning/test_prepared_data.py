"""A scan takes its rows and cells as `fit` does, and says what was done to them."""

import polars as pl
from support import screening, spec

from casecohort_cli import compare, load_result, scan
from casecohort_cli.render.report.prose.scan import scan_sentences

ID = pl.col("id")


def test_same_rows_holds_across_the_variants():
    data = screening().with_columns(protein_2=pl.when(ID % 5 != 0).then("protein_2"))
    variants = {"crude": {}, "adjusted": {"model": {"phase_one": ["protein_2"]}}}
    keys = spec(same_rows=True, variants=variants, model={"phase_two": []})
    found = scan(keys | {"scan": {"markers": "protein_1"}}, data).frame
    fits = compare(keys | {"model": keys["model"] | {"phase_two": ["protein_1"]}}, data)
    expected = fits.to_frame().filter(name="protein_1")
    assert found["analysed"].n_unique() == 1
    assert ((found["estimate"] - expected["estimate"]).abs() < 1e-5 * expected["se"]).all()


def test_exclusions_and_recoded_cells_are_counted(cli, study):
    text = pl.when(ID % 10 == 0).then(pl.lit("<0.4"))
    data = screening().with_columns(
        text.otherwise(pl.col(name).cast(pl.String)).alias(name)
        for name in ("protein_1", "log_psa")
    )
    keys = spec(
        exclude={"Northern": "centre == 'north'"},
        columns={name: {"below_limit": 0.5} for name in ("protein_1", "log_psa")},
        scan={"markers": "protein_[12]"},
    )
    path = study(keys, data)
    eligible = data.filter(pl.col("centre") != "north")
    below = eligible.filter(ID % 10 == 0, pl.col("status") + pl.col("subcohort") > 0).height
    page = cli("scan", path).out
    assert f"In 1 marker: {below} sampled values recoded" in page
    assert "In log_psa: 0.5 times the limit" in page
    assert "Northern" in page
    cli("scan", path, "--output", "scan.json")
    stored = load_result("scan.json")
    assert stored.frame["recoded"].to_list() == [below, None]
    methods = " ".join(scan_sentences(stored, stored.frame))
    assert f"{data.height - eligible.height:,} participants were excluded" in methods
    assert "In log_psa" in methods
