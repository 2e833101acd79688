"""The results of `plan` and `sample`."""

import json
from dataclasses import field
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, OPTIONAL, Noticed, plain
from casecohort_cli.results.preparation import Exclusion

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, kw_only=True)
class PlannedEstimate:
    """The precision that one design would give one estimate."""

    variant: str
    subcohort_size: int | None  # None for a nested design
    allocation: dict[str, int]
    assays: float  # expected: the certain rows, and the drawn ones
    kind: str
    name: str
    from_: float | None = None
    to: float | None = None
    se: float | None
    efficiency: float | None  # whole-cohort variance over this design's
    power: float | None
    replicate_se: float | None = field(default=None, metadata=OPTIONAL)
    controls_per_case: int | None = field(default=None, metadata=OPTIONAL)
    # For a nested design, the size of the subcohort that takes as many assays.
    same_assays_as: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class Target:
    """What a variant's allocation serves, and the smallest subcohorts that power it."""

    variant: str
    kind: str
    name: str
    to: float | None
    cohort: int
    cases: int
    allocation: str
    confidence: float
    hazard_ratio: float | None
    whole_cohort_se: float
    whole_cohort_power: float | None
    size_for_80_percent: int | None  # None if no subcohort gets there
    size_for_90_percent: int | None


@dataclass(frozen=True, kw_only=True)
class Plan(Noticed):
    """Expected precision and power, by variant and subcohort size."""

    title: str | None
    designs: tuple[PlannedEstimate, ...]
    targets: tuple[Target, ...]
    provenance: dict[str, Provenance]  # by variant

    def to_frame(self) -> "pl.DataFrame":
        """One row per variant, size and estimate. `allocation` is JSON text."""
        return frame_of(
            [
                {**row, "allocation": json.dumps(row["allocation"], ensure_ascii=False)}
                for row in plain(self.designs)
            ]
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **plain(self)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Sample(Noticed):
    """A drawn subcohort, or drawn controls."""

    frame: "pl.DataFrame"
    sampling: dict[str, Any]  # the `sampling` section for the later analysis
    exclusions: tuple[Exclusion, ...] = ()  # made before the draw

    def to_frame(self) -> "pl.DataFrame":
        """The id, the strata and `subcohort` for every row; or `set`, the id and `case`."""
        return self.frame.clone()
