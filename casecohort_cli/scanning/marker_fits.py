"""What a scan's worker does: one fit for each marker of a block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.variance import Uncertainty, without_lines
from casecohort_cli.errors import CaseCohortError
from casecohort_cli.estimands.coefficients import COEFFICIENT, coefficient_fields
from casecohort_cli.estimands.scales import numbers_at
from casecohort_cli.model.added_terms import AddedTerm
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.notices import Notice, for_storing

_PATTERNS_REMEMBERED = 4


@dataclass(frozen=True)
class Marker:
    """A marker's term, or else the reason why it has none."""

    name: str
    term: AddedTerm | str


@dataclass(frozen=True)
class MarkerFit:
    """A marker's output rows. One that failed has a single row, with its `error`."""

    variant: str
    marker: str
    rows: list[dict[str, Any]]
    notices: tuple[Notice, ...] = ()

    @classmethod
    def from_plain(cls, content: Mapping[str, Any]) -> "MarkerFit":
        """As the journal holds it."""
        notices = tuple(Notice(**notice) for notice in content["notices"])
        return cls(content["variant"], content["marker"], content["rows"], notices)


@dataclass
class MarkerModel:
    """One variant's model without its marker."""

    phase_two: PhaseTwo
    confidence: float
    start: Floats  # the other terms' coefficients

    _samples: dict[bytes, AnalysisSample] = field(default_factory=dict)

    def fit(self, term: AddedTerm) -> tuple[list[dict[str, Any]], tuple[Notice, ...]]:
        """The rows of the term's own columns, and the fit's notices."""
        without = self._sample(term.covariate.known)
        sample = without.with_term(term.covariate, term.guess)
        before = len(without.names)
        names = sample.terms[-1].names
        # Blanks may take a level of another term away, and the start then does not fit.
        start = np.append(self.start, np.zeros(len(names))) if before == len(self.start) else None
        model = fit_model(sample, start, slice(before, None))
        uncertainty = Uncertainty(without_lines(model.uncertainty_of_beta.variances))
        fields = coefficient_fields(model.beta[before:], uncertainty, self.confidence)
        counts = {"analysed": int(sample.present.sum()), "cases": int(sample.cases.sum())}
        rows = [
            {"kind": COEFFICIENT.key, "name": name, **numbers_at(fields, place), **counts}
            for place, name in enumerate(names)
        ]
        return rows, model.notices

    def _sample(self, known: Bools) -> AnalysisSample:
        """Remembers the last few patterns of blanks, as most markers share one."""
        pattern = np.packbits(known & self.phase_two.known).tobytes()
        sample = self._samples.get(pattern) or AnalysisSample(self.phase_two, known=known)
        others = [item for item in self._samples.items() if item[0] != pattern]
        self._samples = dict([*others[1 - _PATTERNS_REMEMBERED :], (pattern, sample)])
        return sample


def fit_block(
    models: Mapping[str, MarkerModel], block: tuple[str, Sequence[Marker]]
) -> list[MarkerFit]:
    """`block` is the name of a variant, and some markers."""
    variant, markers = block
    return [_fit_marker(variant, models[variant], marker) for marker in markers]


def _fit_marker(variant: str, model: MarkerModel, marker: Marker) -> MarkerFit:
    if isinstance(marker.term, str):
        return _failed(variant, marker.name, marker.term)
    try:
        rows, notices = model.fit(marker.term)
    except CaseCohortError as error:
        return _failed(variant, marker.name, error.text)
    return MarkerFit(variant, marker.name, rows, for_storing((*marker.term.notices, *notices)))


def _failed(variant: str, marker: str, reason: str) -> MarkerFit:
    return MarkerFit(variant, marker, [{"error": reason.replace("\n", " ")}])
