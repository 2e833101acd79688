"""The result of `describe`: a paper's Table 1."""

from typing import TYPE_CHECKING, Any, Literal

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, plain

if TYPE_CHECKING:
    import polars as pl

StatisticKind = Literal[
    "mean", "sd", "median", "lower_quartile", "upper_quartile", "share", "missing"
]


@dataclass(frozen=True, kw_only=True)
class Statistic:
    """One number about one column in one group. With no known value to go on, it is None."""

    kind: StatisticKind
    name: str  # `age`, or `sex=M` for a share
    group: str  # cohort, subcohort or cases; in some designs, controls or sample
    estimate: float | None  # a share is of the known values, and `missing` is a count
    n: float  # the people that it is of, or the sum of their weights
    weighted: bool = False  # estimated for the cohort from the sample


@dataclass(frozen=True, kw_only=True)
class DescribedColumn:
    """What a table needs to lay out a column's statistics."""

    name: str
    levels: tuple[str, ...] = ()  # none for a number
    flag: bool = False  # its values are 0 and 1
    by_median: bool = False  # the table shows its median, and not its mean


@dataclass(frozen=True, kw_only=True)
class Characteristics(Description):
    """The cohort, the subcohort and the cases, described. It holds no person's row."""

    groups: dict[str, float]  # each one's size, in the order of a table's columns
    columns: tuple[DescribedColumn, ...]
    estimates: tuple[Statistic, ...]
    provenance: Provenance

    def to_frame(self) -> "pl.DataFrame":
        """One row per column, group and statistic."""
        import polars as pl

        texts = dict.fromkeys(("kind", "name", "group"), pl.String)
        schema = {**texts, "estimate": pl.Float64, "n": pl.Float64, "weighted": pl.Boolean}
        return pl.DataFrame(plain(self.estimates), schema)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **plain(self)}
