"""Table 2's caption and footnotes."""

from collections.abc import Iterator, Mapping

from casecohort_cli.errors import counted
from casecohort_cli.render import numbers
from casecohort_cli.render.design_sections import ESTIMATORS
from casecohort_cli.render.labels import Labels, coding_of
from casecohort_cli.render.lists import listed
from casecohort_cli.render.shared import shared_and_own
from casecohort_cli.results.fit import Result
from casecohort_cli.results.risk_model import StoredTerm

Models = Mapping[str, Result]


def caption(models: Models) -> str:
    """It names the outcome only if that has a label, which all the models share."""
    exposures = dict.fromkeys(
        Labels(result.labels).of_expression(term.factors[0].source)
        for result in models.values()
        for term in _exposure(result)
        if len(term.factors) == 1
    )
    outcomes = {_outcome(result) for result in models.values()}
    outcome = outcomes.pop() if len(outcomes) == 1 else None
    text = f"Hazard ratios for {outcome}" if outcome else "Hazard ratios"
    return f"{text} by {listed(exposures)}" if exposures else text


def notes(models: Models, shared_counts: bool) -> Iterator[str]:
    """What the models share, what each adjusts for, the mark on person-time, and abbreviations."""
    shared, own = shared_and_own({name: list(_method(one)) for name, one in models.items()})
    if any(_has_trend(result) for result in models.values()):
        shared.append("In the test of trend, each group takes the value of its median.")
    if shared:
        yield " ".join(shared)
    earlier: dict[str, list[str]] = {}
    for name, result in models.items():
        adjusters = _adjusters(result)
        partly_adjusted = bool(result.method.baseline_strata) or len(result.exposure) > 1
        text = _adjustment(adjusters, earlier, partly_adjusted)
        text = f"{name}: {text}." if name else f"{text[0].upper()}{text[1:]}."
        yield " ".join([text, *own.get(name, ())])
        earlier[name] = adjusters
    yield from _person_time_note(models, shared_counts)
    terms = (term for result in models.values() for term in _exposure(result))
    per_sd = any(factor.kind == "per_sd" for term in terms for factor in term.factors)
    abbreviations = "CI, confidence interval; HR, hazard ratio"
    yield f"{abbreviations}; SD, standard deviation." if per_sd else f"{abbreviations}."


def _person_time_note(models: Models, shared_counts: bool) -> Iterator[str]:
    weighted = [name for name, result in models.items() if is_weighted(result)]
    if not weighted:
        return
    text = "* Estimated for the cohort from the weighted sample"
    if shared_counts and _person_times_differ(models):
        text += f", under the weights of {weighted[0]}"
    methods = (models[name].method for name in weighted)
    unmeasured = any(method.phase_three or method.sampled_cases for method in methods)
    yield f"{text}. Cases are only those analysed." if unmeasured else f"{text}."


def is_weighted(result: Result) -> bool:
    """Whether its person-time is an estimate."""
    sampled = result.method.scheme != "whole_cohort" or result.method.phase_three is not None
    return sampled and any(_person_time(result).values())


def _person_time(result: Result) -> dict[tuple[str, str | None], int]:
    levels = (one for one in result.levels if one.term in result.exposure)
    return {(one.term, one.level): round(one.person_time or 0) for one in levels}


def _person_times_differ(models: Models) -> bool:
    found = {item for result in models.values() for item in _person_time(result).items()}
    return len(found) > len({level for level, _ in found})


def _has_trend(result: Result) -> bool:
    return any(test.kind == "trend" and test.name in result.exposure for test in result.tests)


def _exposure(result: Result) -> list[StoredTerm]:
    terms = {term.name: term for term in result.risk_model.terms}
    return [terms[name] for name in result.exposure]


def _outcome(result: Result) -> str | None:
    """The label of the status column, if that column says nothing but who is a case."""
    status = result.provenance.spec["status"]
    return None if status.get("event") else result.labels.get(status.get("column"))


def _adjusters(result: Result) -> list[str]:
    labels = Labels(result.labels)
    found = []
    for term in result.risk_model.terms:
        if term.name not in result.exposure:
            name = " × ".join(labels.of_expression(factor.source) for factor in term.factors)
            factor = term.factors[0]
            flexible = len(term.factors) == 1 and factor.kind in ("quantiles", "spline")
            found.append(f"{name} ({coding_of(factor)})" if flexible else name)
    return found


def _adjustment(
    adjusters: list[str], earlier: Mapping[str, list[str]], partly_adjusted: bool
) -> str:
    """In terms of the last model that this one extends, if any does."""
    for name, fewer in reversed(list(earlier.items())):
        if fewer and set(fewer) <= set(adjusters):
            more = [one for one in adjusters if one not in fewer]
            return f"adjusted as {name}" + (f", and for {listed(more)}" if more else "")
    if adjusters:
        return f"adjusted for {listed(adjusters)}"
    return "no further adjustment" if partly_adjusted else "unadjusted"


def _method(result: Result) -> Iterator[str]:
    """Sentences that each make sense alone, as those that differ go to each model's own note."""
    method = result.method
    labels = Labels(result.labels)
    weights = ESTIMATORS[method.estimator]
    how = {"whole_cohort": "in the whole cohort", "matched_sets": weights}.get(
        method.scheme, f"with {weights}"
    )
    yield f"Cox regression {how}."
    if method.calibration:
        yield "The weights were calibrated."
    time = result.provenance.spec["time"]
    if time.get("origin"):
        yield f"The time scale is time since {labels.of_expression(time['origin'])}."
    elif method.delayed_entry and not method.time_unit and str(time["exit"]) in result.labels:
        yield f"The time scale is {result.labels[time['exit']]}."
    people = counted(result.counts.analysed, "participant")
    yield f"Based on {people}, including {counted(result.flow.analysed_cases, 'case')}."
    if method.baseline_strata:
        yield f"Stratified by {listed(map(labels.of_expression, method.baseline_strata))}."
    if method.subgroup:
        yield f"Restricted to {labels.of_expression(method.subgroup)}."
    if method.imputation:
        count = method.imputation.count
        yield f"Pooled over {count} imputations by Rubin’s rules; counts are their means."
    if method.inference == "small_sample":
        yield "Corrected for small samples."
    yield from _reading(result, labels)


def _reading(result: Result, labels: Labels) -> Iterator[str]:
    """How to read the exposure's rows."""
    terms = _exposure(result)
    if any(len(term.factors) > 1 for term in terms):
        yield (
            "The rows of a product are ratios of hazard ratios, and each factor's own rows hold "
            "where the other is zero or at its reference level."
        )
    elif len(terms) > 1:
        yield "The exposures are adjusted for each other."
    for factor in dict.fromkeys(factor for term in terms for factor in term.factors):
        label = labels.of_expression(factor.source)
        if factor.kind == "per_sd":
            yield f"One SD of {label} is {numbers.significant(factor.points[1])}."
        elif factor.kind == "spline":
            knots = listed(map(numbers.significant, factor.points))
            yield f"The natural cubic spline of {label} has knots at {knots}."
