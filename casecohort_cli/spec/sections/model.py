"""The keys of `model`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.estimators import ESTIMATORS, EstimatorName, EstimatorTraits
from casecohort_cli.spec.fields import (
    Level,
    SpecSection,
    Text,
    Texts,
)


def _default_references(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return dict.fromkeys(map(str, names)) if isinstance(names, list | tuple) else value


class ModelSection(SpecSection):
    """The Cox model."""

    phase_one: Texts = Field(default=(), description="Terms known for the whole cohort.")
    phase_two: Texts = Field(default=(), description="Terms measured on cases and the subcohort.")
    competing: Texts | None = Field(
        default=None, description="The competing event's own terms. Default: the same terms."
    )
    categorical: Annotated[
        dict[Text, Level | None],
        BeforeValidator(
            _default_references,
            json_schema_input_type=str | list[str] | dict[str, float | str | None],
        ),
    ] = Field(default={}, description="Each column and its reference level.")
    baseline_strata: Texts = Field(
        default=(), description="Each stratum has its own baseline hazard."
    )
    ties: Literal["efron", "breslow"] = "efron"
    estimator: EstimatorName = "design"

    @property
    def traits(self) -> EstimatorTraits:
        """What the chosen estimator needs and gives."""
        return ESTIMATORS[self.estimator]
