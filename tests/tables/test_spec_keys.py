"""A laboratory's file, in each layout that a spec can name, gives the clean file's fit."""

import json

import numpy as np
import polars as pl
import pytest

import casecohort_cli

RNG = np.random.default_rng(3)
CLEAN = pl.DataFrame(
    {
        "id": range(1, 121),
        "time": RNG.exponential(size=120),
        "case": RNG.random(120) < 0.5,
        "smoke": RNG.choice(["never", "former"], 120),
        "crp": np.maximum(RNG.integers(1, 40, 120) / 4, 1),
    }
)
LAB = CLEAN.select(Sample="id", crp=pl.col("crp").cast(pl.String).replace("1.0", "<2"))
LAYOUTS = {
    "repeats": (pl.concat([LAB, LAB.head(9)]), {"id": "Sample", "repeats": "mean"}),
    "long": (
        LAB.unpivot(index="Sample"),
        {"id": "Sample", "long": {"name": "variable", "value": "value"}},
    ),
    "transposed": (
        LAB.cast(pl.String).transpose(include_header=True, column_names="Sample"),
        {"transposed": True},
    ),
}


def coefficients(data, **keys):
    model = {"phase_one": ["smoke", "log(crp)"]}
    spec = {"data": data, "id": "id", "time": "time", "status": "case", "model": model, **keys}
    rows = casecohort_cli.fit(spec).to_dict()["estimates"]
    return {row["name"]: row["estimate"] for row in rows if row["kind"] == "log_relative_hazard"}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("limit", [{"below_limit": 0.5}, {"replace": {"<2": 1}}])
def test_the_same_fit(write, layout, limit):
    lab, options = LAYOUTS[layout]
    write(lab.write_csv(), "lab.csv")
    write(CLEAN.write_csv(), "clean.csv")
    write(CLEAN.drop("crp").write_csv(), "cohort.csv")
    data = {"path": "cohort.csv", "join": [{"path": "lab.csv", **options}]}
    found = coefficients(data, columns={"c?p": limit, "smoke": {"levels": ["never", "former"]}})
    clean = coefficients("clean.csv")
    expected = {"smoke=former": -clean["smoke=never"], "log(crp)": clean["log(crp)"]}
    assert found == pytest.approx(expected, rel=1e-8)


def test_a_plink_set_is_recorded_as_the_spec_names_it(write, tmp_path):
    write(CLEAN.write_csv(), "clean.csv")
    write(b"\x6c\x1b\x01" + bytes(RNG.choice([0b11_10_00_10, 0b10_11_11_00], 30).tolist()), "g.bed")
    write("1 . 0 5 A G\n", "g.bim")
    write("".join(f"0 {id} 0 0 0 0\n" for id in CLEAN["id"]), "g.fam")
    keys = "id: id, time: time, status: case, model: {phase_one: ['`1:5`']}"
    write(f"{{data: {{path: clean.csv, join: g.bed}}, {keys}}}", "study.yaml")
    stored = json.dumps(casecohort_cli.fit(tmp_path / "study.yaml").to_dict())
    assert '"g.fam"' in stored
    assert '"g.bim has no distinct name' in stored
    assert tmp_path.name not in stored
