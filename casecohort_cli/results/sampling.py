"""What a result says of a design other than the plain case-cohort one."""

from dataclasses import field

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.plain import OPTIONAL


@dataclass(frozen=True, kw_only=True)
class NestedSampling:
    """How controls were drawn for each case. The conditional estimator has no weights."""

    sets: int
    drawn_for: int  # the cases that could have controls
    controls_per_case: int | str | None  # a number, or the column of them
    matching: tuple[str, ...]
    calipers: dict[str, float]
    reused: bool  # the controls were drawn for another endpoint, or on another time scale
    smallest_weight: float | None = field(default=None, metadata=OPTIONAL)
    median_weight: float | None = field(default=None, metadata=OPTIONAL)
    largest_weight: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class SampledCases:
    """Only some of the cohort's cases were meant to be measured."""

    sampled: int
    absent: bool  # the others are not rows of the file, so the hazard counts cases by weight
    by_phase_three: bool  # only `phase_three.weights` says so
    in_cohort: int  # counted, or if `absent`, what the weights imply
