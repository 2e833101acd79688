"""The top-level keys of a spec."""

from typing import Annotated, Any

from pydantic import Field, model_validator

from casecohort_cli.spec.estimators import ESTIMATORS
from casecohort_cli.spec.fields import SpecSection, Text, Texts, short_form
from casecohort_cli.spec.sections.data import ColumnSection, DataSection
from casecohort_cli.spec.sections.evaluate import EvaluateSection
from casecohort_cli.spec.sections.follow_up import StatusSection, TimeSection
from casecohort_cli.spec.sections.inference import DESCRIPTION, Inference
from casecohort_cli.spec.sections.model import ModelSection
from casecohort_cli.spec.sections.plan import PlanSection
from casecohort_cli.spec.sections.risk import RiskSection
from casecohort_cli.spec.sections.sampling import SamplingSection
from casecohort_cli.spec.sections.scan import ScanSection
from casecohort_cli.spec.sections.weighting import CalibrationSection, PhaseThreeSection


class Study(SpecSection):
    """One analysis of a case-cohort study."""

    title: Text | None = None
    data: Annotated[DataSection, short_form("data", DataSection)]
    id: Text | None = None
    columns: dict[Text, ColumnSection] = Field(
        default={}, description="Codes, levels and labels, by a column's name or a wildcard."
    )
    time: Annotated[TimeSection, short_form("time", TimeSection)]
    status: Annotated[StatusSection, short_form("status", StatusSection)]
    derive: dict[Text, Text] = Field(default={}, description="New columns, in order.")
    exclude: dict[Text, Text] = Field(
        default={}, description="Each reason, and the condition that removes a row; in order."
    )
    subgroup: Text | None = Field(default=None, description="A condition on the rows to analyse.")
    by: Texts | None = Field(default=None, description="Columns whose levels `subgroups` compares.")
    imputation: Text | None = Field(
        default=None, description="The column that numbers stacked imputations; 0 is skipped."
    )
    model: ModelSection
    sampling: SamplingSection | None = None
    calibration: CalibrationSection | None = None
    phase_three: PhaseThreeSection | None = None
    risk: RiskSection | None = None
    inference: Inference | None = Field(default=None, description=DESCRIPTION)
    exposure: Texts = Field(
        default=(), description="The columns or terms that a paper's tables are about."
    )
    evaluate: EvaluateSection | None = None
    same_rows: bool | None = Field(
        default=None, description="Fit every variant on the rows that are complete in all."
    )
    describe: Texts = Field(
        default=(), description="The columns of Table 1. Default: those behind the terms."
    )
    confidence: Annotated[float, Field(ge=0.01, le=0.999999999)] = 0.95
    variants: dict[Text, dict[str, Any] | None] = Field(
        default={}, description="Each is merged over the rest, key by key; null removes a key."
    )
    scan: ScanSection | None = None
    plan: PlanSection | None = None

    @model_validator(mode="before")
    @classmethod
    def _sets_need_no_time(cls, given: Any) -> Any:
        """The conditional estimator may do without `time`: everyone then leaves at once."""
        model = given.get("model") if isinstance(given, dict) else None
        traits = ESTIMATORS.get(str(model.get("estimator"))) if isinstance(model, dict) else None
        if traits and traits.keeps_sets and given.get("time") is None:
            return given | {"time": "1"}
        return given

    @property
    def wants_absolute_risk(self) -> bool:
        """Whether the competing event needs a model of its own."""
        asked = self.risk and (self.risk.profiles or self.risk.standardised)
        own_predictions = self.evaluate and not self.evaluate.predictions
        return bool(self.status.has_competing and (asked or own_predictions))
