"""One row of output, and many of them as a frame."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import field, fields
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.plain import KEYS, OPTIONAL

if TYPE_CHECKING:
    import polars as pl

# The robust variance is worth a remark when it exceeds the design variance by this factor.
OVERSTATED = 1.05

# The fields of any result's rows that are not real numbers.
_TEXT = {
    *("variant", "marker", "kind", "name", "error", "shard", "run", "allocation"),
    *("by", "level", "term"),
    *("chromosome", "counted_allele", "other_allele", "protein", "uniprot"),
}
_WHOLE = {
    *("analysed", "cases", "recoded", "position", "results"),
    *("subcohort_size", "controls_per_case", "same_assays_as"),
}


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A coefficient, a cumulative hazard or a risk. What cannot be computed is None."""

    kind: str  # a key of `estimands.catalogue.KINDS`
    name: str
    from_: float | None = None
    to: float | None = None
    estimate: float | None
    variance: float | None
    robust_variance: float | None
    se: float | None
    lower: float | None
    upper: float | None
    p_value: float | None = None
    hazard_ratio: float | None = None
    hazard_ratio_lower: float | None = None
    hazard_ratio_upper: float | None = None
    df: float | None = field(default=None, metadata=OPTIONAL)
    uncorrected_estimate: float | None = field(default=None, metadata=OPTIONAL)
    uncorrected_variance: float | None = field(default=None, metadata=OPTIONAL)
    variance_known: float | None = field(default=None, metadata=OPTIONAL)
    variance_estimated: float | None = field(default=None, metadata=OPTIONAL)
    robust_variance_known: float | None = field(default=None, metadata=OPTIONAL)
    robust_variance_estimated: float | None = field(default=None, metadata=OPTIONAL)
    variance_cohort: float | None = field(default=None, metadata=OPTIONAL)
    variance_subcohort: float | None = field(default=None, metadata=OPTIONAL)
    variance_missing: float | None = field(default=None, metadata=OPTIONAL)
    model_variance: float | None = field(default=None, metadata=OPTIONAL)
    imputed_share: float | None = field(default=None, metadata=OPTIONAL)
    efficiency: float | None = field(default=None, metadata=OPTIONAL)
    robust_overstates: bool | None = field(default=None, metadata=OPTIONAL)

    @property
    def key(self) -> tuple[str, str, float | None, float | None]:
        """What makes two analyses' rows the same estimand."""
        return self.kind, self.name, self.from_, self.to


def column_type(name: str) -> "type[pl.DataType]":
    """The type of an output field in a frame."""
    import polars as pl

    if name == "robust_overstates":
        return pl.Boolean
    if name in _TEXT:
        return pl.String
    return pl.Int64 if name in _WHOLE else pl.Float64


def frame_of(rows: Sequence[Mapping[str, Any]], names: Sequence[str] = ()) -> "pl.DataFrame":
    """The named fields, or all in order of appearance. A field that a row lacks is null."""
    import polars as pl

    names = names or list(dict.fromkeys(name for row in rows for name in row))
    return pl.DataFrame(
        [pl.Series(name, [row.get(name) for row in rows], column_type(name)) for name in names]
    )


def estimate_fields(given: Container[str]) -> list[str]:
    """The fields of an `Estimate` in order: those that every row has, and any that are `given`."""
    kept = (one for one in fields(Estimate) if one.metadata != OPTIONAL or one.name in given)
    return [KEYS.get(one.name, one.name) for one in kept]


def estimate_frame(columns: Mapping[str, Any]) -> "pl.DataFrame":
    """Each value is a column or a constant. What is not finite, or not given, is null."""
    import polars as pl

    names = estimate_fields(columns)
    frame = pl.DataFrame({name: columns.get(name) for name in names})
    frame = frame.cast({name: column_type(name) for name in names})
    numbers = pl.col(pl.Float64)
    return frame.with_columns(pl.when(numbers.is_finite()).then(numbers))
