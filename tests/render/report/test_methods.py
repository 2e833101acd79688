"""The methods say what ran, and nothing that did not."""

import polars as pl
import pytest
from render.report.samples import STUDY, page, text_of
from support import screening

import casecohort_cli as casecohort
from casecohort_cli.render.report.prose.fit import fit_sentences
from casecohort_cli.render.report.prose.references import cited_in

SIMPLE = {"subcohort": "simple_subcohort"}
MODEL = STUDY["model"]
USUAL = {"Prentice 1986", "Borgan et al. 2000", "Cox 1972", "Efron 1977", "Etiévant and Gail 2024"}
CLASSIC = {"Prentice 1986", "Cox 1972", "Efron 1977"}


def methods(data=None, **changes):
    return " ".join(fit_sentences(casecohort.fit({**STUDY, **changes}, data)))


def classic(estimator):
    return {"model": {**MODEL, "estimator": estimator}, "sampling": SIMPLE}


@pytest.mark.parametrize(
    ("changes", "cited"),
    [
        ({}, USUAL),
        ({"sampling": SIMPLE}, USUAL - {"Borgan et al. 2000"}),
        ({"sampling": None}, USUAL - {"Borgan et al. 2000", "Prentice 1986"}),
        ({"model": {**MODEL, "ties": "breslow"}}, USUAL ^ {"Efron 1977", "Breslow 1974"}),
        ({"calibration": {}}, USUAL | {"Breslow et al. 2009", "Shin et al. 2020"}),
        ({"calibration": {"method": "breslow"}}, USUAL | {"Breslow et al. 2009"}),
        ({"calibration": {"auxiliary": ["entry_age"]}}, USUAL),
        (classic("prentice"), CLASSIC | {"Self and Prentice 1988"}),
        (classic("self_prentice"), CLASSIC | {"Self and Prentice 1988"}),
        (classic("barlow"), CLASSIC | {"Barlow 1994"}),
        (classic("lin_ying"), CLASSIC | {"Lin and Ying 1993"}),
        (classic("borgan_i"), CLASSIC | {"Borgan et al. 2000"}),
        (classic("borgan_ii"), CLASSIC | {"Borgan et al. 2000"}),
    ],
)
def test_only_the_works_that_apply_are_cited(changes, cited):
    assert {reference.label for reference in cited_in(methods(**changes))} == cited


@pytest.mark.parametrize(
    ("changes", "phrase"),
    [
        ({"sampling": SIMPLE}, "an unstratified subcohort of 700"),
        ({"sampling": {**SIMPLE, "scheme": "independent"}}, "an independent random draw"),
        ({"sampling": {**SIMPLE, "certain": "cause == 2"}}, "marked by cause == 2"),
        ({"time": "exit_age"}, "at risk from time zero"),
        ({"model": {**MODEL, "baseline_strata": "centre"}}, "Each stratum of centre"),
        ({"model": {"phase_two": "per_sd(log_psa)"}}, "log_psa (per standard deviation of"),
        ({"model": {"phase_two": "quantiles(log_psa, 4)"}}, "(4 quantile groups cut at"),
        ({"model": {"phase_two": "race * log_psa"}}, "the product of race (categorical"),
        ({"subgroup": "entry_age > 60"}, "restricted to the subgroup entry_age > 60"),
        ({"calibration": {"predicted": {"log_psa": "psa_proxy"}}}, "predicted by psa_proxy"),
        ({"phase_three": {"measured": "assayed"}}, "missing for 126 of the 1,075 sampled"),
        ({"phase_three": {"measured": "assayed", "strata": []}}, "completely at random"),
        ({"phase_three": {"measured": "assayed", "variance": "known"}}, "these weights as known"),
        ({"confidence": 0.9}, "Wald 90% confidence intervals"),
    ],
)
def test_a_choice_is_described_only_when_it_is_made(changes, phrase):
    assert phrase in methods(**changes)
    assert phrase not in methods()


def test_prentice_without_a_cohort_size_owns_up_to_the_robust_variance():
    frame = screening().filter(pl.col("simple_subcohort") + pl.col("status") > 0)
    blank = frame.with_columns(log_psa=pl.when(pl.col("assayed") == 1).then("log_psa"))
    text = methods(blank, **classic("prentice"))
    assert "whose size was not given" in text
    assert "robust (sandwich)" in text
    assert "and these were left out" in text


def test_dates_give_the_unit_and_the_origin():
    days = (pl.col("entry_age", "exit_age") * 365.25).cast(pl.Int32).cast(pl.Date)
    frame = screening().with_columns(days, born=pl.date(1970, 1, 1))
    on_study = methods(frame)
    assert "years since entry_age" in on_study
    assert "delayed entry" not in on_study
    by_age = methods(frame, time={**STUDY["time"], "origin": "born", "unit": "months"})
    assert "months since born, and participants were at risk from entry_age (delayed" in by_age


def test_competing_risks_are_described_and_their_references_listed():
    text = text_of(page("everything"))
    assert "A competing event (cause = 2) censored follow-up" in text
    assert "from 60 to 70 and from 60 to 75" in text
    assert "Absolute risk, which allows for the competing event" in text
    assert "the stratified sampling of the subcohort, the missing data and the calibration" in text
    assert "Biometrics 2020;76:1087–1097" in text


def test_what_variants_share_is_said_once():
    text = text_of(page("comparison"))
    assert text.count("were estimated by Cox regression") == 1
    assert text.count("The model was fitted to") == 4


def test_a_scan_without_provenance_claims_no_design():
    assert "case-cohort design" in text_of(page("scan"))
    assert "case-cohort design" not in text_of(page("large_scan"))
    assert "false discovery rate over 20,000 tests" in text_of(page("large_scan"))
