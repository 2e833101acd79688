"""The page of `evaluate`."""

from collections.abc import Iterator
from dataclasses import replace

from casecohort_cli.estimands.catalogue import KINDS
from casecohort_cli.render import numbers
from casecohort_cli.render.design_sections import design_parts
from casecohort_cli.render.fit_sections import estimates_grid, under_headings
from casecohort_cli.render.numbers import percent, whole
from casecohort_cli.render.page import Grid, Page, Section
from casecohort_cli.results.evaluation import Evaluation, NetBenefit

FIXED = (
    "The intervals treat the predictions as fixed: they leave out the variation from fitting the "
    "models and from dealing the folds."
)


def evaluation_page(evaluation: Evaluation) -> Page:
    """The design, the measures and their differences, the calibration table and net benefit."""
    own_models = evaluation.cross_validation is not None
    sections = [
        Section("design", "Design", list(design_parts(evaluation, own_models))),
        Section("measures", "Performance", list(_measures(evaluation))),
        Section("agreement", "Observed against predicted risk", [_agreement(evaluation)]),
        Section("benefit", "Net benefit", [_benefit(evaluation)]),
    ]
    return Page(evaluation.title or "Predicted risks judged", sections)


def _measures(evaluation: Evaluation) -> Iterator[str | Grid]:
    confidence = evaluation.method.confidence
    folds = evaluation.cross_validation
    if folds:
        yield f"Risks were cross-validated in {folds.folds} folds, with seed {folds.seed}. {FIXED}"
    notes = [
        "Times count from entry, and concordance takes in all follow-up. Higher concordance and "
        "AUC are better, and a lower Brier score. Observed over expected should be 1."
    ]
    if evaluation.flow.competing_events:
        notes.append("The risks are judged as absolute risks: a competing event is a non-case.")
    if evaluation.method.inference == "small_sample":
        notes.append("Intervals and p values use Student's t.")
    alone = [row for row in evaluation.estimates if not KINDS[row.kind].tested]
    yield replace(estimates_grid(alone, confidence), caption="Each prediction", notes=notes)
    differences = [row for row in evaluation.estimates if KINDS[row.kind].tested]
    if differences:
        grid = estimates_grid(differences, confidence)
        yield replace(grid, caption="Differences from the first prediction")


def _agreement(evaluation: Evaluation) -> Grid:
    rows = (
        (
            group.name,
            (
                str(group.tenth),
                whole(group.analysed),
                whole(group.cases),
                percent(group.predicted, 1),
                percent(group.estimate, 1),
                _percent_interval(group.lower, group.upper),
            ),
        )
        for group in evaluation.risk_groups
    )
    interval = numbers.interval_name(evaluation.method.confidence)
    return Grid(
        ("Tenth", "Analysed", "Cases", "Predicted", "Observed", interval),
        under_headings(rows),
        caption=f"Calibration table: the risk by {evaluation.at:g}, by tenths of predicted risk",
        notes=[
            "Tenths and risks are weighted, and so stand for the cohort. Equal predictions share "
            "a tenth. One in which nobody was followed that long has no observed risk."
        ],
    )


def _percent_interval(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return numbers.NONE
    return numbers.between(percent(lower, 1), percent(upper, 1))


def _benefit(evaluation: Evaluation) -> Grid:
    by_threshold: dict[float, list[NetBenefit]] = {}
    for one in evaluation.net_benefit:
        by_threshold.setdefault(one.threshold, []).append(one)
    rows = [
        (
            f"{100 * threshold:.6g}%",
            numbers.fixed(each[0].treat_all, 4),
            *(numbers.fixed(one.estimate, 4) for one in each),
        )
        for threshold, each in by_threshold.items()
    ]
    return Grid(
        ("Threshold", "Treat all", *evaluation.predictions),
        rows,
        caption="Net benefit of treating everyone above a threshold of risk",
        notes=["True positives for each person. Treating nobody gives 0. CSV has the intervals."],
    )
