import polars as pl
import pytest
from support import SAMPLED, screening, spec

LENGTH = pl.col("exit_age") - pl.col("entry_age")


def test_what_was_understood(cli, study):
    blank = pl.when(pl.col("id") % 50 != 0).then("log_psa").alias("log_psa")
    data = screening().with_columns(blank)
    path = study(spec(model={"phase_one": ["race"]}), data)
    (checked,) = cli("check", path, "--format", "json").json["checked"]
    follow_up = checked["understood"]["follow_up"]
    lengths = data.select(LENGTH).to_series()
    assert follow_up["median"] == pytest.approx(lengths.median())
    assert follow_up["person_time"] == pytest.approx(lengths.sum())
    assert follow_up["event_rate"] == pytest.approx(data["status"].sum() / lengths.sum())
    race, psa = checked["understood"]["values"]
    sampled = data.filter(SAMPLED)
    expected = sampled.group_by("race").agg(pl.len(), pl.col("status").sum()).sort("race")
    assert [tuple(level.values()) for level in race["levels"]] == expected.rows()
    assert (psa["blank"], psa["largest"]) == (
        sampled["log_psa"].null_count(),
        sampled["log_psa"].max(),
    )
    assert "the event rate is" in cli("check", path).out


def test_every_independent_fault_is_reported_once(cli, study):
    keys = spec(
        derive={"broken": "agee + 1"},
        exclude={"Some": "rase == 'other'"},
        status="statuss",
        model={"phase_one": ["broken", "smokin"]},
        sampling={"subcohort": "subcohrt"},
        calibration={"predictors": ["hihg_psa"]},
    )
    run = cli("check", study(keys))
    assert run.status == 2
    for name in ("agee", "rase", "statuss", "smokin", "subcohrt", "hihg_psa"):
        assert run.err.count(f"no column '{name}'") == 1, run.err
