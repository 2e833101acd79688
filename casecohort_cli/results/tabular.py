"""The results of `risk` and `scan`, which may run to very many rows and so are held as frames."""

from dataclasses import field
from typing import TYPE_CHECKING, Any

from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, OPTIONAL, UNSTORED, Noticed, plain
from casecohort_cli.results.preparation import Recoded

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows(Noticed):
    """A result whose estimates are the rows of a frame."""

    frame: "pl.DataFrame" = field(metadata=UNSTORED)
    title: str | None = None
    confidence: float | None = None

    def to_frame(self) -> "pl.DataFrame":
        """One row per estimate."""
        return self.frame.clone()

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {**self.heading(), "estimates": self.frame.to_dicts()}

    def heading(self) -> dict[str, Any]:
        """The JSON form without the rows."""
        return {"format": FORMAT, **plain(self)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Risks(Rows):
    """Pure risks for new profiles."""


@dataclass(frozen=True)
class MarkerNotice:
    """One notice that several markers of a variant drew, in the words of the first."""

    variant: str
    code: str
    repeat: int  # how many notices with this code the marker had drawn before
    text: str
    markers: tuple[str, ...]  # the first few
    count: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan(Rows):
    """One model per marker and variant."""

    provenance: dict[str, Provenance] = field(default_factory=dict)  # by variant
    # By variant, of the columns other than the markers, whose rows have their own count.
    recodings: dict[str, tuple[Recoded, ...]] | None = field(default=None, metadata=OPTIONAL)
    # Only a shard keeps these, so that `merge` can count over all the markers.
    marker_notices: tuple[MarkerNotice, ...] | None = field(default=None, metadata=OPTIONAL)

    def recodings_of(self, variant: str) -> tuple[Recoded, ...]:
        """The cells that `columns` changed, outside the markers."""
        return (self.recodings or {}).get(variant, ())

    def confidence_of(self, variant: str) -> float | None:
        """The level of one variant's intervals. CSV shards do not record it."""
        if variant not in self.provenance:
            return self.confidence
        return float(self.provenance[variant].spec["confidence"])
