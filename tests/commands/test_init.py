from pathlib import Path

import polars as pl
import yaml
from support import SAMPLED, numbers, screening, spec

from casecohort_cli import fit


def test_the_guesses_for_a_plain_study_can_be_fitted(cli):
    data = (
        screening()
        .with_columns(pl.when(SAMPLED).then("log_psa").alias("PSA: log # ng"))
        .drop("log_psa")
    )
    data.write_csv("my cohort.csv")
    Path("specs").mkdir()
    assert cli("init", "my cohort.csv", "--output", "specs/first.yaml").status == 0
    text = Path("specs/first.yaml").read_text()
    assert "levels: black, other, white" in text
    assert "status: status  # guess" in text
    expected = fit(spec(model={"phase_one": []}, sampling={"strata": []}), screening())
    assert numbers(fit("specs/first.yaml")) == numbers(expected)


def test_what_cannot_be_guessed_must_be_filled_in(cli):
    Path("odd.csv").write_text("a,b,c\n1,2,<0.5\n3,4,7\n")
    written = yaml.safe_load(cli("init", "odd.csv", "--output", "-").out)
    assert written["status"] == written["time"] == written["sampling"]["subcohort"] == "FILL_IN"


def test_nothing_is_overwritten(cli, tmp_path):
    Path("wilms.csv").write_text("a,b\n1,2\n")
    Path("study.yaml").write_text("mine")
    for arguments in (["--example"], ["wilms.csv"]):
        run = cli("init", *arguments)
        assert (run.status, "exists already" in run.err) == (2, True)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "wilms.csv": "a,b\n1,2\n",
        "study.yaml": "mine",
    }
