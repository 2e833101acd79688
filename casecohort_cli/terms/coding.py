"""How a term becomes model columns. A result stores this, so that profiles are coded alike."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product
from typing import Literal

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.quick_dataclass import dataclass

CodingKind = Literal["number", "levels", "per_sd", "quantiles", "spline"]
EventName = Literal["case", "competing event"]


@dataclass(frozen=True, kw_only=True)
class Coding:
    """One factor of a term. `source` is the column or expression inside any transform."""

    text: str
    source: str
    kind: CodingKind
    codes: tuple[float, ...] = ()  # of the levels or quantile groups, the reference first
    levels: tuple[str, ...] = ()
    points: tuple[float, ...] = ()  # the mean and SD, the cut points or the knots
    span: tuple[float, float] | None = None  # of the analysed values
    # The levels that have no event, and so no column and no hazard. See `idle.py`.
    idle_codes: tuple[float, ...] = ()
    idle_levels: tuple[str, ...] = ()
    idle_for: EventName = "case"

    @cached_property
    def names(self) -> list[str]:
        """Of its model columns."""
        if self.kind == "spline":
            return [f"{self.text}[{column}]" for column in range(1, len(self.points))]
        if self.levels:
            return [f"{self.text}={level}" for level in self.levels[1:]]
        return [self.text]

    def is_consistent(self) -> bool:
        """Whether it has the points and levels that its kind needs, as a stored one may not."""
        points = {"per_sd": 2, "spline": 3, "quantiles": 1}.get(self.kind, 0)
        levels = 1 if self.kind in ("levels", "quantiles") else 0
        return len(self.points) >= points and len(self.codes) == len(self.levels) >= levels

    def level_of(self, values: Floats) -> Floats:
        """The code of each value's level: its quantile group, or the value itself."""
        if self.kind == "quantiles":
            return np.searchsorted(self.points, values).astype(float)
        return values

    def is_idle(self, values: Floats) -> Bools:
        """Whether each value is at a level without events."""
        return np.isin(self.level_of(values), self.idle_codes)

    def columns(self, values: Floats) -> Floats:
        """(columns, rows). Rows whose value is not finite hold anything."""
        if self.kind == "number":
            return values[None]
        if self.kind == "per_sd":
            return (values[None] - self.points[0]) / self.points[1]
        if self.kind == "spline":
            return _natural_spline(values, np.array(self.points))
        values = self.level_of(values)
        if sorted(self.codes) == [0, 1] and not self.idle_codes:
            # Linear, so that a predicted probability can stand in for the level.
            return np.abs(values[None] - self.codes[0])
        return np.asarray(values == np.array(self.codes[1:])[:, None], dtype=float)


@dataclass(frozen=True)
class Term:
    """The product of its factors."""

    name: str
    factors: tuple[Coding, ...]

    @cached_property
    def names(self) -> list[str]:
        """Of its model columns."""
        if len(self.factors) > 1 and all(f.names == [f.text] for f in self.factors):
            return [self.name]
        return [" * ".join(parts) for parts in product(*(f.names for f in self.factors))]

    def columns(self, values: Sequence[Floats]) -> Floats:
        """(columns, rows), from each factor's values."""
        with np.errstate(all="ignore"):
            coded, *others = map(Coding.columns, self.factors, values)
            for other in others:
                coded = (coded[:, None] * other).reshape(-1, other.shape[1])
        return coded

    def idle(self, values: Sequence[Floats]) -> Bools | None:
        """The rows whose hazard is zero, from each factor's values. None if no level is idle."""
        pairs = zip(self.factors, values, strict=True)
        marks = [factor.is_idle(own) for factor, own in pairs if factor.idle_codes]
        return np.logical_or.reduce(marks) if marks else None


def column_names(terms: Sequence[Term]) -> list[str]:
    """Of every model column, in order."""
    return [name for term in terms for name in term.names]


def column_slices(terms: Sequence[Term]) -> list[slice]:
    """Where each term's columns lie among all."""
    ends = np.cumsum([0, *(len(term.names) for term in terms)]).tolist()
    return list(map(slice, ends, ends[1:]))


def _natural_spline(values: Floats, knots: Floats) -> Floats:
    """The restricted cubic basis: x, then truncated cubes that are linear past the last knot."""
    cubes = np.maximum(values - knots[:, None], 0) ** 3
    inner = knots[:-2, None]
    last = knots[-1] - knots[-2]
    tail = (cubes[-1] * (knots[-2] - inner) - cubes[-2] * (knots[-1] - inner)) / last
    return np.vstack([values, (cubes[:-2] + tail) / (knots[-1] - knots[0]) ** 2])
