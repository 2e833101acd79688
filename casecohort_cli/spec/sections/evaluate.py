"""The keys of `evaluate`."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import SpecSection, Text, one_or_more


def _named_after_columns(value: Any) -> Any:
    columns = [value] if isinstance(value, str) else value
    return {str(one): one for one in columns} if isinstance(columns, list | tuple) else value


class EvaluateSection(SpecSection):
    """Judge predicted risks against what happened."""

    at: Annotated[float, Field(gt=0)] = Field(description="The time since entry to judge them at.")
    predictions: Annotated[
        dict[Text, Text],
        BeforeValidator(
            _named_after_columns, json_schema_input_type=str | list[str] | dict[str, str]
        ),
    ] = Field(
        default={},
        description="Columns of predicted risks, by name. Default: each variant's model.",
    )
    folds: Annotated[int, Field(ge=2, le=100)] = Field(
        default=10, description="Of the cross-validation of the variants' own models."
    )
    thresholds: Annotated[tuple[Annotated[float, Field(gt=0, lt=1)], ...], one_or_more(float)] = (
        Field(default=(), description="Of risk, for net benefit. Default: across the predictions.")
    )
