"""`exclude` gives what a file without those rows gives, in every command."""

import polars as pl
import pytest
from support import SAMPLED, numbers, screening, spec

from casecohort_cli import DataError, SpecError, compare, fit, load_result, plan, sample, scan
from casecohort_cli.render.report.plots.flow import _rows

EXCLUDE = {"Over 70": "entry_age > 70", "Family history": "family_history == 1"}
OLD = pl.col("entry_age") > 70
FAMILY = pl.col("family_history") == 1
TERMS = {"phase_one": ["smoking"]}


def eligible():
    return screening().filter(~OLD & ~FAMILY)


def assayed():
    return screening().with_columns(pl.when(SAMPLED).then("log_psa").alias("log_psa"))


@pytest.mark.parametrize("more", [{}, {"calibration": {}}, {"subgroup": "entry_age > 58"}])
def test_a_fit_is_that_of_the_eligible_rows(more):
    found = fit(spec(model=TERMS, exclude=EXCLUDE, **more), screening())
    expected = fit(spec(model=TERMS, **more), eligible())
    assert numbers(found) == numbers(expected)
    assert (found.counts, found.strata) == (expected.counts, expected.strata)


def test_each_step_counts_those_that_the_earlier_left():
    found = fit(spec(model=TERMS, exclude=EXCLUDE), screening())
    counts = [len(screening().filter(OLD)), len(screening().filter(~OLD & FAMILY))]
    assert min(counts) > 0
    assert [step.rows for step in found.flow.exclusions] == counts
    assert (found.flow.rows_read, found.flow.eligible) == (5000, len(eligible()))
    assert load_result(found.to_dict()).flow == found.flow


def test_a_blank_condition_does_not_exclude():
    data = screening().with_columns(marked=pl.when(pl.col("id") <= 30).then(pl.col("id") % 3))
    (step,) = fit(spec(exclude={"Marked": "marked == 1"}), data).flow.exclusions
    assert (step.rows, step.undecided) == (10, 4970)


def test_the_other_commands_use_the_eligible_rows():
    def both(command, **keys):
        found = command(spec(model=TERMS, exclude=EXCLUDE, **keys), screening())
        expected = command(spec(model=TERMS, **keys), eligible())
        assert (
            found.to_frame()
            .drop("run", strict=False)
            .equals(expected.to_frame().drop("run", strict=False))
        )

    both(compare, variants={"a": {}, "b": {"model": {"ties": "breslow"}}})
    both(lambda *given: scan(*given, jobs=1), scan={"markers": ["protein_1", "protein_2"]})
    both(plan, plan={"subcohort_size": [300]}, sampling={"subcohort": None})
    sizes = {"subcohort": None, "subcohort_size": {0: 50, 1: 40}}
    both(lambda *given: sample(*given, seed=1), sampling=sizes)


def test_a_message_gives_the_line_in_the_file(cli, study):
    last = eligible()["id"][-1]
    data = screening().with_columns(pl.when(pl.col("id") != last).then("status").alias("status"))
    run = cli("fit", study(spec(model=TERMS, exclude=EXCLUDE), data))
    assert f"id {last} (line {last + 1})" in run.err


def test_the_report_counts_each_step(cli, study):
    page = cli("fit", study(spec(model=TERMS, exclude=EXCLUDE)), "--format", "html").out
    removed = 5000 - len(eligible())
    assert f"Of 5,000 participants, {removed:,} were excluded, in this order" in page
    boxes = [
        box.lines
        for row in _rows(fit(spec(model=TERMS, exclude=EXCLUDE), screening()))
        for box in row
    ]
    assert boxes[1] == ["Excluded", "Over 70", f"{len(screening().filter(OLD)):,}"]


@pytest.mark.parametrize(
    "condition",
    ["log_psa > 2", "missing(log_psa)", "high or entry_age > 80", "subcohort and entry_age > 70"],
)
def test_a_condition_on_phase_two_is_refused(condition):
    keys = spec(exclude={"Some": condition}, derive={"high": "log_psa > 2"})
    with pytest.raises(SpecError, match=r"exclude\.Some.*`subgroup`"):
        fit(keys, assayed())


def test_what_only_cases_have_is_no_assay():
    data = assayed().with_columns(diagnosed=pl.when(pl.col("status") == 1).then("exit_age"))
    found = fit(spec(exclude={"Early": "diagnosed < entry_age + 0.5"}), data)
    assert found.flow.exclusions[0].rows > 0


def test_a_given_size_may_still_count_the_excluded():
    sizes = dict(screening().group_by("high_psa").len().iter_rows())
    keys = spec(model=TERMS, exclude=EXCLUDE, sampling={"cohort_size": sizes})
    found = fit(keys, screening().filter(SAMPLED))
    assert "size_beside_exclusion" in [notice.code for notice in found.notices]


@pytest.mark.parametrize(
    ("condition", "message"), [("entry_age > 0", "leaves nobody"), ("entry_age", "a condition")]
)
def test_a_wrong_condition(condition, message):
    with pytest.raises(DataError, match=message):
        fit(spec(exclude={"Some": condition}), screening())
