"""The kinds of value that YAML files hold, and how their short forms expand."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

# The key that a section's one-value form stands for.
SHORT_FORMS = {"data": "path", "time": "exit", "status": "column", "subcohort": "column"}
# The key of a size or a predictor list that is not split by stratum or term.
ALL = "all"

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]*[1-9])?")


class SpecSection(BaseModel):
    """A frozen mapping that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _drop_nulls(cls, given: Any) -> Any:
        """A known key set to null is a key left out. An unknown one stays, to be reported."""
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if v is not None or k not in cls.model_fields}


def _text(value: Any) -> Any:
    return str(value).strip() if isinstance(value, str | int | float) else value


def _level(value: Any) -> Any:
    """Numbers as numbers, but only when their spelling survives: `007` stays text."""
    if isinstance(value, bool):
        return int(value)
    if not isinstance(value, str):
        return value
    match = _PLAIN_NUMBER.fullmatch(value.strip())
    if match is None:
        return value.strip()
    return float(value) if match[2] else int(value)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def one_or_more(item: Any) -> BeforeValidator:
    """Where a list is wanted, one value will do."""
    return BeforeValidator(_listed, json_schema_input_type=item | list[item])


def short_for(key: str) -> Callable[[Any], Any]:
    """Expands one value to a mapping of this key."""
    return lambda value: {key: value} if isinstance(value, str | int | float) else value


def short_form(name: str, section: type[SpecSection]) -> BeforeValidator:
    """`time: years` stands for `time: {exit: years}`."""
    return BeforeValidator(short_for(SHORT_FORMS[name]), json_schema_input_type=str | section)


def for_all(value: Any) -> Any:
    """Where a value may be split by stratum or term, a single one serves all."""
    return value if isinstance(value, dict) else {ALL: value}


Text = Annotated[str, Field(min_length=1), BeforeValidator(_text)]
Texts = Annotated[tuple[Text, ...], one_or_more(str)]
Level = Annotated[int | float | str, BeforeValidator(_level)]
Levels = Annotated[tuple[Level, ...], one_or_more(float | str)]
Count = Annotated[int, Field(ge=0, le=10**12)]
Sizes = Annotated[
    dict[Text, Count], BeforeValidator(for_all, json_schema_input_type=int | dict[str, int])
]
