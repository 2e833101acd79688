"""The keys of `sampling`."""

from typing import Annotated, Literal

from pydantic import Field

from casecohort_cli.spec.fields import (
    Levels,
    Section,
    Sizes,
    Text,
    Texts,
    short_form,
)


class SubcohortSection(Section):
    """Who was drawn."""

    column: Text
    member: Levels = Field(default=(), description="The values that mark a member.")


class SamplingSection(Section):
    """How the subcohort was drawn. Leave out to analyse the whole cohort."""

    subcohort: Annotated[SubcohortSection, short_form("subcohort", SubcohortSection)] | None = None
    strata: Texts = ()
    subcohort_size: Sizes | None = Field(default=None, description="By stratum. Default: counted.")
    cohort_size: Sizes | None = Field(
        default=None, description="For a file of the sampled rows only."
    )
    weights: Text | None = Field(default=None, description="A column, instead of n/m.")
    scheme: Literal["fixed_size", "independent"] = "fixed_size"
    certain: Text | None = Field(
        default=None, description="Marks rows measured whatever the draw gave."
    )
