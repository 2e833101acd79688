"""The methods of one variant of a plan."""

from collections.abc import Iterator, Sequence

from casecohort_cli.errors import counted
from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import design, model, nested, preparation
from casecohort_cli.render.report.prose.references import ETIEVANT_GAIL, PRENTICE, SAMUELSEN, THOMAS
from casecohort_cli.results.plan import Plan, Target


def plan_sentences(plan: Plan, target: Target) -> list[str]:
    """The cohort, the model, the designs, and how their precision was worked out."""
    source = plan.provenance[target.variant]
    spec = source.spec
    return [
        *preparation.exclusions(source.exclusions),
        f"Case-cohort designs ({PRENTICE}) were assessed on a complete cohort of "
        f"{counted(target.cohort, 'participant')} with {counted(target.cases, 'case')}.",
        *model.cox_model(spec),
        f"The model held {listed([*spec['model']['phase_one'], *spec['model']['phase_two']])}.",
        "Each design’s expected variance is that of the whole cohort plus a term for the sampling "
        f"of the subcohort, both from influence functions ({ETIEVANT_GAIL}).",
        _allocation(target, spec.get("sampling", {}).get("strata", ())),
        *_nested(plan, target),
        *design.calibration(spec),
        *_power(target),
        *_redraws(plan, target),
        f"The calculations used casecohort {source.version}.",
    ]


def _allocation(target: Target, strata: Sequence[str]) -> str:
    if not strata:
        return "The subcohort was not stratified."
    how = {
        "optimal": f"so as to minimise the variance for {target.name}",
        "proportional": "in proportion to their sizes",
        "equal": "as equally as their sizes allow",
    }
    return f"The subcohort was divided among strata of {listed(strata)} {how[target.allocation]}."


def _nested(plan: Plan, target: Target) -> Iterator[str]:
    rows = (row for row in plan.designs if row.variant == target.variant)
    numbers = dict.fromkeys(str(row.controls_per_case) for row in rows if row.controls_per_case)
    if numbers:
        criteria = nested.criteria(plan.provenance[target.variant].spec.get("sampling", {}))
        yield (
            f"Nested case-control designs ({THOMAS}), with {listed(numbers, 'or')} controls for "
            f"each case, matched on {listed(['time', *criteria])}, were set beside subcohorts with "
            "as many expected assays. They were taken to be analysed with inverse-probability "
            f"weights ({SAMUELSEN})."
        )


def _power(target: Target) -> Iterator[str]:
    if target.hazard_ratio is not None:
        yield (
            f"Power is that of a two-sided Wald test at the {100 * (1 - target.confidence):.6g}% "
            f"level, for a true hazard ratio of {target.hazard_ratio:g}. It uses the variances "
            "that the cohort would have under that ratio, with as many cases."
        )


def _redraws(plan: Plan, target: Target) -> Iterator[str]:
    if any(row.replicate_se for row in plan.designs if row.variant == target.variant):
        yield "The expected variances were checked by drawing samples and fitting the model."
