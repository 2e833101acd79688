"""`evaluate`: own models, the tables, the formats and the refusals."""

import io
import json

import numpy as np
import polars as pl
import pytest
from support import SAMPLED, edited, screening, spec

from casecohort_cli import CaseCohortError, evaluate, fit, load_result
from casecohort_cli.evaluating import folds
from casecohort_cli.evaluating.checks import check_evaluation
from casecohort_cli.evaluating.variants import fit_together
from casecohort_cli.runtime.inputs import Inputs

CAUSES = {"column": "cause", "event": 1, "competing": 2}
SCORES = {"old": "0.06 + 0.03 * family_history", "new": "1 - exp(-0.045 * exp(0.9 * log_psa))"}
GIVEN = spec(evaluate={"at": 8, "predictions": SCORES})
OWN = spec(
    evaluate={"at": 8, "folds": 3},
    variants={"clinical": {"model": {"phase_two": []}}, "marker": {}},
)


def values(result, kind):
    return {row.name: row.estimate for row in result.estimates if row.kind == kind}


def candidate(asked):
    inputs = Inputs(screening())
    with inputs.open(inputs.spec(asked).variant(None)) as run:
        return fit_together([run])[0]


@pytest.mark.parametrize("status", ["status", CAUSES])
def test_a_prediction_is_the_risk_from_a_fit_without_its_fold(status):
    asked = spec(evaluate={"at": 8}, status=status, model={"baseline_strata": "centre"})
    one = candidate(asked)
    sample = one.model.sample
    fold = folds.deal_folds(one.study, sample, 3, seed=1)
    predicted = folds.cross_validate(one.study, one.model, fold, 8)
    place = int(np.flatnonzero(fold[sample.population] == 2)[5])
    person = screening().row(int(sample.phase_two.rows[sample.population][place]), named=True)
    left_out = pl.int_range(pl.len()).is_in(sample.phase_two.rows[fold == 2].tolist())
    risk = {
        "interval": [person["entry_age"], person["entry_age"] + 8],
        "profiles": {"p": {key: person[key] for key in ("family_history", "log_psa", "centre")}},
    }
    # The fold's non-cases stay in the cohort's counts, so the weights are the whole sample's.
    others = screening().with_columns(
        out=left_out | (pl.col("id") % 3 == 0) & ~SAMPLED & (pl.col("cause") == 0)
    )
    alone = fit(asked | {"subgroup": "not out", "risk": risk}, others)
    assert predicted[place] == pytest.approx(alone.estimates[-1].estimate, rel=1e-7)


def test_each_fold_keeps_the_design():
    one = candidate(spec(evaluate={"at": 8}))
    rows = screening()[one.model.sample.phase_two.rows]
    fold = folds.deal_folds(one.study, one.model.sample, 10, seed=3)
    cells = rows.with_columns(fold=fold).group_by("status", "high_psa", "fold").len()
    spread = cells.group_by("status", "high_psa").agg(pl.col("len").max() - pl.col("len").min())
    assert len(cells) == 40
    assert spread["len"].max() == 1


def test_the_seed_deals_the_folds_and_noise_does_not_pass_for_skill():
    first, again, other = (evaluate(OWN, screening(), seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert values(first, "auc") != values(other, "auc")
    assert values(first, "auc_difference")["marker vs clinical"] > 0.1
    noise = {
        f"noise_{k}": x for k, x in enumerate(np.random.default_rng(0).normal(size=(60, 5000)))
    }
    asked = spec(evaluate={"at": 8, "folds": 3}, model={"phase_one": list(noise), "phase_two": []})
    frame = screening().with_columns(**noise)
    assert fit(asked, frame, diagnostics=True).diagnostics.concordance > 0.58
    assert values(evaluate(asked, frame), "concordance")["model"] < 0.54


def test_variants_are_judged_on_the_rows_that_all_have():
    frame = edited("log_psa", None, pl.col("assayed") == 0)
    both = evaluate(OWN, frame)
    alone = evaluate(OWN | {"phase_three": {"measured": "assayed"}}, frame, variant="clinical")
    assert both.counts.analysed == alone.counts.analysed < screening().filter(SAMPLED).height
    assert values(both, "brier")["clinical"] == pytest.approx(values(alone, "brier")["clinical"])


def test_the_tables_agree_with_crude_risks():
    result = evaluate(spec(evaluate=GIVEN["evaluate"] | {"thresholds": 0.07}), screening())
    since_entry = screening().with_columns(years=pl.col("exit_age") - pl.col("entry_age"))
    crude = fit(
        spec(time="years", risk={"interval": [0, 8], "crude": ["family_history", "all"]}),
        since_entry,
    )
    no_history, history, overall = crude.estimates[-3:]
    groups = [group for group in result.risk_groups if group.name == "old"]
    assert [group.predicted for group in groups] == pytest.approx([0.06, 0.09])
    for group, row in zip(groups, (no_history, history), strict=True):
        assert (group.estimate, group.lower) == pytest.approx((row.estimate, row.lower))
    benefit = result.net_benefit[0]
    odds = 0.07 / 0.93
    gain = history.estimate - (1 - history.estimate) * odds
    assert benefit.estimate == pytest.approx(benefit.share_above * gain)
    assert benefit.treat_all == pytest.approx(overall.estimate - (1 - overall.estimate) * odds)
    assert [group.tenth for group in result.risk_groups if group.name == "new"] == [*range(1, 11)]


def test_small_sample_inference_widens_the_intervals_alone():
    plain = evaluate(GIVEN, screening())
    corrected = evaluate(GIVEN | {"inference": "small_sample"}, screening())
    for first, second in zip(plain.estimates, corrected.estimates, strict=True):
        assert second.estimate == first.estimate
        assert second.lower < first.lower
        assert second.df > 10


def test_every_format(cli, study):
    path = study(OWN | {"status": CAUSES})
    stored = cli("evaluate", path, "--format", "json", "--seed", 4).json
    result = load_result(stored)
    assert result.to_dict() == stored
    assert json.dumps(result.cross_validation.seed) == "4"
    table = pl.read_csv(io.StringIO(cli("evaluate", path, "--format", "csv").out))
    assert {"brier_difference", "observed_risk", "net_benefit"} <= set(table["kind"])
    assert "treat the predictions as fixed" in " ".join(cli("evaluate", path).out.split())
    page = cli("evaluate", path, "--format", "html").out
    for words in ("Calibration plot of marker", "Treat all", "3-fold", "Aalen-Johansen"):
        assert words in page


def judging(at=8, **predictions):
    return spec(evaluate={"at": at, "predictions": predictions or SCORES})


@pytest.mark.parametrize(
    ("asked", "says"),
    [
        (spec(), "evaluate: is lacking"),
        (judging(score="log_psa"), r"outside 0 to 1 on \d+ rows"),
        (judging(score="race"), "not a number"),
        (judging(score="risc"), "evaluate.predictions.score: .* no column 'risc'"),
        (judging(at=65), "evaluate.at: 65 is beyond the follow-up"),
        (judging(at=1e-6), "no analysed case"),
        (spec(evaluate=GIVEN["evaluate"] | {"folds": 5}), "only the variants' own models"),
        (GIVEN | {"model": {"phase_two": "log_psa", "estimator": "borgan_ii"}}, "does not work"),
        (OWN | {"variants": {"a": {}, "b": {"subgroup": "high_psa"}}}, "same people"),
        (OWN | {"variants": {"a": {}, "b": {"evaluate": {"at": 5}}}}, "differs between"),
    ],
)
def test_refusals(asked, says):
    with pytest.raises(CaseCohortError, match=says):
        evaluate(asked, screening())


def test_a_blank_prediction_and_its_remedy():
    frame = edited("log_psa", None, pl.col("assayed") == 0)
    no_terms = GIVEN | {"model": {}}
    with pytest.raises(CaseCohortError, match=r"blank, though the row is analysed") as refusal:
        evaluate(no_terms, frame)
    measured = f"not missing({SCORES['new']})"
    assert measured in str(refusal.value)
    mended = evaluate(no_terms | {"phase_three": {"measured": measured}}, frame)
    assert mended.estimates == evaluate(GIVEN, frame).estimates


def test_few_people_at_the_time_and_late_entrants_are_pointed_out():
    assert not evaluate(OWN, screening()).notices
    assert evaluate(judging(at=12.95), screening()).notices[0].code == "few_to_judge"
    frame = edited("exit_age", pl.min_horizontal("exit_age", 76), pl.lit(True))
    assert "prediction_beyond_follow_up" in [one.code for one in evaluate(OWN, frame).notices]


def test_the_time_and_the_predictions_are_checked_together_without_a_fit():
    one = candidate(judging(at=65, score="log_psa"))
    with pytest.raises(CaseCohortError, match=r"(?s)beyond the follow-up.*outside 0 to 1"):
        check_evaluation(one.run.reader, one.study, one.model.sample)
