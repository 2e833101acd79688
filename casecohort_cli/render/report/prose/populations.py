"""Sentences on standardised and crude risks, and on contrasts of risks."""

from collections.abc import Iterator

from casecohort_cli.render.lists import listed
from casecohort_cli.render.numbers import span
from casecohort_cli.render.population_notes import settings_of
from casecohort_cli.results.fit import Result


def population_sentences(result: Result) -> Iterator[str]:
    """Nothing, unless the spec asks for them."""
    section = result.provenance.spec.get("risk", {})
    rows = (row for row in result.estimates if row.to is not None)
    spans = listed(dict.fromkeys(f"from {span(row.from_, row.to)}" for row in rows))
    competing = bool(result.flow.competing_events)
    if section.get("crude"):
        estimator = "Aalen-Johansen" if competing else "Kaplan-Meier"
        yield (
            f"Crude risks {spans} on the time scale were estimated by the weighted {estimator} "
            f"method (groups: {listed(section['crude'])}), with intervals on the complementary "
            "log-log scale."
        )
    settings = settings_of(result)
    if settings:
        each = "; ".join(f"{name}: {values}" for name, values in settings.items())
        kinds = "pure and absolute risks" if competing else "risks"
        yield (
            f"Standardised {kinds} {spans} on the time scale were weighted means of the "
            f"participants’ predicted risks, with chosen covariates set for everyone ({each}) and "
            "the others as observed; their variances allow for that averaging, and their "
            "intervals were formed on the complementary log-log scale."
        )
    if any(section.get("standardised", {}).values()):
        yield (
            "An attributable fraction was one minus the ratio of a standardised risk to the mean "
            "predicted risk under the observed covariates, with its interval formed on the log "
            "scale of that ratio."
        )
    if section.get("contrasts"):
        yield (
            "Risks were compared by their differences and ratios, allowing for their covariance; "
            "a ratio’s interval and test were formed on the log scale."
        )
    if competing and (settings or section.get("profiles")):
        yield competing_model(result.provenance.spec["model"].get("competing"))


def competing_model(own_terms: list[str] | None) -> str:
    """`own_terms` are those under `model.competing`."""
    shared = "the same participants, weights and terms"
    if own_terms is not None:
        terms = f"terms of its own ({listed(own_terms)})" if own_terms else "no terms"
        shared = f"the same participants and weights, and {terms}"
    return (
        "Absolute risk, which allows for the competing event, also used a cause-specific Cox "
        f"model for that event, with {shared}."
    )
