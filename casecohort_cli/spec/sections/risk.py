"""The keys of `risk`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import (
    Level,
    SpecSection,
    Text,
    Texts,
    one_or_more,
)
from casecohort_cli.spec.paths import FilePath


def _pairs(value: Any) -> Any:
    """Where a list of pairs is wanted, one pair will do."""
    flat = isinstance(value, list | tuple) and value and not isinstance(value[0], list | tuple)
    return [value] if flat else value


class RiskSection(SpecSection):
    """Cumulative hazards and risks."""

    interval: tuple[float, float] | None = Field(
        default=None, description="Default: all follow-up."
    )
    at: Annotated[tuple[float, ...], one_or_more(float)] = Field(
        default=(), description="Further end points inside the interval."
    )
    profiles: dict[Text, dict[Text, Level]] | FilePath = Field(
        default={}, description="Covariate values by name, or the path of a table of them."
    )
    standardised: dict[Text, dict[Text, Level]] = Field(
        default={}, description="Values to set for everyone, by name. The rest are averaged over."
    )
    contrasts: Annotated[
        tuple[tuple[Text, Text], ...],
        BeforeValidator(_pairs, json_schema_input_type=tuple[str, str] | list[tuple[str, str]]),
    ] = Field(default=(), description="Pairs of profiles or standardised risks to compare.")
    crude: Texts = Field(default=(), description="Groups whose risks are given with no model.")
