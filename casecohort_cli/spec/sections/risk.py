"""The keys of `risk`."""

from typing import Annotated

from pydantic import Field

from casecohort_cli.spec.fields import (
    Level,
    Section,
    Text,
    one_or_more,
)
from casecohort_cli.spec.paths import FilePath


class RiskSection(Section):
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
