"""Each kind of slip is named in several spellings, and a sound study raises none."""

from datetime import date

import numpy as np
import polars as pl
import pytest
from support import ROOT, SAMPLED, numbers, screening, spec

from casecohort_cli import DataError, fit
from casecohort_cli.analyses.check import check

CODES = {
    *("times_look_like_dates", "future_date", "beyond_a_lifetime", "events_at_one_time"),
    *("exit_after_event", "event_after_exit", "status_may_be_reversed", "subcode_censored"),
    *("person_on_several_rows", "name_reads_as_expression", "size_beside_exclusion"),
    "cases_unmeasured",
}
ID = pl.col("id")
CASE = pl.col("status") == 1
OUTSIDE = CASE & (pl.col("subcohort") == 0)
DAYS = ((pl.col("exit_age") - pl.col("entry_age")) * 365.25).ceil()
FIRST = pl.lit(date(1995, 1, 1)) + pl.duration(days=ID % 900)
LAST = FIRST + pl.duration(days=DAYS)
END = pl.lit(date(2020, 1, 1))
SPAN = {"time": {"entry": "t0", "exit": "t1"}}


def study(**columns):
    assay = pl.when(SAMPLED).then("log_psa")
    return screening().with_columns(**{"log_psa": assay, **columns})


def slips(result):
    return {notice.code for notice in result.notices} & CODES


def calendar(start, unit=1):
    t0 = start + ID % 900 * unit
    return {"t0": t0, "t1": t0 + DAYS * unit}


def codes(event, other):
    is_sub = CASE & (ID % 2 == 0)
    return {
        "icd": pl.when(is_sub)
        .then(pl.lit(other))
        .when(CASE)
        .then(pl.lit(event))
        .otherwise(pl.lit("none" if isinstance(event, str) else 0))
    }


WARNINGS = {
    "Excel's days": ("times_look_like_dates", SPAN, calendar(38000)),
    "R's days": ("times_look_like_dates", SPAN, calendar(9000)),
    "seconds": ("times_look_like_dates", SPAN, calendar(9e8, 86400)),
    "calendar years": ("times_look_like_dates", SPAN, calendar(1995, 1 / 365.25)),
    "months": (
        "times_look_like_dates",
        {"time": {"entry": "date_in", "exit": "t1"}},
        {"date_in": calendar(500, 1 / 30)["t0"], **calendar(500, 1 / 30)},
    ),
    "another outcome": ("cases_unmeasured", {"status": "stroke"}, {"stroke": ID % 19 == 0}),
    "an exit alone": ("times_look_like_dates", {"time": "t1"}, calendar(38000)),
    "alive until 2099": (
        "future_date",
        SPAN,
        {"t0": FIRST, "t1": pl.when(ID == 9).then(date(2099, 12, 31)).otherwise(LAST)},
    ),
    "born in 1800": (
        "beyond_a_lifetime",
        {"time": {"entry": "t0", "exit": "t1", "origin": "born", "unit": "months"}},
        {
            "t0": FIRST,
            "t1": LAST,
            "born": pl.when(ID == 9).then(date(1800, 1, 1)).otherwise(date(1940, 1, 1)),
        },
    ),
    "aged 150": (
        "beyond_a_lifetime",
        {},
        {"exit_age": pl.when(ID == 9).then(150).otherwise("exit_age")},
    ),
    "the study's end": ("events_at_one_time", SPAN, {"t0": FIRST, "t1": END}),
    "a diagnosis beside": (
        "exit_after_event",
        SPAN,
        {"t0": FIRST, "t1": END + pl.duration(days=ID % 99), "date_dx": pl.when(CASE).then(LAST)},
    ),
    "a diagnosis as the status": (
        "exit_after_event",
        {"time": "years(t1 - t0)", "status": "not missing(mi)"},
        {"t0": FIRST, "t1": END, "mi": pl.when(CASE).then(LAST)},
    ),
    "diagnosed after the end": (
        "event_after_exit",
        {"time": {"entry": "t0", "exit": ["mi", "2005-01-01"]}, "status": "not missing(mi)"},
        {"t0": FIRST, "mi": pl.when(CASE).then(LAST)},
    ),
    "a flag of censoring": (
        "status_may_be_reversed",
        {"status": "CNSR", "sampling": None, "model": {"phase_one": "family_history"}},
        {"CNSR": ~CASE},
    ),
    "ICD-10": (
        "subcode_censored",
        {"status": {"column": "icd", "event": "I21"}},
        codes("I21", "I219"),
    ),
    "ICD-9": ("subcode_censored", {"status": {"column": "icd", "event": 410}}, codes(410.0, 410.1)),
    "a condition": ("subcode_censored", {"status": "icd in ['MI']"}, codes("MI", "MI, fatal")),
}


@pytest.mark.parametrize(("code", "keys", "columns"), WARNINGS.values(), ids=WARNINGS)
def test_a_warning(code, keys, columns):
    assert code in slips(fit(spec() | keys, study(**columns)))


SOUND = {
    "ages in days": (
        {"time": {"entry": "age0", "exit": "t1"}},
        {"age0": calendar(20000)["t0"], **calendar(20000)},
    ),
    "days with an origin": (
        {"time": {"entry": "t0", "exit": "t1", "origin": "t0"}},
        calendar(38000),
    ),
    "days on study": ({"time": "t1"}, {"t1": DAYS}),
    "dates and a diagnosis": (SPAN, {"t0": FIRST, "t1": LAST, "d_diag": pl.when(CASE).then(LAST)}),
    "1 and 10": ({"status": {"column": "icd", "event": 1}}, codes(1, 10)),
    "an exact pattern": ({"status": "matches(icd, 'I21')"}, codes("I21", "I219")),
    "1 is the event": ({"status": "cens"}, {"cens": CASE}),
}


@pytest.mark.parametrize(("keys", "columns"), SOUND.values(), ids=SOUND)
def test_no_warning(keys, columns):
    assert not slips(fit(spec() | keys, study(**columns)))


@pytest.mark.parametrize(
    ("who", "gap", "keys"),
    [
        (OUTSIDE, 1e-3, {}),
        (OUTSIDE, 0.5, {}),
        (OUTSIDE, (ID % 9 + 1) / 1000, {}),
        (OUTSIDE, 1 / 365, {"sampling": None, "model": {"phase_one": "family_history"}}),
        (CASE, 1e-3, {"model": {"phase_two": "log_psa", "estimator": "barlow"}}),
    ],
)
def test_an_entry_made_for_prentice(who, gap, keys):
    data = study(entry_age=pl.when(who).then(pl.col("exit_age") - gap).otherwise("entry_age"))
    with pytest.raises(DataError, match="just before their event"):
        fit(spec() | keys, data)


def test_such_an_entry_does_no_harm_to_an_estimator_of_that_kind():
    late = pl.when(OUTSIDE).then(pl.col("exit_age") - 1e-5).otherwise("entry_age")
    keys = spec(model={"estimator": "borgan_i"})
    assert numbers(fit(keys, study(entry_age=late))) == pytest.approx(numbers(fit(keys, study())))


def split(at):
    both = study(at=at).filter(pl.col("at").is_between("entry_age", "exit_age", closed="none"))
    before = both.with_columns(exit_age="at", status=pl.lit(0, pl.Int64))
    rest = study(at=at).join(both, on="id", how="anti")
    return pl.concat([before, both.with_columns(entry_age="at"), rest], how="vertical_relaxed")


@pytest.mark.parametrize("at", [(pl.col("entry_age") + pl.col("exit_age")) / 2, pl.lit(66.0)])
def test_split_follow_up(at):
    data = split(at).sample(fraction=1, shuffle=True, seed=1)
    with pytest.raises(DataError, match="several rows for the same person"):
        fit(spec(id=None), data)
    numbered = data.with_columns(id=pl.int_range(pl.len()))
    assert slips(fit(spec(), numbered)) == {"person_on_several_rows"}


def test_a_row_for_each_visit():
    assert slips(fit(spec(id=None), pl.concat([study()] * 2))) == {"person_on_several_rows"}


@pytest.mark.parametrize("only_sampled_rows", [False, True])
def test_a_reversed_flag_and_its_remedy(only_sampled_rows):
    data = study(alive=pl.when(CASE).then(pl.lit("no")).otherwise(pl.lit("yes")))
    keys = spec()
    if only_sampled_rows:
        keys = spec(sampling={"cohort_size": dict(data.group_by("high_psa").len().iter_rows())})
        data = data.filter(SAMPLED)
    with pytest.raises(DataError, match=r"wrong way round.*\{column: alive, event: \[no\]\}"):
        fit(keys | {"status": "alive"}, data)
    mended = keys | {"status": {"column": "alive", "event": ["no"]}}
    assert numbers(fit(mended, data)) == numbers(fit(keys, data))


def test_certain_rows_do_not_suggest_a_reversed_status():
    # Outside the subcohort, every non-case was measured for another study, and no case was.
    second = ID % 5 < 2
    assay = pl.when(~second | (pl.col("subcohort") == 1)).then("log_psa")
    data = study(second=second, log_psa=assay)
    keys = spec(sampling={"certain": "not second"}, risk=None, status="second", phase_three={})
    assert slips(fit(keys, data)) == set()


def test_no_follow_up():
    with pytest.raises(DataError, match="follow-up is zero on every row"):
        fit(spec() | {"time": "t1"}, study(t1=0))


def test_no_shipped_spec_raises_any():
    paths = [*(ROOT / "specs").rglob("*.yaml"), ROOT / "examples/wilms.yaml"]
    for path in paths:
        checked, problems = check(path)
        assert not problems.found, path
        assert not any(map(slips, checked.analyses.values())), path


@pytest.mark.parametrize("seed", range(24))
def test_no_simulated_cohort_raises_any(seed):
    """Without an id, on coarse and fine times, with early and late events."""
    random = np.random.default_rng(seed)
    size = (300, 3000)[seed % 2]
    steps = (1, 12, 365.25, 1e6)[seed // 2 % 4]
    shape = (0.4, 1, 3)[seed // 8]
    entry = np.round(random.uniform(40, 60, size) * steps) / steps
    event = random.weibull(shape, size) * 10 / 0.15 ** (1 / shape)
    length = np.minimum(event, random.uniform(5, 15, size))
    columns = {
        "t0": entry,
        "t1": entry + np.ceil(length * steps) / steps,
        "case": event == length,
        "member": random.random(size) < 0.3,
        "x": random.integers(0, 2, size),
    }
    keys = {"status": "case", "model": {"phase_two": "x"}, "inference": "wald", **SPAN}
    for sampling in ({"subcohort": "member"}, None):
        assert not slips(fit(keys | {"sampling": sampling}, pl.DataFrame(columns)))
