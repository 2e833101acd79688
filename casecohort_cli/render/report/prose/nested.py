"""Sentences on a nested case-control design, from the `sampling` section as it was resolved."""

from collections.abc import Iterator, Mapping
from typing import Any

from casecohort_cli.errors import counted
from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import references as cite

Sampling = Mapping[str, Any]


def is_nested(section: Sampling) -> bool:
    """Whether controls were drawn for each case."""
    return any(key in section for key in ("controls", "sets", "controls_per_case"))


def _reused(section: Sampling) -> bool:
    return "status" in section.get("drawn_for", {})


def criteria(section: Sampling) -> list[str]:
    """What controls are matched on, besides time."""
    within = [f"{name} (within {width:g})" for name, width in section.get("calipers", {}).items()]
    return [*section.get("matching", ()), *within]


def sampling(section: Sampling, controls: int | None) -> Iterator[str]:
    """`controls` counts the different people who were drawn."""
    per_case = section.get("controls_per_case")
    how_many = "controls were"
    if isinstance(per_case, int):
        how_many = f"{counted(per_case, 'control')} {'was' if per_case == 1 else 'were'}"
    elif per_case:
        how_many = f"the number of controls given by {per_case} was"
    whose = "each case of the original endpoint" if _reused(section) else "each case"
    matched = f" and matched it on {listed(criteria(section))}" if criteria(section) else ""
    yield (
        f"The study had a nested case-control design ({cite.THOMAS}): for {whose}, {how_many} "
        f"drawn at random from those who were at risk at its event time{matched}."
    )
    if "time" in section.get("drawn_for", {}):
        yield "The risk sets of that draw were on another time scale than the present analysis."
    reuse = "A control could be drawn again, or become a case later"
    yield f"{reuse}." if controls is None else f"{reuse}; {controls:,} participants served as one."


def weighting(section: Sampling) -> Iterator[str]:
    """Of the default estimator."""
    certain = "Cases"
    others = "controls"
    if _reused(section):
        yield f"The controls were reused for the present endpoint ({cite.STOER_SAMUELSEN})."
        certain = "Cases of either endpoint"
    if section.get("cases") == "sampled":
        certain = "Cases of the original endpoint"
        others = "controls, including those who had the present endpoint,"
    if "certain" in section:
        certain += ", and others sure to be sampled,"
    yield (
        f"The matching was broken, so that each participant served whenever at risk. {certain} "
        f"had a design weight of 1, and {others} were weighted by the inverse of their "
        f"probability of ever being drawn, worked out from the whole cohort ({cite.SAMUELSEN})."
    )
