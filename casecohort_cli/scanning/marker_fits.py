"""What a scan's worker does: one fit for each marker of a block."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from casecohort_cli.design.guesses import Guess
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError, anonymous
from casecohort_cli.estimands import wald
from casecohort_cli.model.cautions import cautions
from casecohort_cli.model.fitted import estimate
from casecohort_cli.model.sample import Weighted
from casecohort_cli.model.study import Kept
from casecohort_cli.terms.covariates import Covariate


@dataclass(frozen=True)
class Marker:
    """A marker's term, or why it has none."""

    name: str
    covariate: Covariate | None = None
    guesses: tuple[Guess, ...] = ()
    error: str | None = None
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class MarkerFit:
    variant: str
    marker: str
    rows: list[dict[str, Any]]
    notices: list[str]


@dataclass
class MarkerModel:
    """One variant's model without its marker."""

    kept: Kept
    confidence: float
    start: Floats  # the other terms' coefficients

    _weighted: dict[bytes, tuple[Weighted, list[str]]] = field(default_factory=dict)

    def fit(
        self, covariate: Covariate, guesses: Sequence[Guess]
    ) -> tuple[list[dict[str, Any]], list[str]]:
        weighted, notices = self._weigh(self.kept.known & covariate.known)
        (own,), others = weighted.code([covariate]), weighted.coded
        before = sum(len(one.x) for one in others)
        start = np.append(self.start, np.zeros(len(own.x))) if before == len(self.start) else None
        all_guesses = (*self.kept.guesses, *guesses)
        found = estimate(weighted, [*others, own], all_guesses, start, slice(before, None))
        variances = wald.diagonals(wald.without_split(found.covariance))
        fields = wald.coefficient_fields(found.beta[before:], variances, self.confidence)
        counts = {"analysed": int(weighted.present.sum()), "cases": int(weighted.cases.sum())}
        rows = [
            {"kind": "log_relative_hazard", "name": name, **wald.numbers(fields, place), **counts}
            for place, name in enumerate(own.term.names)
        ]
        return rows, [*notices, *found.notices]

    def _weigh(self, known: Bools) -> tuple[Weighted, list[str]]:
        """Remembers the last few patterns of blanks, as most markers share one."""
        pattern = np.packbits(known).tobytes()
        if (found := self._weighted.get(pattern)) is None:
            weighted = Weighted(self.kept, known)
            found = weighted, cautions(weighted)
        others = [item for item in self._weighted.items() if item[0] != pattern]
        self._weighted = dict([*others[-3:], (pattern, found)])
        return found


def fit_block(
    models: Mapping[str, MarkerModel], block: tuple[str, Sequence[Marker]]
) -> list[MarkerFit]:
    variant, markers = block
    return [_fit_marker(variant, models[variant], marker) for marker in markers]


def _fit_marker(variant: str, model: MarkerModel, marker: Marker) -> MarkerFit:
    problem = marker.error
    if marker.covariate is not None:
        try:
            rows, notices = model.fit(marker.covariate, marker.guesses)
            return MarkerFit(variant, marker.name, rows, [*marker.notices, *notices])
        except CaseCohortError as error:
            problem = str(error)
    reason = " ".join(anonymous(problem or "").split("\n"))
    return MarkerFit(variant, marker.name, [{"error": reason}], [])
