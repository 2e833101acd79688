"""A result's `model`: all that turns a profile into a pure risk, and no person's row.

These types are a stored format. The classes that compute with them are free to change.
"""

from dataclasses import field
from typing import Literal

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.plain import OPTIONAL

# None stands for a number that overflowed.
StoredMatrix = tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True, kw_only=True)
class StoredFactor:
    """How one factor of a term was coded. `source` is the expression inside any transform."""

    text: str
    source: str
    kind: Literal["number", "levels", "per_sd", "quantiles", "spline"]
    codes: tuple[float, ...] = ()  # of the levels or quantile groups, the reference first
    levels: tuple[str, ...] = ()
    points: tuple[float, ...] = ()  # the mean and SD, the cut points or the knots
    span: tuple[float, float] | None = None  # of the analysed values


@dataclass(frozen=True)
class StoredTerm:
    """The product of its factors."""

    name: str
    factors: tuple[StoredFactor, ...]


@dataclass(frozen=True, kw_only=True)
class StoredColumn:
    """What the numbers of a column behind the model stand for."""

    labels: dict[float, str]  # by code, in the order of the levels
    categorical: bool
    numeric: bool
    date: bool


@dataclass(frozen=True)
class BaselineStratum:
    """A baseline stratum, and its code in each of the columns that define it."""

    name: str
    codes: tuple[float, ...]
    # From its first entry to its last exit. Version 0.1 did not store it.
    follow_up: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True)
class HazardInterval:
    """Each stratum's cumulative hazard on (start, end], at the covariates' centre.

    `covariance` has, by kind of variance, a row per stratum: the hazard's variance, then its
    covariances with the coefficients.
    """

    start: float
    end: float
    cumulative_hazard: tuple[float | None, ...]
    covariance: dict[str, StoredMatrix]
    # Of each stratum's hazard, under small-sample inference.
    df: tuple[float, ...] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True)
class RiskModel:
    """The fitted model as others may use it, without the study's data."""

    terms: tuple[StoredTerm, ...]
    derive: dict[str, str]
    columns: dict[str, StoredColumn]
    baseline_strata: tuple[str, ...]
    strata: tuple[BaselineStratum, ...]
    coefficients: tuple[float, ...]
    covariance: dict[str, StoredMatrix]  # by kind of variance
    centre: tuple[float, ...] = ()
    intervals: tuple[HazardInterval, ...] = ()  # only design weights give any
    # Of each coefficient, under small-sample inference.
    df: tuple[float, ...] | None = field(default=None, metadata=OPTIONAL)
