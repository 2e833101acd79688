"""The keys of `sampling`."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import (
    Levels,
    Sizes,
    SpecSection,
    Text,
    Texts,
    for_all,
    short_for,
    short_form,
)
from casecohort_cli.spec.paths import FilePath
from casecohort_cli.spec.sections.follow_up import StatusSection, TimeSection

# The keys that only a subcohort has, and those that only a nested design has.
SUBCOHORT_KEYS = (
    *("subcohort", "strata", "subcohort_size", "cohort_size", "fraction"),
    *("weights", "scheme"),
)
NESTED_KEYS = ("controls", "sets", "controls_per_case", "matching", "calipers", "drawn_for")

_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]*)?")
_MOST_CONTROLS = 1000

Fractions = Annotated[
    dict[Text, Annotated[float, Field(gt=0, le=1)]],
    BeforeValidator(for_all, json_schema_input_type=float | dict[str, float]),
]


def _number_or_name(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and _NUMBER.fullmatch(value)):
        if not (float(value).is_integer() and 1 <= float(value) <= _MOST_CONTROLS):
            raise ValueError(f"write a whole number from 1 to {_MOST_CONTROLS:,}, or a column")
        return int(float(value))
    return value


PerCase = Annotated[int | str, BeforeValidator(_number_or_name)]


class SubcohortSection(SpecSection):
    """Who was drawn."""

    column: Text
    member: Levels = Field(default=(), description="The values that mark a member.")


class DrawnForSection(SpecSection):
    """The endpoint for whose cases the controls were drawn."""

    status: Annotated[StatusSection, short_form("status", StatusSection)] | None = None
    time: Annotated[TimeSection, short_form("time", TimeSection)] | None = None


class SamplingSection(SpecSection):
    """How the sample was drawn. Leave out to analyse the whole cohort."""

    subcohort: Annotated[SubcohortSection, short_form("subcohort", SubcohortSection)] | None = None
    strata: Texts = ()
    subcohort_size: Sizes | None = Field(default=None, description="By stratum. Default: counted.")
    cohort_size: Sizes | None = Field(
        default=None, description="For a file of the sampled rows only."
    )
    fraction: Fractions | None = Field(
        default=None, description="The subcohort's share of the cohort, instead of `cohort_size`."
    )
    weights: Text | None = Field(default=None, description="A column, instead of n/m.")
    scheme: Literal["fixed_size", "independent"] = "fixed_size"
    certain: Text | None = Field(
        default=None, description="Marks rows measured whatever the draw gave."
    )
    cases: Literal["all", "sampled"] | None = Field(
        default=None, description="Whether every case was taken, or cases were drawn too."
    )
    controls: Text | None = Field(
        default=None, description="Marks everyone ever drawn as a control, instead of `subcohort`."
    )
    sets: FilePath | None = Field(
        default=None, description="A file of matched sets' members, or a column of their sets."
    )
    controls_per_case: PerCase | None = Field(
        default=None, description="A number, or a column that holds each case's."
    )
    matching: Texts | None = Field(default=None, description="Columns matched exactly.")
    calipers: dict[Text, Annotated[float, Field(ge=0)]] | None = Field(
        default=None, description="How far a control's value may lie from its case's."
    )
    drawn_for: (
        Annotated[
            DrawnForSection,
            BeforeValidator(short_for("status"), json_schema_input_type=str | DrawnForSection),
        ]
        | None
    ) = Field(default=None, description="If the controls were drawn for another endpoint.")

    def used(self, keys: tuple[str, ...]) -> list[str]:
        """Those of these keys that say more than their default."""
        defaults = {key: SamplingSection.model_fields[key].default for key in keys}
        return [key for key, default in defaults.items() if getattr(self, key) != default]

    @property
    def nested(self) -> bool:
        """Whether controls are drawn for each case, and not as one subcohort."""
        return bool(self.used(NESTED_KEYS))

    @property
    def states_size(self) -> bool:
        """Whether the cohort's size is given, outright or by the sampling fraction."""
        return self.cohort_size is not None or self.fraction is not None

    @property
    def names_a_sample(self) -> bool:
        """Whether it says who was drawn, which a design that is still being planned does not."""
        by_weights = self.weights is not None and self.cases == "sampled"
        return by_weights or bool(self.used(("subcohort", "controls", "sets")))
