"""A laboratory's file, in each layout that a spec can name, gives the clean file's fit."""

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
