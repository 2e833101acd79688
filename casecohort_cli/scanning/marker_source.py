"""One variant of a scan: the work that its markers share, then the markers, a block at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.columns.markers import MARKER, find_markers, marker_term
from casecohort_cli.columns.scope import Subset, Substituted
from casecohort_cli.columns.variables import Variable, from_series
from casecohort_cli.design.guesses import Guesser
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.engine.auxiliary import WholeCohort
from casecohort_cli.errors import CaseCohortError, DataError
from casecohort_cli.model.fitted import estimate
from casecohort_cli.model.sample import Weighted
from casecohort_cli.model.study import read_cohort
from casecohort_cli.runtime.inputs import Opened
from casecohort_cli.scanning.marker_fits import Marker, MarkerModel
from casecohort_cli.tables import Column
from casecohort_cli.terms.covariates import check_usable, read_covariate

# A block's rows times markers: a fraction of a second's work, which is all that a kill can lose.
_BLOCK_CELLS = 100_000
_MOST_IN_BLOCK = 100


class MarkerSource:
    def __init__(self, opened: Opened) -> None:
        self.opened, self._columns, study = opened, opened.columns, opened.variant.study
        self.names = find_markers(self._columns)
        assert study.scan is not None
        self._term = study.scan.term
        cohort = read_cohort(self._columns, markers=self.names)
        self._kept = kept = cohort.keep()
        self._scope = Subset(self._columns, kept.rows)
        self._due = kept.rule.due & kept.rule.inside
        self.rows_fitted = len(kept.rows) if kept.auxiliary is None else self._columns.rows
        self._guesser = None
        if study.calibration is not None and isinstance(kept.auxiliary, WholeCohort):
            self._guesser = Guesser(self._columns, study.calibration, cohort.inside)
        self._try_term()
        self.model = MarkerModel(kept, study.confidence, self._start())
        if study.risk and study.risk.profiles:
            self._columns.notices.append("A scan gives hazard ratios alone. For risks, use `fit`.")

    def blocks(self, names: Sequence[str]) -> Iterator[list[Marker]]:
        size = max(1, min(_MOST_IN_BLOCK, _BLOCK_CELLS // self.rows_fitted))
        derive = self._columns.derive
        given = [name for name in names if name not in derive]
        read = (
            one for block in self.opened.table.blocks(given, self._kept.rows, size) for one in block
        )
        for start in range(0, len(names), size):
            block = names[start : start + size]
            yield [self._marker(name, None if name in derive else next(read)) for name in block]

    def _marker(self, name: str, column: Column | DataError | None) -> Marker:
        notices, before = self._columns.notices, len(self._columns.notices)
        try:
            if isinstance(column, DataError):
                raise column
            notices += column.notices if column else ()
            variable = (
                from_series(column.values, column.labels) if column else self._scope.get(name)
            )
            return self._with_term(name, variable, before)
        except CaseCohortError as error:
            return Marker(name, error=self.opened.variant.as_written(str(error)))
        finally:
            del notices[before:]

    def _with_term(self, name: str, variable: Variable, earlier_notices: int) -> Marker:
        columns, kept, term = self._columns, self._kept, marker_term(self._term, name)
        scope = Substituted(self._scope, {name: variable}, {})
        covariate = read_covariate(columns, ("scan", "term"), term, scope)
        check_usable(columns, covariate, self._due, kept.rows)
        kept.rule.check(columns, kept.known & covariate.known, kept.rows)
        aliases = {self._term: term, MARKER: name}
        guesses = (self._guesser.guess(covariate, aliases),) if self._guesser else ()
        return Marker(name, covariate, guesses, notices=tuple(columns.notices[earlier_notices:]))

    def _try_term(self) -> None:
        """A fault of the spec would fail every marker, so it stops the scan before it starts."""
        name, ones = self.names[0], Variable(np.ones(len(self._kept.rows)))
        term, scope = marker_term(self._term, name), Substituted(self._scope, {name: ones}, {})
        if "'" not in term and '"' not in term:  # a comparison with text needs the real levels
            covariate = read_covariate(self._columns, ("scan", "term"), term, scope)
            if self._guesser:
                self._guesser.guess(covariate, {self._term: term, MARKER: name})

    def _start(self) -> Floats:
        kept = self._kept
        if not kept.covariates:
            return np.zeros(0)
        weighed = True if kept.rule.given is None else kept.rule.given > 0
        weighted = Weighted(kept, kept.known & weighed)
        return estimate(weighted, weighted.coded, kept.guesses).beta
