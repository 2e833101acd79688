"""The keys of `plan`."""

from typing import Annotated, Literal

from pydantic import Field

from casecohort_cli.spec.fields import (
    Count,
    SpecSection,
    Text,
    one_or_more,
)


class PlanSection(SpecSection):
    """Designs to try before paying for assays."""

    subcohort_size: Annotated[tuple[Count, ...], one_or_more(int)] = ()
    controls_per_case: (
        Annotated[tuple[Annotated[int, Field(ge=1, le=1000)], ...], one_or_more(int)] | None
    ) = Field(default=None, description="Nested designs to try, each beside a subcohort.")
    allocation: Literal["optimal", "proportional", "equal"] = "optimal"
    target: Text | None = Field(
        default=None, description="The estimate that the allocation serves."
    )
    hazard_ratio: Annotated[float, Field(gt=0)] | None = Field(
        default=None, description="For power."
    )
