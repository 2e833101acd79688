from datetime import date
from pathlib import Path

import polars as pl
import pytest
import yaml
from support import SAMPLED, numbers, screening, spec

from casecohort_cli import fit

CASE = pl.col("status") == 1
ID = pl.col("id")
FIRST = pl.lit(date(1995, 1, 1)) + pl.duration(days=ID % 900)
LAST = FIRST + pl.duration(days=((pl.col("exit_age") - pl.col("entry_age")) * 365.25).ceil())
END = pl.lit(date(2020, 1, 1))


def plain(*kept, **added):
    """A simple random subcohort, with one assay."""
    data = screening().with_columns(subcohort="simple_subcohort")
    return data.select("id", "subcohort", *kept, psa=pl.when(SAMPLED).then("log_psa"), **added)


def first_spec(cli, **frames):
    for name, frame in frames.items():
        frame.write_csv(f"{name}.csv")
    run = cli("init", *(f"{name}.csv" for name in frames), "--output", "-")
    assert run.status == 0, run.err
    return yaml.safe_load(run.out)


def test_the_guesses_for_a_plain_study_can_be_fitted(cli):
    data = plain("entry_age", "exit_age", "status", "race").rename({"psa": "PSA: log # ng"})
    data.write_csv("my cohort.csv")
    Path("specs").mkdir()
    assert cli("init", "my cohort.csv", "--output", "specs/first.yaml").status == 0
    text = Path("specs/first.yaml").read_text()
    assert "levels: black, other, white" in text
    assert "# inference: small_sample" in text
    sampling = {"subcohort": "simple_subcohort", "strata": []}
    expected = fit(spec(model={"phase_one": []}, sampling=sampling), screening())
    assert numbers(fit("specs/first.yaml")) == numbers(expected)


def test_dates_prevalent_cases_and_a_laboratorys_file(cli):
    prevalent = ~CASE & (ID % 60 == 0)
    mi = pl.when(CASE).then(LAST).when(prevalent).then(FIRST - pl.duration(days=50))
    cohort = plain(recruited=FIRST, mi=mi, died=pl.when(ID % 9 == 0).then(LAST), study_end=END)
    lab = cohort.drop_nulls("psa").select(
        well=pl.int_range(1, pl.len() + 1), SampleID="id", crp=pl.col("psa").exp().round(2)
    )
    lab = pl.concat([lab, lab.head(3)]).with_columns(
        crp=pl.when(pl.col("crp") < 0.5)
        .then(pl.lit("<LOD"))
        .when(pl.col("well") == 9)
        .then(pl.lit("QNS"))
        .otherwise(pl.col("crp").cast(pl.String))
    )
    written = first_spec(cli, cohort=cohort.drop("psa"), lab=lab)
    assert written["data"]["join"] == [{"path": "lab.csv", "id": "SampleID", "repeats": "mean"}]
    assert written["time"] == {"entry": "recruited", "exit": ["mi", "died", "study_end"]}
    assert written["status"] == {"event_at": "mi"}
    assert written["exclude"] == {"Disease at baseline": "mi <= recruited"}
    assert written["columns"] == {"crp": {"missing": ["QNS"], "replace": {"<LOD": 0.25}}}
    assert fit(written).counts.cases == screening()["status"].sum()


DOUBTS = {
    "the study's end alone": ("time", lambda: plain("status", entry=FIRST, end=END)),
    "a date of unknown meaning": (
        "time",
        lambda: plain("status", entry=FIRST, exit=LAST, flyttet=pl.when(ID % 9 == 0).then(LAST)),
    ),
    "blood drawn later": (
        "time",
        lambda: plain("status", entry=FIRST, exit=LAST, blood=FIRST + pl.duration(days=400)),
    ),
    "an age without its entry": ("time", lambda: plain("status", "exit_age")),
    "two lengths": ("time", lambda: plain("status", time_mi="exit_age", time_death="entry_age")),
    "a length that ignores the event": ("time", lambda: plain("status", time=ID % 11 + 1)),
    "two outcomes": (
        "status",
        lambda: screening().select("id", "subcohort", relapse=CASE, died=ID % 9 == 0),
    ),
    "strata": ("sampling", lambda: screening().select("id", "subcohort", "status", "high_psa")),
    "only the sampled rows": ("sampling", lambda: plain("status").drop_nulls("psa")),
    "an unknown mark": (
        "columns",
        lambda: plain(
            crp=pl.when(ID == 1).then(pl.lit(">ULOQ")).otherwise((ID / 7).cast(pl.String))
        ),
    ),
}


@pytest.mark.parametrize(("key", "frame"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_is_left_open(key, frame, cli):
    assert "FILL_IN" in str(first_spec(cli, cohort=frame())[key])


def test_unnamed_dates_packed_into_numbers_beside_a_flag(cli):
    prevalent = ~CASE & (ID % 30 == 0)
    mi = pl.when(CASE).then(LAST).when(prevalent).then(FIRST)
    cohort = plain(v1=FIRST, v2=mi, ever=CASE | prevalent, cens=END)
    packed = pl.col(pl.Date).dt.strftime("%Y%m%d").fill_null("99991231")
    written = first_spec(cli, cohort=cohort.with_columns(packed))
    assert written["time"] == {"entry": "v1", "exit": ["v2", "cens"]}
    assert written["columns"] == {"v2": {"missing": [99991231]}}
    assert fit(written).counts.cohort == len(screening().filter(~prevalent))


def test_the_assays_show_which_value_is_the_event(cli):
    written = first_spec(cli, cohort=plain(status=pl.when(CASE).then(0).otherwise(1)))
    assert written["status"] == {"column": "status", "event": [0]}


def test_a_laboratorys_own_numbering_is_not_taken_for_the_id(cli):
    lab = pl.DataFrame({"SampleID": range(1, 301), "crp": [0.5, 1.5, 2.5] * 100})
    written = first_spec(cli, cohort=plain("status"), lab=lab)
    assert written["data"]["join"][0]["id"] == "FILL_IN"


def test_an_open_mark_stops_the_fit(cli, study):
    crp = pl.when(ID == 1).then(pl.lit(">ULOQ")).otherwise(pl.col("log_psa").cast(pl.String))
    keys = spec(columns={"log_psa": {"replace": {">ULOQ": "FILL_IN"}}})
    run = cli("fit", study(keys, screening().with_columns(log_psa=crp)))
    assert (run.status, "FILL_IN" in run.err) == (3, True)


def test_stacked_imputations(cli):
    stack = pl.concat(plain("status", **{".imp": pl.lit(number)}) for number in range(3))
    written = first_spec(cli, cohort=stack)
    assert (written["imputation"], written["id"]) == (".imp", "id")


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
