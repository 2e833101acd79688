"""Nested designs and sampled cases against the oracle, with every feature that they allow."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, given, reject
from hypothesis import strategies as st
from oracle.agreement import assert_agree, rows_of
from oracle.choices import options, seeded
from oracle.cox import Score, fit_score
from oracle.other_designs import NestedStudy, SampledCasesStudy
from oracle.studies import Options, Study

from casecohort_cli import fit


def check(study):
    try:
        expected = study.expected()
    except np.linalg.LinAlgError:
        reject()
    assume(all(row["estimate"] for key, row in expected.rows.items() if key[0] == "pure_risk"))
    assert_agree(rows_of(fit(study.spec, study.frame, diagnostics=True)), expected.rows)


NESTED = {"stratified": False, "sampled_only": False, "certain": ["cases", "marked"]}


@seeded(14)
@given(options(draw="counted", **NESTED), st.booleans())
def test_a_nested_design(chosen, matched):
    check(NestedStudy(chosen, matched, reused=False))


@seeded(8)
@given(options(draw=["counted", "independent"], **NESTED), st.booleans())
def test_controls_drawn_for_another_endpoint(chosen, matched):
    check(NestedStudy(chosen, matched, reused=True))


SAMPLED = {"draw": "independent", "stratified": False, "certain": "cases"}


@seeded(8)
@given(options(sampled_only=False, **SAMPLED))
def test_sampled_cases_when_the_others_are_in_the_file(chosen):
    check(SampledCasesStudy(chosen))


@seeded(8)
@given(options(sampled_only=True, calibration="none", risk=["pure", "open"], **SAMPLED))
def test_sampled_cases_when_the_others_are_absent(chosen):
    check(SampledCasesStudy(chosen))


def test_phase_three_weights_for_absent_cases_give_what_sampling_weights_give():
    study = SampledCasesStudy(Options(sampled_only=True, times="whole", **SAMPLED))
    case = pl.col("cause") == 1
    frame = study.frame.with_columns(
        w3=pl.when(case).then("w2").otherwise(1), controls=pl.when(case).then(1).otherwise("w2")
    )
    sampling = {"subcohort": "cause != 1", "weights": "controls", "scheme": "independent"}
    result = fit(study.spec | {"sampling": sampling, "phase_three": {"weights": "w3"}}, frame)
    assert not any("impl" in warning for warning in result.warnings)
    for key, row in study.expected().rows.items():
        assert rows_of(result)[key]["estimate"] == pytest.approx(row["estimate"], rel=1e-7)
        # The two differ only in n/(n − 1), as these weights do not count towards n.
        assert rows_of(result)[key]["variance"] == pytest.approx(row["variance"], rel=1e-3)


@pytest.mark.parametrize("subgroup", [False, True])
def test_borgan_iii_is_the_mean_over_its_swaps(subgroup):
    chosen = Options(stratified=True, delayed=True, baseline_strata=True, subgroup=subgroup)
    study = Study(replace(chosen, estimator="borgan_iii", risk="none"))
    member, stratum, follow_up = study["subcohort"], study["stratum"], study.follow_up
    n, m = np.bincount(stratum)[stratum], np.bincount(stratum, member)[stratum]
    cases = np.flatnonzero(study.case & study.inside)
    at_risk = follow_up.at_risk(follow_up.stratum[cases], study["exit"][cases])
    swapped = (stratum[:, None] == stratum[cases]) & ~member[cases]
    exposure = at_risk * (member * study.inside * n / m)[:, None] * (1 - swapped / m[:, None])
    own = np.arange(len(n))[:, None] == cases
    exposure = np.where(own, (n / m)[:, None], exposure)
    x = np.column_stack([study["age"], study["marker"]])
    found = fit_score(Score(x, exposure, own * 1.0), np.ones(len(n)))
    variance = found.inverse_information.copy()
    for level in np.unique(stratum):
        rows = member & (stratum == level)
        variance += (1 - m / n)[rows][0] * rows.sum() * np.cov(found.u_at_risk[rows].T)

    result = fit(study.spec, study.frame)
    np.testing.assert_allclose([row.estimate for row in result.estimates], found.beta, rtol=1e-7)
    np.testing.assert_allclose(result.covariance.design, variance, rtol=1e-6)
    np.testing.assert_allclose(result.covariance.robust, found.u.T @ found.u, rtol=1e-6)
