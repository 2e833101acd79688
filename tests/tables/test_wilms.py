"""The Wilms study gives the same estimates however it is kept."""

import gzip
import re
import shutil
import subprocess
import sys
from datetime import date
from pathlib import Path

import openpyxl
import pandas as pd
import polars as pl
import pyreadstat
import pytest
import rdata
import xlwt

import casecohort_cli

WILMS = Path(__file__).parents[1] / "reference" / "data" / "wilms.csv"
SPEC = {
    "id": "id",
    "time": "days",
    "status": "relapse",
    "model": {
        "phase_one": ["stage", "age"],
        "phase_two": ["histology"],
        "categorical": {"stage": 1, "histology": "favourable"},
    },
    "sampling": {"subcohort": "subcohort"},
}
LABELS = {"histology": {1: "favourable", 2: "unfavourable"}}
SAMPLED = (pl.col("relapse") == 1) | (pl.col("subcohort") == 1)
STUDY = pl.read_csv(WILMS).select(
    "id",
    "days",
    "relapse",
    "stage",
    "subcohort",
    age=(pl.col("age_months") / 12).round(2),
    histology=pl.when(SAMPLED).then("central_histology"),
)
CODED = STUDY.with_columns(
    pl.col("histology").replace_strict(["favourable", "unfavourable"], [1.0, 2.0])
)
TEXT = STUDY.write_csv()


def estimates(data, frame=None, **changes):
    result = casecohort_cli.fit({"data": data, **SPEC, **changes}, frame)
    return {row.name: (row.estimate, row.variance, row.robust_variance) for row in result.estimates}


def assert_same(found, clean):
    assert found == {name: pytest.approx(row, rel=1e-9) for name, row in clean.items()}


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    STUDY.write_csv(path := tmp_path_factory.mktemp("clean") / "wilms.csv")
    found = estimates(str(path))
    assert found["histology=unfavourable"][0] == pytest.approx(1.461, abs=5e-4)
    return found


def write_xlsx(path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [["Wilms tumour"], [], STUDY.columns, *STUDY.rows()]:
        sheet.append(row)
    book.save(path)


def write_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("wilms")
    for row, cells in enumerate([STUDY.columns, *STUDY.rows()]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(path)


def as_pandas():
    return pd.DataFrame(STUDY.to_dict(as_series=False)).astype({"histology": "category"})


WRITERS = {
    "parquet": STUDY.write_parquet,
    "arrow": STUDY.write_ipc,
    "xlsx": write_xlsx,
    "xls": write_xls,
    "xpt": lambda path: pyreadstat.write_xport(STUDY.fill_null(""), path),
    "dta": lambda path: pyreadstat.write_dta(CODED, path, variable_value_labels=LABELS),
    "sav": lambda path: pyreadstat.write_sav(CODED, path, variable_value_labels=LABELS),
    "zsav": lambda path: pyreadstat.write_sav(STUDY.fill_null(""), path, compress=True),
    "rds": lambda path: rdata.write_rds(path, as_pandas()),
    "RData": lambda path: rdata.write_rda(path, {"wilms": as_pandas()}),
    "sas7bdat": lambda path: shutil.copy(
        Path(__file__).parent / "data" / "wilms.sas7bdat.xz", path
    ),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format(tmp_path, clean, suffix):
    WRITERS[suffix](path := str(tmp_path / f"wilms.{suffix}"))
    assert_same(estimates(path), clean)


def with_words(no, yes):
    flags = pl.col("relapse", "subcohort").replace_strict([0, 1], [no, yes])
    return STUDY.with_columns(flags).write_csv()


FORMS = {
    "bom and crlf": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "utf-16 and tabs": TEXT.replace(",", "\t").encode("utf-16"),
    "cp1252 title and cr": f"Étude, 1980\n\n{TEXT}".replace("\n", "\r").encode("cp1252"),
    "gzip and bars": gzip.compress(TEXT.replace(",", "|").encode()),
    "decimal commas": "sep=;\n" + STUDY.write_csv(separator=";", decimal_comma=True),
    "thousands": re.sub(r"(?m)^(\d+),(\d)(\d{3}),", r'\1,"\2,\3",', TEXT),
    "blank rows and columns": TEXT.replace("\n", ",,\n").replace("\n10", "\n\n,,,,,,,,\n10"),
    "row names": STUDY.with_row_index(" ").write_csv(quote_style="non_numeric", null_value="NA"),
    "spaces": TEXT.replace(",", " , "),
    "upper-case names": STUDY.rename(str.upper).write_csv(),
    "sas missing": STUDY.write_csv(null_value=".A"),
    "yes and no": with_words("N", "yes"),
    "true and false": with_words("false", "TRUE"),
    "decimal flags": with_words("0.0", "1.0"),
    "mixed case": TEXT.replace(",unfavourable", ",Unfavourable", 5),
    "shuffled": STUDY.sample(fraction=1, shuffle=True, seed=1).write_csv(),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_ordinary_form(write, clean, form):
    assert_same(estimates(write(FORMS[form]).path), clean)


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d%b%Y", "%d/%m/%Y", "%m/%d/%Y", "%Y%m%d"])
def test_dates(write, clean, form):
    entry = pl.lit(date(1980, 1, 1)) + pl.duration(days="id")
    dated = STUDY.with_columns(entry=entry, exit=entry + pl.duration(days="days"))
    path = write(dated.write_csv(date_format=form)).path
    assert_same(estimates(path, time={"entry": "entry", "exit": "exit", "unit": "days"}), clean)


def test_assays_in_a_second_file(write, clean):
    cohort = STUDY.drop("histology").with_columns(pl.col("id").cast(pl.String).str.zfill(6))
    path = write(cohort.write_csv()).path
    assays = CODED.filter(SAMPLED).select(pl.col("id").cast(pl.Float64), "histology").reverse()
    pyreadstat.write_dta(assays, "assays.dta", variable_value_labels=LABELS)
    assert_same(estimates({"path": path, "join": ["assays.dta"]}), clean)


@pytest.mark.parametrize("frame", [STUDY, as_pandas()], ids=["polars", "pandas"])
def test_frames(clean, frame):
    assert_same(estimates("unused.csv", frame), clean)


def test_a_fault_on_standard_input_ends_with_status_3():
    spec = WILMS.parents[1] / "core" / "wilms.yaml"
    main = "from casecohort_cli.commands.main import main; main()"
    run = subprocess.run(
        [sys.executable, "-c", main, "fit", spec, "--data", "-"],
        input=WILMS.read_text().replace("\n2,4121,0,2,50,", "\n2,4121,0,2,<6,"),
        capture_output=True,
        text=True,
    )
    assert (run.returncode, run.stdout) == (3, "")
    assert "id 2 (line 3) has '<6'" in " ".join(run.stderr.split())
