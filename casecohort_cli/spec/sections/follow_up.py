"""The keys of `time` and `status`."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from casecohort_cli.spec.fields import Levels, SpecSection, Text

# In place of a column, a time may be the same date for everyone.
ONE_DATE = re.compile(r"\d{4}-\d\d-\d\d")
Length = Annotated[float, Field(ge=0)]


class TimeSection(SpecSection):
    """When each person was at risk."""

    entry: Text | None = None
    exit: Text | Annotated[tuple[Text, ...], Field(min_length=1)] = Field(
        description="Of several, the earliest that is not blank."
    )
    origin: Text | None = Field(default=None, description="Time zero, such as the date of birth.")
    unit: Literal["days", "months", "years"] | None = Field(default=None, description="For dates.")
    lag: Length | None = Field(default=None, description="Follow-up starts this long after entry.")
    until: Length | None = Field(default=None, description="It ends at most this long after entry.")

    @model_validator(mode="after")
    def _leaves_some_time(self) -> Self:
        if self.until is not None and self.until <= (self.lag or 0):
            raise ValueError("`until` must be more than 0 and than `lag`. Both count from entry.")
        return self

    @property
    def exits(self) -> tuple[str, ...]:
        """The one exit, or the several."""
        return (self.exit,) if isinstance(self.exit, str) else self.exit

    @property
    def exit_name(self) -> str:
        """The exit as a message or an axis names it."""
        return self.exits[0] if len(self.exits) == 1 else f"earliest({', '.join(self.exits)})"


class StatusSection(SpecSection):
    """How follow-up ended."""

    column: Text | None = None
    event: Levels = Field(default=(), description="The values that mark a case, such as I21*.")
    competing: Levels = Field(default=(), description="The values that mark a competing event.")
    event_at: Text | None = Field(default=None, description="A case, if this time is the exit.")
    competing_at: Text | None = Field(default=None, description="Likewise, a competing event.")

    @model_validator(mode="after")
    def _says_it_once(self) -> Self:
        if self.column is None and self.event_at is None:
            raise ValueError("give a `column` that marks the cases, or their date as `event_at`.")
        if self.event_at and (self.column or self.event or self.competing):
            raise ValueError(
                "`event_at` stands in place of `column`, `event` and `competing`. Keep one way; "
                "in a variant, set the other to null."
            )
        if self.competing and self.competing_at:
            raise ValueError("keep either `competing` or `competing_at`.")
        return self

    @property
    def has_competing(self) -> bool:
        """Whether any competing event is named."""
        return bool(self.competing or self.competing_at)
