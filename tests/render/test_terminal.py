import io
import re
from math import exp

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len
from support import ROOT, screening, spec

from casecohort_cli import compare
from casecohort_cli.render import numbers
from casecohort_cli.render.formats import page_of
from casecohort_cli.render.terminal import page_text
from casecohort_cli.results.csv_text import guarded, unguarded

SEEDED = settings(derandomize=True, database=None, deadline=None)


@pytest.mark.parametrize("width", [50, 80, 120, 300])
def test_table_5_fits_the_width_and_cuts_no_number(width):
    comparison = compare(ROOT / "specs/table5.yaml")
    text = page_text(page_of(comparison), width)
    assert max(map(cell_len, text.splitlines())) <= width
    assert text.count("Estimate ") == 7
    assert (width < 300) == (text.count("\n    log_psa") > 3)
    for result in comparison.results.values():
        for row in result.estimates:
            cells = (
                numbers.significant(row.estimate, 4),
                *map(numbers.significant, (row.variance, row.robust_variance)),
            )
            star = r"\*" if row.robust_overstates else r"(?!\*)"
            assert re.search(" +".join(map(re.escape, cells)) + star, text)


def test_users_text_stays_text(cli, study):
    names = {"white": "[bold]w\x1b[31m", "black": "=1+1", "other": "其他" * 40}
    data = screening().with_columns(
        pl.col("race").replace(names), centre=pl.lit("@") + pl.col("centre")
    )
    keys = spec(title="[red]A\x07[/red]", model={"phase_one": "race", "baseline_strata": "centre"})
    path = study(keys, data)
    text = cli("fit", path).out
    assert "[red]A\\x07[/red]" in text
    assert "race=[bold]w\\x1b[31m" in text
    assert max(map(cell_len, text.splitlines())) <= 80
    assert text.replace("\n", "").isprintable()
    assert pl.read_csv(io.StringIO(cli("fit", path, "--format", "csv").out))["name"][-1] == "'@west"


@SEEDED
@given(st.text("'=+-@a1\t", max_size=5))
def test_guarded_text_is_no_formula_and_reads_back(text):
    frame = pl.DataFrame({"name": [text]})
    written = guarded(frame)["name"][0]
    assert not written.startswith(tuple("=+-@\t")) or abs(float(written)) >= 0
    assert unguarded(guarded(frame)).equals(frame)


@SEEDED
@given(st.floats(-1e250, 1e250).filter(lambda value: abs(value) > 1e-250))
def test_a_number_keeps_three_digits(value):
    assert float(numbers.significant(value)) == pytest.approx(value, rel=5.1e-3, abs=0)


@SEEDED
@given(st.floats(-30, 30), st.floats(1e-7, 20))
def test_an_interval_is_never_rounded_shut(log_ratio, margin):
    ends = exp(log_ratio - margin), exp(log_ratio + margin)
    value, interval = numbers.with_interval(exp(log_ratio), *ends)
    lower, upper = map(float, interval.split(" to "))
    assert 0 < lower < float(value) < upper
    assert (lower, upper) == pytest.approx(ends, rel=0.06, abs=0)
