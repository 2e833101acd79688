"""What the rows of standardised and crude risks, and of their contrasts, stand for."""

from collections.abc import Iterator, Mapping
from typing import Any

from casecohort_cli.results.fit import Result


def settings_of(result: Result) -> dict[str, str]:
    """Each name under `risk.standardised`, and what it sets, such as `x=1, sex=F`."""
    return {
        name: ", ".join(f"{column}={value}" for column, value in values.items()) or "nothing"
        for name, values in _risk(result).get("standardised", {}).items()
    }


def population_notes(result: Result) -> Iterator[str]:
    """For under the table of risks."""
    settings = settings_of(result)
    if settings:
        each = "; ".join(f"{name} sets {values}" for name, values in settings.items())
        yield f"A standardised risk is the model's mean over the {_whom(result)}, where {each}."
    if settings and result.flow.competing_events:
        yield "It is a pure risk unless it is called absolute."
    if _risk(result).get("crude"):
        name = "Aalen-Johansen" if result.flow.competing_events else "Kaplan-Meier"
        yield f"A crude risk is the group's own, by {name}, and is adjusted for nothing."


def contrast_notes(result: Result) -> Iterator[str]:
    """For under the table of contrasts."""
    if any(_risk(result).get("standardised", {}).values()):
        yield (
            f"An attributable fraction is the share of the {_whom(result)}'s risk that the setting "
            "would remove, if the model's effects are causal. It is negative if risk would rise."
        )


def _whom(result: Result) -> str:
    return "subgroup" if result.method.subgroup else "cohort"


def _risk(result: Result) -> Mapping[str, Any]:
    return dict(result.provenance.spec.get("risk", {}))
