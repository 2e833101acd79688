"""The results of `subgroups` and `pool`."""

from dataclasses import field
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.design import Description, Method
from casecohort_cli.results.estimates import Estimate, frame_of
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, OPTIONAL, Noticed, plain
from casecohort_cli.results.risk_model import StoredFactor, StoredTerm
from casecohort_cli.results.shape import TermTest
from casecohort_cli.results.tabular import Rows

if TYPE_CHECKING:
    import polars as pl

FIXED = "pooled_fixed"
RANDOM = "pooled_random"
INTERACTION = "interaction"
# The value of `by` where the levels are stored results.
BY_RESULT = "result"

_FIRST_COLUMNS = ("variant", "by", "level", "term", "kind", "name", "cases", "analysed")


@dataclass(frozen=True, kw_only=True)
class GroupEstimate(Estimate):
    """A coefficient in one `level`, or pooled over the levels. With an `error` it has no value."""

    variant: str | None = field(default=None, metadata=OPTIONAL)
    by: str
    level: str | None = None
    term: str
    cases: int
    analysed: int
    tau2: float | None = None
    i2: float | None = None
    error: str | None = None


@dataclass(frozen=True, kw_only=True)
class Grouped(Noticed):
    """Coefficients by level and pooled, and the test that each term's are equal."""

    estimates: tuple[GroupEstimate, ...]
    tests: tuple[TermTest, ...]
    terms: tuple[StoredTerm, ...]  # the model's, with their coding

    def to_frame(self) -> "pl.DataFrame":
        """One row per estimate, each with the p value of its term's test."""
        p_values = {(test.variant, test.by, test.name): test.p_value for test in self.tests}
        rows = [
            {**plain(row), "interaction_p_value": p_values.get((row.variant, row.by, row.term))}
            for row in self.estimates
        ]
        frame = frame_of(rows).drop("from", "to")
        first = [name for name in _FIRST_COLUMNS if name in frame.columns]
        last = ["tau2", "i2", "interaction_p_value", "error"]
        return frame.select(*first, *frame.drop(*first, *last).columns, *last)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {"format": FORMAT, **plain(self)}


@dataclass(frozen=True, kw_only=True)
class Subgroups(Grouped, Description):
    """The exposure within each level of each `by`. The description is of the whole study."""

    exposure: tuple[str, ...]  # the names of its terms
    splits: tuple[StoredFactor, ...]  # the levels of each entry of `by`, with any cut points
    overall: tuple[Estimate, ...]  # its coefficients in all the levels together
    provenance: Provenance


@dataclass(frozen=True, kw_only=True)
class PooledSource:
    """One stored analysis that went into a pooling."""

    name: str
    variant: str | None  # of the pooling; `provenance` has the result's own
    provenance: Provenance
    method: Method | None = field(default=None, metadata=OPTIONAL)  # a scan stores none


@dataclass(frozen=True, kw_only=True)
class Pooled(Grouped):
    """Stored fits or comparisons, pooled. Each is a level."""

    title: str | None
    confidence: float
    version: str
    sources: tuple[PooledSource, ...]
    labels: dict[str, str] = field(default_factory=dict)  # by column


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledScan(Rows):
    """Stored scans, pooled marker by marker."""

    version: str
    sources: tuple[PooledSource, ...]
