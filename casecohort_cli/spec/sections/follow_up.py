"""The keys of `time` and `status`."""

from typing import Literal

from pydantic import Field

from casecohort_cli.spec.fields import (
    Levels,
    Section,
    Text,
)


class TimeSection(Section):
    """When each person was at risk."""

    entry: Text | None = None
    exit: Text
    origin: Text | None = Field(default=None, description="Time zero, such as the date of birth.")
    unit: Literal["days", "months", "years"] | None = Field(default=None, description="For dates.")


class StatusSection(Section):
    """How follow-up ended."""

    column: Text
    event: Levels = Field(default=(), description="The values that mark a case.")
    competing: Levels = Field(default=(), description="The values that mark a competing event.")
