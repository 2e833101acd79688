"""A nested study gets what a case-cohort study gets, and answers near the whole cohort's."""

import polars as pl
import pytest
from support import ROOT, numbers, screening, spec

import casecohort_cli
from casecohort_cli.render.report.plots.flow_sample import sample_boxes
from casecohort_cli.render.report.prose.fit import fit_sentences
from casecohort_cli.render.report.prose.references import cited_in

NESTED = {
    "sets": str(ROOT / "examples/screening_sets.csv"),
    "controls_per_case": 2,
    "matching": "centre",
    "calipers": {"entry_age": 3},
}
RISK = {
    "interval": [60, 68],
    "profiles": {"a": {"family_history": 0, "log_psa": 1}},
    "standardised": {"high": {"log_psa": 1}, "low": {"log_psa": 0}},
    "contrasts": [["high", "low"]],
    "crude": "family_history",
}
CONDITIONAL = {"estimator": "conditional"}


def study(sampling=NESTED, **changes):
    return spec(**changes) | {"data": "-", "sampling": sampling}


def assert_near_the_whole_cohort(command, nested, whole):
    """Within three standard errors of what the draw adds, which must be something."""
    ours, theirs = (
        pl.DataFrame(command(one, screening()).to_dict()["estimates"]) for one in (nested, whole)
    )
    assert len(ours) > 1
    added = ours["variance"] - theirs["variance"]
    assert added.sum() > 0
    room = 3 * added.clip(0.2 * theirs["variance"]).sqrt()
    assert ((ours["estimate"] - theirs["estimate"]).abs() < room).all()


@pytest.mark.parametrize("inference", ["wald", "small_sample"])
def test_risks_with_calibration_and_missing_data(inference):
    weighting = {"calibration": {"predictors": "psa_proxy"}, "phase_three": {"measured": "assayed"}}
    nested = study(risk=RISK, inference=inference, **weighting)
    assert_near_the_whole_cohort(casecohort_cli.fit, nested, study(None, risk=RISK))


def test_evaluate():
    judged = {"evaluate": {"at": 5, "predictions": {"p": "1 / (1 + exp(3 - log_psa))"}}}
    assert_near_the_whole_cohort(casecohort_cli.evaluate, study(**judged), study(None, **judged))


def test_the_tables_of_a_paper_stand_for_the_cohort():
    keys = {"exposure": "log_psa", "model": {"phase_two": ["quantiles(log_psa, 3)"]}}
    levels = casecohort_cli.fit(study(**keys), screening()).to_dict()["levels"]
    years = (screening()["exit_age"] - screening()["entry_age"]).sum()
    tertiles = [row["person_time"] for row in levels if "log_psa" in row["term"]]
    assert sum(tertiles) == pytest.approx(years, rel=0.03)
    rows = casecohort_cli.describe(study(), screening()).to_frame()
    mean = rows.filter(kind="mean", name="log_psa", group="cohort")["estimate"].item()
    assert mean == pytest.approx(screening()["log_psa"].mean(), abs=0.07)


@pytest.mark.parametrize(
    ("model", "inference"), [({}, "wald"), ({}, "small_sample"), (CONDITIONAL, "wald")]
)
def test_a_scan_gives_each_marker_s_fit(model, inference):
    data = screening().with_columns(protein_2=pl.when(assayed=1).then("protein_2"))
    markers = ["protein_1", "protein_2"]
    whole = study(model=model, inference=inference, scan={"markers": markers})
    rows = casecohort_cli.scan(whole, data, jobs=1).to_frame()
    for marker in markers:
        alone = study(model=model | {"phase_two": ["log_psa", marker]}, inference=inference)
        expected = numbers(casecohort_cli.fit(alone, data), "log_relative_hazard")[-3:]
        found = rows.filter(marker=marker).select("estimate", "variance", "robust_variance").row(0)
        assert found == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("model", [{}, CONDITIONAL])
def test_subgroups_are_subgroup_fits(model):
    keys = {"model": model, "exposure": "log_psa", "inference": "wald"}
    rows = casecohort_cli.subgroups(study(by="centre", **keys), screening()).to_frame()
    alone = casecohort_cli.fit(study(subgroup="centre == 'west'", **keys), screening())
    found = rows.filter(level="west").select("estimate", "variance").row(0)
    assert found == pytest.approx(numbers(alone, "log_relative_hazard")[3:5])


@pytest.mark.parametrize("model", [{}, CONDITIONAL])
def test_identical_imputations_give_the_plain_fit(model):
    stacked = pl.concat(screening().with_columns(copy=number) for number in (1, 2))
    pooled = casecohort_cli.fit(study(model=model, imputation="copy"), stacked)
    plain = casecohort_cli.fit(study(model=model), screening())
    assert numbers(pooled)[:2] == pytest.approx(numbers(plain)[:2])


@pytest.mark.parametrize(
    ("recipe", "variant", "words"),
    [
        (
            "nested_case_control",
            "weighted",
            ["Nested sample: 1,225", "Biometrika 1997", "within 3"],
        ),
        ("nested_case_control", "conditional", ["457 matched sets", "The matching was kept"]),
        ("controls_reused", "no new assays", ["60 of the cases were sampled", "Støer NC"]),
        ("sampled_cases", "counted", ["Cases drawn", "cases were sampled too"]),
    ],
)
def test_a_report_describes_the_design_that_was_run(recipe, variant, words):
    path = ROOT / f"specs/recipes/{recipe}.yaml"
    result = casecohort_cli.fit(path, variant=variant)
    methods = " ".join(fit_sentences(result))
    page = f"{methods} {cited_in(methods)} {sample_boxes(result)}"
    for phrase in words:
        assert phrase in page
    assert "all cases and a" not in page


def test_a_stored_result_opens_whole_and_names_its_file_of_sets(tmp_path, cli):
    path = ROOT / "specs/recipes/nested_case_control.yaml"
    stored = cli("fit", path, "--variant", "weighted", "--format", "json")
    (tmp_path / "fit.json").write_text(stored.out)
    assert casecohort_cli.load_result(tmp_path / "fit.json").to_dict() == stored.json
    assert "../../examples/screening_sets.csv" in stored.json["provenance"]["data"]
