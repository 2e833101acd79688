"""Sampled cases, the sampling fraction and a whole cohort's model variance, as users meet them."""

import polars as pl
import pytest
from support import SAMPLED, numbers, screening, spec

from casecohort_cli import DataError, SpecError, fit

CASE = pl.col("status") == 1
RISK = {"interval": [58, 68], "profiles": {"a": {"family_history": 0, "log_psa": 1}}}


def half_the_cases():
    """Every other case and every fifth non-case, with one column of weights."""
    step = pl.when(CASE).then(2).otherwise(5)
    drawn = pl.int_range(pl.len()).over("status") % step == 0
    return screening().with_columns(drawn=drawn, w=pl.when(drawn).then(step))


def analyse(frame, sampling, **more):
    return fit(spec(risk=RISK, **more) | {"data": "-", "sampling": sampling}, frame)


def test_one_column_of_weights_is_enough():
    frame = half_the_cases()
    result = analyse(frame, {"weights": "w", "cases": "sampled"})
    full = {"subcohort": "drawn", "weights": "w", "scheme": "independent", "cases": "sampled"}
    assert numbers(result) == numbers(analyse(frame, full))
    cases = result.method.sampled_cases
    assert (cases.sampled, cases.in_cohort, cases.absent) == (229, 457, False)


@pytest.mark.parametrize("kept", [pl.col("drawn"), pl.col("drawn") | ~CASE])
def test_a_risk_counts_the_cases_that_the_file_lacks(kept):
    frame = half_the_cases()
    sampling = {"weights": "w", "cases": "sampled"}
    result = analyse(frame.filter(kept), sampling)
    assert result.method.sampled_cases.absent
    assert result.counts.cohort == pytest.approx(5000, abs=5)
    risk = numbers(analyse(frame, sampling), "pure_risk")[0]
    assert numbers(result, "pure_risk")[0] == pytest.approx(risk, rel=0.05)
    with pytest.raises(DataError, match="whole cohort"):
        analyse(frame.filter(kept), sampling, calibration={})


def test_counted_weights_need_the_status_among_the_strata():
    frame = half_the_cases()
    sampling = {"subcohort": "drawn", "cases": "sampled"}
    with pytest.raises(SpecError, match=r"add the status to `sampling.strata`"):
        analyse(frame, sampling)
    counted = analyse(frame, sampling | {"strata": "status"})
    assert [one.weight for one in counted.strata] == pytest.approx([4543 / 909, 457 / 229])


def test_a_case_s_weight_must_be_explained_and_all_sets_it_to_one():
    frame = screening().with_columns(w=5000 / pl.col("simple_subcohort").sum())
    sampling = {"subcohort": "simple_subcohort", "weights": "w"}
    with pytest.raises(DataError, match=r"`sampling.cases: sampled`.*`sampling.cases: all`"):
        analyse(frame, sampling)
    counted = analyse(frame, {"subcohort": "simple_subcohort"})
    assert numbers(analyse(frame, sampling | {"cases": "all"})) == pytest.approx(numbers(counted))


def test_a_stated_size_accepts_weights_that_miss_the_file_with_a_warning():
    frame = half_the_cases().with_columns(pl.when(CASE).then("w").otherwise(pl.col("w") / 4))
    sampling = {"weights": "w", "cases": "sampled"}
    with pytest.raises(DataError, match=r"imply 1,594 people.*`sampling.cohort_size`"):
        analyse(frame, sampling)
    result = analyse(frame, sampling | {"cohort_size": 1594})
    assert "cohort_smaller_than_file" in [notice.code for notice in result.notices]


def test_weights_that_miss_the_count_of_cases_are_noticed():
    frame = half_the_cases().with_columns(w=pl.when(CASE).then(pl.col("w") / 2).otherwise("w"))
    result = analyse(frame, {"weights": "w", "cases": "sampled"})
    assert "weights_miss_cases" in [notice.code for notice in result.notices]


def test_fractions_by_stratum_stand_in_for_the_cohort_s_sizes():
    shares = dict(screening().group_by("high_psa").agg(pl.col("subcohort").mean()).iter_rows())
    sampling = {"subcohort": "subcohort", "strata": "high_psa"}
    expected = numbers(analyse(screening(), sampling))
    result = analyse(screening().filter(SAMPLED), sampling | {"fraction": shares})
    assert numbers(result) == pytest.approx(expected, rel=1e-9)
    rounded = {level: round(share, 3) for level, share in shares.items()}
    assert numbers(analyse(screening(), sampling | {"fraction": rounded})) == expected
    with pytest.raises(DataError, match=r"a fraction of 0.9 .* but the file has"):
        analyse(screening(), sampling | {"fraction": 0.9})
    with pytest.raises(SpecError, match="says the same as `cohort_size`"):
        analyse(screening(), {"subcohort": "subcohort", "fraction": 0.1, "cohort_size": 9000})


def test_only_an_unweighted_whole_cohort_has_a_model_variance():
    whole = analyse(screening(), None).estimates
    assert [row.model_variance is not None for row in whole] == [True, True, False, False]
    for result in (
        analyse(screening(), None, phase_three={"measured": "assayed"}),
        analyse(screening(), {"subcohort": "simple_subcohort"}),
    ):
        assert "model_variance" not in result.to_dict()["estimates"][0]


def test_a_weight_on_every_row_cannot_mark_the_sample():
    marked = half_the_cases().with_columns(log_psa=pl.when("drawn").then("log_psa"))
    frame = marked.with_columns(w=pl.when(CASE).then(2).otherwise(5))
    sampling = {"weights": "w", "cases": "sampled"}
    with pytest.raises(DataError, match=r"every row has a weight.*`sampling.subcohort`"):
        analyse(frame, sampling)
    mended = analyse(frame, sampling | {"subcohort": "drawn"})
    assert numbers(mended) == numbers(analyse(marked, sampling))
