"""Sentences on the Cox model: its outcome, its time scale and the coding of its terms."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from casecohort_cli.render.labels import Labels
from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import design, preparation
from casecohort_cli.render.report.prose import references as cite
from casecohort_cli.render.report.prose.design import Spec
from casecohort_cli.results.design import Method

_TIES = {"efron": cite.EFRON, "breslow": cite.BRESLOW_TIES}


def cox_model(spec: Spec, method: Method | None = None) -> Iterator[str]:
    """Only a fit has a `method`, which knows what the data made of the times."""
    model = spec["model"]
    status = spec["status"]
    outcome = preparation.outcome(status)
    yield (
        f"Hazard ratios for the outcome ({outcome}) were estimated by Cox regression "
        f"({cite.COX}), with {model['ties'].title()}’s method for tied event times "
        f"({_TIES[model['ties']]})."
    )
    if spec["time"]["exit"] != "1":  # matched sets need no times
        yield _time_scale(spec["time"], method)
    yield from preparation.window(spec["time"], method.time_unit if method else None)
    strata = model["baseline_strata"]
    if strata:
        yield f"Each stratum of {listed(strata)} had its own baseline hazard."
    competing = preparation.competing_event(status)
    if competing:
        yield (
            f"A competing event ({competing}) "
            "censored follow-up, so the hazard ratios are cause-specific."
        )
    subgroup = spec.get("subgroup")
    if subgroup:
        weighted = "sampling" in spec and not design.keeps_sets(spec)
        kept = ", with the weights of the whole design" if weighted else ""
        yield f"The model was restricted to the subgroup {subgroup}{kept}."


def terms(coded: Sequence[Mapping[str, Any]], labels: Mapping[str, str] | None = None) -> str:
    """How each term was coded, under its column's label if it has one."""
    each = [_term(term, Labels(labels or {})) for term in coded]
    if not each:
        return "The model had no terms, and so gave the hazard alone."
    return f"The model’s {'terms were' if each[1:] else 'only term was'} {listed(each)}."


def _time_scale(time: Mapping[str, str], method: Method | None) -> str:
    entry = time.get("entry")
    end = preparation.end_of_follow_up(time)
    origin = time.get("origin")
    unit = method.time_unit if method else time.get("unit")
    start = f"{entry} (delayed entry)" if method and method.delayed_entry else entry
    if origin or (unit and entry):
        return (
            f"The time scale was {unit or 'time'} since {origin or entry}, and participants were "
            f"at risk from {start if origin and entry else 'then'} until {end}."
        )
    if entry:
        return f"Participants were at risk from {start} until {end}."
    return f"The time scale was follow-up time ({end}), with everyone at risk from time zero."


def _term(term: Mapping[str, Any], labels: Labels) -> str:
    factors = [_factor(factor, labels) for factor in term["factors"]]
    return f"the product of {listed(factors, 'with')}" if factors[1:] else factors[0]


def _factor(factor: Mapping[str, Any], labels: Labels) -> str:
    source = labels.substituted(factor["source"])
    points = [f"{point:.5g}" for point in factor["points"]]
    match factor["kind"]:
        case "levels":
            return f"{source} (categorical; reference {factor['levels'][0]})"
        case "per_sd":
            return f"{source} (per standard deviation of {points[1]})"
        case "quantiles":
            groups = f"{len(points) + 1} quantile groups cut at {listed(points)}"
            return f"{source} ({groups}; reference {factor['levels'][0]})"
        case "spline":
            return f"{source} (natural cubic spline with knots at {listed(points)})"
    return f"{source} (per unit)"
