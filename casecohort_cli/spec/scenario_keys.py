"""The keys of a scenario for `simulate`."""

from collections.abc import Iterator
from itertools import product
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.spec.fields import ALL, Sizes, SpecSection, Text, Texts, for_all, short_for

MOST_ROWS = 20_000_000
MOST_COLUMNS = 100_000


def _both_ends(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def _equal_shares(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    levels = dict.fromkeys(map(str, value))
    return {level: 1 / len(levels) for level in levels}


def _both_groups(value: Any) -> Any:
    return value if isinstance(value, dict) else {"cases": value, "non_cases": value}


def _size_alone(value: Any) -> Any:
    return value if isinstance(value, dict) else {"size": value}


Years = Annotated[float, Field(ge=0, le=150)]
Range = Annotated[tuple[Years, Years], BeforeValidator(_both_ends)]
Rate = Annotated[float, Field(ge=1e-12, le=1000)]
Share = Annotated[float, Field(ge=0, le=1)]
Ratios = Annotated[dict[Text, Annotated[float, Field(gt=0)]], BeforeValidator(for_all)]
Decimals = Annotated[int, Field(ge=0, le=8)]


class ScenarioCovariate(SpecSection):
    """Normal, unless it has a `probability` (binary) or `levels` (categorical)."""

    mean: Annotated[float, Field(ge=-1e12, le=1e12)] = 0
    sd: Annotated[float, Field(gt=0, le=1e12)] = 1
    probability: Annotated[float, Field(gt=0, lt=1)] | None = None
    levels: Annotated[dict[Text, Share], BeforeValidator(_equal_shares)] | None = None
    count: Annotated[int, Field(ge=1, le=MOST_COLUMNS)] | None = None
    hazard_ratio: Ratios = Field({})
    competing_hazard_ratio: Ratios = Field({})


class Proxy(SpecSection):
    """A noisy copy of another column, with no effect of its own."""

    of: Text
    correlation: Annotated[float, Field(ge=-1, le=1)] = 1
    above: float | None = None


class ScenarioSubcohort(SpecSection):
    """One subcohort."""

    size: Sizes
    strata: Texts = ()


class ScenarioControls(SpecSection):
    """One nested case-control sample."""

    per_case: Annotated[int, Field(ge=1, le=1000)]
    matching: Texts = ()
    calipers: dict[Text, Annotated[float, Field(ge=0)]] = Field({})


class MissingAssays(SpecSection):
    """The chance that an assay fails."""

    cases: Share = 0
    non_cases: Share = 0


class Scenario(SpecSection):
    """A cohort to simulate."""

    size: Annotated[int, Field(ge=1, le=MOST_ROWS)]
    entry_age: Range | None = None
    follow_up: Range = (10, 10)
    incidence: Rate = 0.005
    competing_incidence: Rate | None = None
    hazard_ratio_per_year: Annotated[float, Field(ge=0.5, le=2)] = 1
    covariates: dict[Text, ScenarioCovariate] = Field({})
    proxies: dict[Text, Proxy] = Field({})
    subcohorts: dict[Text, Annotated[ScenarioSubcohort, BeforeValidator(_size_alone)]] = Field({})
    controls: dict[Text, Annotated[ScenarioControls, BeforeValidator(short_for("per_case"))]] = (
        Field({})
    )
    missing_assays: Annotated[MissingAssays, BeforeValidator(_both_groups)] | None = None
    phase_two: Texts = ()
    rows: Literal["all", "sampled"] = "all"
    decimals: Decimals | None = None
    time_decimals: Decimals | None = None

    def members(self, name: str) -> dict[str, str]:
        """A covariate's columns, each with its key among the hazard ratios."""
        count = self.covariates[name].count
        if count is None:
            return {name: ALL}
        return {f"{name}_{number}": str(number) for number in range(1, count + 1)}

    def sources(self) -> dict[str, ScenarioCovariate]:
        """The covariate behind each covariate column."""
        return {
            column: covariate
            for name, covariate in self.covariates.items()
            for column in self.members(name)
        }

    def discrete(self) -> dict[str, list[str]]:
        """The levels of each column that can be a sampling stratum."""
        levels = {name: ["0", "1"] for name, p in self.proxies.items() if p.above is not None}
        for column, covariate in self.sources().items():
            if covariate.levels or covariate.probability:
                levels[column] = list(covariate.levels or ["0", "1"])
        return levels

    def strata(self, draw: ScenarioSubcohort) -> Iterator[str]:
        """The keys of a draw's sizes, with the last stratum column changing fastest."""
        levels = self.discrete()
        return ("/".join(cell) or ALL for cell in product(*(levels[s] for s in draw.strata)))
