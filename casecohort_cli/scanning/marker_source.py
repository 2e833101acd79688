"""One variant of a scan: the work that its markers share, then the markers, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.scope import Scope, Subset, Substituted
from casecohort_cli.columns.variables import Variable, from_series
from casecohort_cli.engine.arrays import Floats
from casecohort_cli.errors import CaseCohortError, DataError
from casecohort_cli.model.added_terms import AddedTerm, TermAdder
from casecohort_cli.model.fitting import fit_model
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import read_study
from casecohort_cli.notices import Notice
from casecohort_cli.runtime.run import Run
from casecohort_cli.scanning.marker_fits import Marker, MarkerModel
from casecohort_cli.scanning.markers import MARKER, calibration_keys, find_markers, marker_term
from casecohort_cli.tables import Column
from casecohort_cli.terms.covariates import read_covariate

# A block's rows times markers: a fraction of a second's work, which is all that a kill can lose.
_BLOCK_CELLS = 100_000
_MOST_IN_BLOCK = 100
_KEY = ("scan", "term")


class MarkerSource:
    """Reads and checks the study once, as `fit` does, and then each marker as one more term."""

    def __init__(self, run: Run) -> None:
        reader = run.reader
        spec = reader.spec
        self.run = run
        self.names = find_markers(reader)
        assert spec.scan is not None
        self._term = spec.scan.term
        study = run.noted(read_study(reader, later_keys=calibration_keys(reader, self.names)))
        self._phase_two = study.phase_two
        self._adder = TermAdder(reader, study)
        self._scope = Subset(reader.data, self._phase_two.rows)
        self.rows_fitted = reader.data.rows if study.calibration else len(self._phase_two.rows)
        self._try_term()
        self.model = MarkerModel(self._phase_two, spec.confidence, self._start())
        if spec.risk and spec.risk.profiles:
            text = "A scan gives hazard ratios alone. For risks, use `fit`."
            run.note([Notice("risk_unused", text)])
        # Taken now, so that no marker's own notices join them.
        self.notices = run.stored_notices

    def blocks(self, names: Sequence[str]) -> Iterator[list[Marker]]:
        """These markers, read as they are needed."""
        size = max(1, min(_MOST_IN_BLOCK, _BLOCK_CELLS // self.rows_fitted))
        derive = self.run.reader.data.derive
        given = [name for name in names if name not in derive]
        blocks = self.run.table.blocks(given, self._phase_two.rows, size)
        columns = (column for block in blocks for column in block)
        for start in range(0, len(names), size):
            block = names[start : start + size]
            yield [self._marker(name, None if name in derive else next(columns)) for name in block]

    def _marker(self, name: str, column: Column | DataError | None) -> Marker:
        try:
            if isinstance(column, DataError):
                raise column
            return Marker(name, self._read(name, column))
        except CaseCohortError as error:
            return Marker(name, self.run.variant.as_written(error.text))

    def _read(self, name: str, column: Column | None) -> AddedTerm:
        data = self.run.reader.data
        if column is None or data.is_id(name):
            variable = self._scope.get(name)
            of_column = data.notices_of(data.inputs([name]))
        else:
            variable = from_series(column.values, column.labels)
            of_column = column.notices
        term = marker_term(self._term, name)
        added = self._adder.read(_KEY, term, self._with(name, variable), self._aliases(name))
        notices = (
            one.reworded(self.run.variant.as_written) for one in (*of_column, *added.notices)
        )
        return replace(added, notices=tuple(notices))

    def _with(self, name: str, variable: Variable) -> Scope:
        return Substituted(self._scope, {name: variable}, {})

    def _aliases(self, name: str) -> dict[str, str]:
        return {self._term: marker_term(self._term, name), MARKER: name}

    def _try_term(self) -> None:
        """A fault of the spec would fail every marker, so it stops the scan before it starts."""
        name = self.names[0]
        term = marker_term(self._term, name)
        if "'" in term or '"' in term:  # a comparison with text needs the real levels
            return
        ones = Variable(np.ones(len(self._phase_two.rows)))
        covariate = read_covariate(self.run.reader, _KEY, term, self._with(name, ones))
        self._adder.guess(covariate, self._aliases(name))

    def _start(self) -> Floats:
        """The coefficients of the model without a marker."""
        phase_two = self._phase_two
        if not phase_two.covariates:
            return np.zeros(0)
        given = phase_two.phase_three.given
        weighed = None if given is None else given > 0
        return fit_model(AnalysisSample(phase_two, known=weighed)).beta
