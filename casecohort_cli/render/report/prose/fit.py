"""The methods of one fit."""

from collections.abc import Iterator

from casecohort_cli.errors import counted
from casecohort_cli.render.lists import listed
from casecohort_cli.render.numbers import significant, span
from casecohort_cli.render.report.prose import design, inference, model, preparation
from casecohort_cli.render.report.prose.imputation import imputation_sentences
from casecohort_cli.render.report.prose.populations import population_sentences
from casecohort_cli.render.report.prose.shape import shape_sentences
from casecohort_cli.results.design import Calibration, Description, PhaseThree
from casecohort_cli.results.fit import Result

_LEARNT = {"per_sd": "standard deviations", "quantiles": "cut points", "spline": "knots"}


def fit_sentences(result: Result) -> list[str]:
    """The methods text of one fit."""
    spec = result.provenance.spec
    method = result.method
    flow = result.flow
    return [
        *sample_sentences(result, spec),
        *model.cox_model(spec, method),
        model.terms(result.model["terms"], result.labels),
        *_learnt(result),
        f"The model was fitted to {counted(result.counts.analysed, 'participant')}, including "
        f"{counted(flow.analysed_cases, 'case')}.",
        *_risks(result),
        *population_sentences(result),
        design.variance(spec, method.variance == "robust", missing=method.phase_three is not None),
        *_inference(result),
        *shape_sentences(result),
        *imputation_sentences(method, "risk" in spec, bool(result.joint_tests)),
        f"The analysis used casecohort {result.provenance.version}.",
    ]


def sample_sentences(result: Description, spec: design.Spec) -> list[str]:
    """The cohort, how it was sampled and how the sample was weighted."""
    calibration = result.method.calibration
    return [
        *preparation.exclusions(result.flow.exclusions, result.flow.rows_read),
        _cohort(result),
        *design.sampling(spec, result.counts.subcohort),
        *design.weighting(spec),
        *preparation.cleaning(result.flow),
        *_missing(result),
        *design.calibration(spec),
        *(_raking(calibration) if calibration else ()),
    ]


def _cohort(result: Description) -> str:
    counts = result.counts
    competing = result.flow.competing_events
    size = "The cohort, whose size was not given,"
    if counts.cohort is not None:
        size = f"The cohort of {counted(counts.cohort, 'participant')}"
    # A file of the sampled rows alone does not hold the cohort's competing events.
    complete = competing and counts.cohort == result.flow.eligible
    also = f" and {counted(competing, 'competing event')}" if complete else ""
    sampled = result.method.sampled_cases
    if sampled and sampled.absent:
        return (
            f"{size} had an estimated {counted(sampled.in_cohort, 'case')}{also}; the "
            f"{sampled.sampled:,} that were sampled stood for them all, in the baseline hazard too."
        )
    if sampled:
        also += f"; {sampled.sampled:,} of the cases were sampled"
    return f"{size} had {counted(counts.cases, 'case')}{also}."


def _missing(result: Description) -> Iterator[str]:
    counts = result.counts
    method = result.method
    lost = counts.phase_two - result.flow.measured
    among = "participants" if method.scheme == "whole_cohort" else "sampled participants"
    if lost:
        missing = f"Covariates were missing for {lost:,} of the {counts.phase_two:,} {among}"
        yield missing + ("." if method.phase_three else ", and these were left out.")
    else:
        where = " in the subgroup" if method.subgroup else ""
        when = "After imputation, no" if method.imputation else "No"
        yield f"{when} covariate was missing for the {among}{where}."
    if method.phase_three and (lost or method.phase_three.given_weights):
        yield _phase_three(method.phase_three)


def _phase_three(phase: PhaseThree) -> str:
    if phase.given_weights:
        how = "at random, and those measured were weighted up by supplied weights"
    elif phase.columns:
        how = (
            f"at random within strata of {listed(phase.columns)}, and those measured were "
            "weighted up by the inverse of their stratum’s measured fraction"
        )
    else:
        how = (
            "completely at random, and those measured were weighted up by the inverse of the "
            "measured fraction"
        )
    return (
        f"Data were taken to be missing {how}; the variances treat these weights as "
        f"{phase.variance}."
    )


def _raking(found: Calibration) -> Iterator[str]:
    regressed = (
        f"{term} was predicted by "
        + (f"weighted regression on {listed(names)}" if names else "a constant")
        for term, names in found.predictors.items()
    )
    given = (f"{term} was predicted by {column}" for term, column in found.predicted.items())
    predictions = [*regressed, *given]
    if predictions:
        yield f"For the calibration, {'; '.join(predictions)}."
    low = significant(found.smallest_adjustment)
    high = significant(found.largest_adjustment)
    yield f"Calibration multiplied the weights by {low} to {high}."


def _learnt(result: Result) -> Iterator[str]:
    kinds = {factor["kind"] for term in result.model["terms"] for factor in term["factors"]}
    learnt = [noun for kind, noun in _LEARNT.items() if kind in kinds]
    if learnt and result.method.scheme != "whole_cohort":
        unweighted = "controls" if result.method.nested else "subcohort"
        source = unweighted if result.counts.cohort is None else "design-weighted sample"
        yield f"{listed(learnt).capitalize()} were estimated from the {source}."


def _risks(result: Result) -> Iterator[str]:
    pure = [row for row in result.estimates if row.kind == "pure_risk"]
    if not pure:
        return
    spans = listed(dict.fromkeys(f"from {span(row.from_, row.to)}" for row in pure))
    yield (
        "Pure risk, the probability of the outcome in the absence of competing events, was "
        f"estimated for each covariate profile {spans} on the time scale, using the "
        "hazard ratios and a nonparametric estimate of the baseline hazard."
    )


def _inference(result: Result) -> Iterator[str]:
    risks = any(row.kind == "pure_risk" for row in result.estimates)
    yield from inference.intervals(result.method, risks, bool(result.joint_tests))
    if result.diagnostics:
        yield (
            "Proportional hazards were checked with a score test for a trend in each effect over "
            "the rank of the event time, using the same variance estimator, and discrimination "
            "was summarised by the weighted concordance index."
        )
