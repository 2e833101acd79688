"""The keys of a spec. Short forms expand here, so later code sees one form of each."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import (
    Count,
    Level,
    Levels,
    Section,
    Text,
    Texts,
    one_or_more,
    short_for,
)

Estimator = Literal[
    "design", "prentice", "self_prentice", "barlow", "lin_ying", "borgan_i", "borgan_ii"
]

# The key that a section's one-value form stands for.
SHORT_FORMS = {"data": "path", "time": "exit", "status": "column", "subcohort": "column"}
# The key of a size or a predictor list that is not split by stratum or term.
ALL = "all"


def _short(name: str, section: type[Section]) -> BeforeValidator:
    return BeforeValidator(short_for(SHORT_FORMS[name]), json_schema_input_type=str | section)


def _for_all(value: Any) -> Any:
    return value if isinstance(value, dict) else {ALL: value}


def _default_references(value: Any) -> Any:
    names = [value] if isinstance(value, str) else value
    return dict.fromkeys(map(str, names)) if isinstance(names, list | tuple) else value


Sizes = Annotated[
    dict[Text, Count], BeforeValidator(_for_all, json_schema_input_type=int | dict[str, int])
]


class File(Section):
    """A data file and how to read it."""

    path: Text = Field(description="Relative to the spec file. `-` is standard input.")
    table: Text | None = Field(default=None, description="A sheet, or an object in an .RData file.")
    missing: Levels = Field(
        default=(), description="Values that mean missing, beyond the usual ones."
    )
    encoding: Text | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_format: Text | None = Field(default=None, description="Such as %d/%m/%Y.")


class Data(File):
    """The cohort file, and any files joined to it."""

    join: Annotated[tuple[Annotated[File, _short("data", File)], ...], one_or_more(str | File)] = (
        Field(default=(), description="Files left-joined on `id`.")
    )


class Time(Section):
    """When each person was at risk."""

    entry: Text | None = None
    exit: Text
    origin: Text | None = Field(default=None, description="Time zero, such as the date of birth.")
    unit: Literal["days", "months", "years"] | None = Field(default=None, description="For dates.")


class Status(Section):
    """How follow-up ended."""

    column: Text
    event: Levels = Field(default=(), description="The values that mark a case.")
    competing: Levels = Field(default=(), description="The values that mark a competing event.")


class Model(Section):
    """The Cox model."""

    phase_one: Texts = Field(default=(), description="Terms known for the whole cohort.")
    phase_two: Texts = Field(default=(), description="Terms measured on cases and the subcohort.")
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
    estimator: Estimator = "design"


class Subcohort(Section):
    """Who was drawn."""

    column: Text
    member: Levels = Field(default=(), description="The values that mark a member.")


class Sampling(Section):
    """How the subcohort was drawn. Leave out to analyse the whole cohort."""

    subcohort: Annotated[Subcohort, _short("subcohort", Subcohort)] | None = None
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


class Calibration(Section):
    """Rake the weights to what is known of the whole cohort."""

    method: Literal["shin", "breslow"] = "shin"
    predictors: Annotated[
        dict[Text, Texts],
        BeforeValidator(
            _for_all, json_schema_input_type=str | list[str] | dict[str, str | list[str]]
        ),
    ] = Field(default={}, description="By phase-two term, or one list for all.")
    predicted: dict[Text, Text] = Field(
        default={}, description="The column that predicts each term."
    )
    auxiliary: Texts = Field(default=(), description="Auxiliary variables, used as they stand.")


class PhaseThree(Section):
    """Weighting for phase-two rows whose covariates are missing."""

    measured: Text | None = Field(default=None, description="Default: all covariates known.")
    strata: Texts | None = Field(
        default=None, description="Default: case status. [] is one stratum."
    )
    weights: Text | None = None
    variance: Literal["estimated", "known"] | None = None


class Risk(Section):
    """Cumulative hazards and risks."""

    interval: tuple[float, float] | None = Field(
        default=None, description="Default: all follow-up."
    )
    at: Annotated[tuple[float, ...], one_or_more(float)] = Field(
        default=(), description="Further end points inside the interval."
    )
    profiles: dict[Text, dict[Text, Level]] | Text = Field(
        default={}, description="Covariate values by name, or the path of a table of them."
    )


class Scan(Section):
    """One model per marker."""

    markers: Texts = Field(description="Names or wildcards.")
    term: Text = "marker"


class Plan(Section):
    """Designs to try before paying for assays."""

    subcohort_size: Annotated[tuple[Count, ...], one_or_more(int)] = ()
    allocation: Literal["optimal", "proportional", "equal"] = "optimal"
    target: Text | None = Field(
        default=None, description="The estimate that the allocation serves."
    )
    hazard_ratio: Annotated[float, Field(gt=0)] | None = Field(
        default=None, description="For power."
    )


class Study(Section):
    """One analysis of a case-cohort study."""

    title: Text | None = None
    data: Annotated[Data, _short("data", Data)]
    id: Text | None = None
    time: Annotated[Time, _short("time", Time)]
    status: Annotated[Status, _short("status", Status)]
    derive: dict[Text, Text] = Field(default={}, description="New columns, in order.")
    subgroup: Text | None = Field(default=None, description="A condition on the rows to analyse.")
    model: Model
    sampling: Sampling | None = None
    calibration: Calibration | None = None
    phase_three: PhaseThree | None = None
    risk: Risk | None = None
    confidence: Annotated[float, Field(ge=0.01, le=0.999999999)] = 0.95
    variants: dict[Text, dict[str, Any] | None] = Field(
        default={}, description="Each is merged over the rest, key by key; null removes a key."
    )
    scan: Scan | None = None
    plan: Plan | None = None

    @property
    def wants_absolute_risk(self) -> bool:
        return bool(self.status.competing and self.risk and self.risk.profiles)
