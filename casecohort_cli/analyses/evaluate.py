"""`evaluate`: how well predicted risks agree with what happened."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import first_few
from casecohort_cli.estimands.prediction_measures import measures
from casecohort_cli.evaluating.folds import beyond_the_hazard, cross_validate, deal_folds
from casecohort_cli.evaluating.given import read_predictions
from casecohort_cli.evaluating.judge import Judge
from casecohort_cli.evaluating.tables import net_benefits, risk_groups
from casecohort_cli.evaluating.variants import FittedVariant, choose_variants, fit_together
from casecohort_cli.model.description import describe_model
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.results.estimates import Estimate
from casecohort_cli.results.evaluation import CrossValidation, Evaluation
from casecohort_cli.runtime.arguments import whole_number
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.spec.load import SpecLike, Variant
from casecohort_cli.spec.sections.evaluate import EvaluateSection

# The name of the own model of a spec that has no variants.
_MODEL = "model"


def evaluate(
    spec: SpecLike, data: object | None = None, *, variant: str | None = None, seed: int = 0
) -> Evaluation:
    """Judge the spec's columns of predicted risks, or else each variant's own model.

    Args:
        spec: As for `fit`. It needs an `evaluate` section.
        data: A path or a frame, in place of the spec's data file.
        variant: The one variant to use.
        seed: Deals the folds in which own models are cross-validated.

    Example:
        evaluate("study.yaml", seed=1).to_frame()
    """
    seed = whole_number(seed, "seed", 0)
    inputs = Inputs(data)
    variants, section = choose_variants(inputs.spec(spec), variant)
    with ExitStack() as stack:
        # They close last first, and warn as they close.
        runs = [
            stack.enter_context(inputs.open(one, one.name if variants[1:] else None))
            for one in reversed(variants)
        ]
        return _evaluation(fit_together(runs[::-1]), section, seed)


def _evaluation(fitted: Sequence[FittedVariant], section: EvaluateSection, seed: int) -> Evaluation:
    """The first variant's design and weights serve them all."""
    first = fitted[0]
    run = first.run
    named = {one.run.variant.name or _MODEL: one for one in fitted}
    judge = run.noted(Judge(run.variant, first.study, first.model, section.at))
    cross_validation = None
    if section.predictions:
        run.note(_unused_variants(run.variant))
        predictions = read_predictions(run.reader, section.predictions, first.model.sample)
    else:
        cross_validation = CrossValidation(section.folds, seed)
        fold = deal_folds(first.study, first.model.sample, section.folds, seed)
        predictions = {}
        for name, one in named.items():
            predictions[name] = cross_validate(one.study, one.model, fold, section.at)
            one.run.note(beyond_the_hazard(one.study, one.model, section.at))

    notices = for_storing(notice for one in fitted for notice in one.run.stored_notices)
    description = replace(describe_model(first.study, first.model, run.joins), notices=notices)
    groups = (risk_groups(judge, name, risks) for name, risks in predictions.items())
    return Evaluation(
        **vars(description),
        at=section.at,
        cross_validation=cross_validation,
        estimates=tuple(_estimates(judge, predictions)),
        risk_groups=tuple(group for tenths in groups for group in tenths),
        net_benefit=tuple(net_benefits(judge, predictions, section.thresholds)),
        provenance={name: one.run.provenance() for name, one in named.items()},
    )


def _estimates(judge: Judge, predictions: Mapping[str, Floats]) -> Iterator[Estimate]:
    for one in measures(judge.horizon, predictions):
        fields = judge.fields(one.kind.scale, one.value, one.influence, one.kind.tested)
        yield from one.kind.rows([one.name], fields, one.span)


def _unused_variants(variant: Variant) -> Iterator[Notice]:
    if variant.name is None and variant.spec.variants:
        yield Notice(
            "variants_unused",
            f"The given predictions are judged without the variants "
            f"({first_few(variant.spec.variants)}). `--variant NAME` uses one's design; without "
            "`evaluate.predictions`, their own models are judged.",
        )
