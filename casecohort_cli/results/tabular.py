"""The results of `risk` and `scan`, which may run to very many rows and so are held as frames."""

import re
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from casecohort_cli.results.fit import Provenance
from casecohort_cli.results.plain import FORMAT, UNSTORED, plain

if TYPE_CHECKING:
    import polars as pl

SHARD = re.compile(r"([0-9]{1,6})/([0-9]{1,6})")


@dataclass(frozen=True, eq=False, kw_only=True)
class Rows:
    frame: "pl.DataFrame" = field(metadata=UNSTORED)
    title: str | None = None
    confidence: float | None = None
    warnings: tuple[str, ...] = ()

    def to_frame(self) -> "pl.DataFrame":
        """One row per estimate."""
        return self.frame.clone()

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        return {**self.heading(), "estimates": self.frame.to_dicts()}

    def heading(self) -> dict[str, Any]:
        return {"format": FORMAT, **plain(self)}


@dataclass(frozen=True, eq=False, kw_only=True)
class Risks(Rows):
    """Pure risks for new profiles."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Scan(Rows):
    """One model per marker and variant."""

    provenance: dict[str, Provenance] = field(default_factory=dict)  # by variant
