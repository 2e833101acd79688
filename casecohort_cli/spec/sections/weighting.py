"""The keys of `calibration` and `phase_three`, which adjust the design's weights."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import (
    SpecSection,
    Text,
    Texts,
    for_all,
)


class CalibrationSection(SpecSection):
    """Rake the weights to what is known of the whole cohort."""

    method: Literal["shin", "breslow"] = "shin"
    predictors: Annotated[
        dict[Text, Texts],
        BeforeValidator(
            for_all, json_schema_input_type=str | list[str] | dict[str, str | list[str]]
        ),
    ] = Field(default={}, description="By phase-two term, or one list for all.")
    predicted: dict[Text, Text] = Field(
        default={}, description="The column that predicts each term."
    )
    auxiliary: Texts = Field(default=(), description="Auxiliary variables, used as they stand.")


class PhaseThreeSection(SpecSection):
    """Weighting for phase-two rows whose covariates are missing."""

    measured: Text | None = Field(default=None, description="Default: all covariates known.")
    strata: Texts | None = Field(
        default=None, description="Default: case status by the sampling strata. [] is one stratum."
    )
    weights: Text | None = None
    variance: Literal["estimated", "known"] | None = None
