"""The methods of `evaluate`."""

from collections.abc import Iterator

from casecohort_cli.errors import counted
from casecohort_cli.render.evaluate_sections import FIXED
from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import design, inference, model
from casecohort_cli.render.report.prose.fit import sample_sentences
from casecohort_cli.render.report.prose.phrases import level
from casecohort_cli.render.report.prose.populations import competing_model
from casecohort_cli.results.evaluation import CrossValidation, Evaluation


def evaluation_sentences(evaluation: Evaluation) -> list[str]:
    """The design, where the predictions came from, the measures and their intervals."""
    first = next(iter(evaluation.provenance.values()))
    folds = evaluation.cross_validation
    columns = first.spec["evaluate"]["predictions"].values()
    supplied = [f"The predicted risks were supplied with the data ({listed(columns)})."]
    missing = evaluation.method.phase_three is not None
    return [
        *sample_sentences(evaluation, first.spec),
        *(_own_models(evaluation, folds) if folds else supplied),
        *_measures(evaluation),
        design.variance(first.spec, robust=False, missing=missing),
        *_intervals(evaluation),
        f"The analysis used casecohort {first.version}.",
    ]


def _own_models(evaluation: Evaluation, folds: CrossValidation) -> Iterator[str]:
    specs = {name: one.spec for name, one in evaluation.provenance.items()}
    sentences = (
        text for spec in specs.values() for text in model.cox_model(spec, evaluation.method)
    )
    yield from dict.fromkeys(sentences)
    for name, spec in specs.items():
        terms = [*spec["model"]["phase_one"], *spec["model"]["phase_two"]]
        called = f" {name}" if len(specs) > 1 else ""
        yield f"The model{called} had {f'the terms {listed(terms)}' if terms else 'no terms'}."
    if evaluation.flow.competing_events:
        yield from dict.fromkeys(
            competing_model(s["model"].get("competing")) for s in specs.values()
        )
    if evaluation.method.inference == "small_sample":
        yield inference.CORRECTION
    yield (
        f"Each participant’s risk was predicted by {folds.folds}-fold cross-validation (seed "
        f"{folds.seed}), with folds balanced on the outcome and on any sampling and baseline "
        "strata; the weights and the coding of the terms were those of the whole sample."
    )
    if len(specs) > 1:
        yield "All models shared the folds, and were judged with the first model’s weights."
    yield FIXED


def _measures(evaluation: Evaluation) -> Iterator[str]:
    competing = bool(evaluation.flow.competing_events)
    yield (
        f"Predictions were judged on {counted(evaluation.counts.analysed, 'participant')}, "
        f"including {counted(evaluation.flow.analysed_cases, 'case')}, weighted to stand for the "
        "cohort. Concordance was the weighted share of comparable pairs in the right order, over "
        "all time since entry."
    )
    yield (
        f"The area under the ROC curve (AUC) and the Brier score at {evaluation.at:g} "
        f"{evaluation.method.time_unit or 'time units'} since entry were also weighted by the "
        "inverse probability of remaining uncensored, from a weighted Kaplan-Meier curve whose "
        "estimation the variances allow for."
    )
    yield (
        "Observed risks, overall, in tenths of predicted risk and above each threshold of the net "
        f"benefit, were weighted {'Aalen-Johansen' if competing else 'Kaplan-Meier'} estimates."
    )
    if competing:
        yield (
            "A participant with a competing event counted as a non-case, and for concordance as "
            "outlasting every case."
        )


def _intervals(evaluation: Evaluation) -> Iterator[str]:
    yield (
        f"The {level(evaluation.method.confidence)} intervals were formed on the logit scale for "
        "concordance, the AUC and the Brier score, on the log scale for observed over expected, "
        "and on the original scale for differences; p values are two-sided."
    )
    if evaluation.method.inference == "small_sample":
        yield "They used Student’s t, with degrees of freedom from the participants’ influences."
