"""Several exits, event dates, code patterns, `lag` and `until`, against columns made by hand."""

from datetime import date

import polars as pl
import pytest
from support import numbers, screening, spec

from casecohort_cli import CaseCohortError, fit

CASE = pl.col("status") == 1
DIED = ~CASE & (pl.col("id") % 7 == 0)
DAYS = ((pl.col("exit_age") - pl.col("entry_age")) * 365.25).ceil().cast(pl.Int32)
RISK = {"interval": [0, 5], "profiles": {"a": {"family_history": 1, "log_psa": 1}}}
DATES = {"entry": "first", "exit": ["diagnosed", "died", "last"]}


def dated():
    """Cases die on the day of diagnosis or later, and some others are diagnosed too late."""
    first = pl.lit(date(1995, 1, 1)) + pl.duration(days=pl.col("id") % 900)
    exit = first + pl.duration(days=DAYS)
    later = exit + pl.duration(days=pl.col("id") % 3)
    return screening().with_columns(
        first=first,
        diagnosed=pl.when(CASE)
        .then(exit)
        .when(pl.col("id") % 50 == 1)
        .then(exit + pl.duration(days=9)),
        died=pl.when(DIED).then(exit).when(CASE).then(later),
        last=pl.when(CASE | DIED).then(later).otherwise(exit),
        never=pl.lit(None, pl.Float64),
        years=DAYS / 365.25,
        ended=pl.when(CASE).then(1).when(DIED).then(2).otherwise(0),
    )


def by_hand(**more):
    status = {"column": "ended", "event": [1], "competing": [2]}
    return numbers(fit(spec(status=status, **more) | {"time": "years"}, dated()))


@pytest.mark.parametrize(
    "exit",
    [DATES["exit"], [*DATES["exit"], "never", "2030-01-01"], "earliest(diagnosed, died, last)"],
)
def test_the_earliest_exit_decides_and_the_event_wins_a_tie(exit):
    status = {"event_at": "diagnosed", "competing_at": "died"}
    found = fit(spec(time=DATES | {"exit": exit}, status=status, risk=RISK), dated())
    assert numbers(found) == pytest.approx(by_hand(risk=RISK), rel=1e-9)
    assert found.flow.competing_events == len(screening().filter(DIED))


def test_dates_packed_into_numbers():
    packed = dated().with_columns(pl.col(pl.Date).dt.strftime("%Y%m%d").cast(pl.Int64))
    found = fit(spec(time=DATES, status={"event_at": "diagnosed"}), packed)
    assert numbers(found) == pytest.approx(by_hand(), rel=1e-9)


@pytest.mark.parametrize("more", [{}, {"calibration": {}}, {"inference": "small_sample"}])
def test_lag_and_until_leave_the_design_alone(more):
    """By hand, a case outside the window is a certain row, and the lag is a subgroup."""
    length = pl.col("exit_age") - pl.col("entry_age")
    data = screening().with_columns(
        start=pl.col("entry_age") + 1.0001,
        stop=pl.min_horizontal("exit_age", pl.col("entry_age") + 6.0001),
        early=CASE & (length <= 6.0001),
    )
    found = fit(spec(time={"lag": 1.0001, "until": 6.0001}, **more), data)
    keys = spec(
        time={"entry": "start", "exit": "stop"},
        status="early",
        subgroup="exit_age > start",
        sampling={"certain": "status"},
        **more,
    )
    assert numbers(found) == pytest.approx(numbers(fit(keys, data)), rel=1e-8)
    assert found.counts.cases == screening()["status"].sum()
    window = found.flow.window
    assert window.cases_within_lag == len(data.filter(CASE & (length <= 1.0001))) > 0
    assert window.cases_after_until == len(data.filter(CASE & ~pl.col("early"))) > 0


def test_the_window_is_open_at_the_lag_and_closed_at_its_end():
    data = pl.DataFrame(
        {"t": [0.1 + 0.2, 1, 2, 3, 3.5, 4], "d": [1, 1, 1, 1, 1, 0], "x": [0, 1, 0, 1, 1, 0]}
    )
    time = {"exit": "t", "lag": 0.3, "until": 3}
    found = fit({"time": time, "status": "d", "model": {"phase_one": "x"}}, data)
    assert (found.counts.analysed, found.flow.analysed_cases) == (5, 3)


def coded():
    code = pl.when(CASE).then(pl.lit("I2")).when(DIED).then(pl.lit("I6")).otherwise(pl.lit("C5"))
    return dated().with_columns(
        icd=pl.format("{}{}.{}", code, pl.col("id") % 2 + 1, pl.col("id") % 3)
    )


def test_patterns_and_the_event_wins_over_a_wider_one():
    status = {"column": "icd", "event": ["I21*", "i22*"], "competing": ["I*"]}
    found = fit(spec(status=status, risk=RISK) | {"time": "years"}, coded())
    assert numbers(found) == by_hand(risk=RISK)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time": DATES | {"exit": "last"}}, r"before the exit.*exit: \[diagnosed, last\]"),
        ({"time": DATES | {"exit": ["diagnosed", "died"]}}, "every one of `time.exit` is blank"),
        ({"time": DATES | {"exit": ["diagnosed", "years"]}}, "some of these are dates"),
        ({"time": DATES | {"exit": "min(diagnosed, last)"}}, "`earliest`"),
        ({"time": DATES | {"exit": []}}, r"time\.exit"),
        ({"time": DATES | {"lag": 700}}, "nobody is followed that long"),
        ({"time": DATES | {"lag": 3, "until": 2}}, "`until` must be more"),
        ({"status": {"event_at": "years"}}, "must both be dates"),
        ({"status": {"event_at": "diagnosed", "column": "status"}}, "Keep one way"),
        ({"status": {"column": "icd", "event": ["I21"]}}, r'write "I21\*"'),
        ({"status": {"column": "icd", "event": ["Z*"]}}, "no row holds 'Z"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(CaseCohortError, match=message):
        fit(spec(time=DATES, status={"event_at": "diagnosed"}) | keys, coded())
