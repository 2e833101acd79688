"""One variant of a scan: the work that its markers share, then the markers, a block at a time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from casecohort_cli.columns.scope import Scope, Subset, Substituted
from casecohort_cli.columns.variables import Variable, from_series
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import CaseCohortError, DataError
from casecohort_cli.model.added_terms import AddedTerms, TermAdder
from casecohort_cli.model.fitting import estimator_of
from casecohort_cli.model.phase_two import PhaseTwo
from casecohort_cli.model.same_rows import read_shared_sample
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy, read_study
from casecohort_cli.notices import Notice
from casecohort_cli.runtime.run import Run
from casecohort_cli.scanning.block_fits import has_blocks
from casecohort_cli.scanning.marker_fits import Marker, MarkerTask
from casecohort_cli.scanning.marker_model import MarkerModel
from casecohort_cli.scanning.markers import MARKER, calibration_keys, find_markers, marker_term
from casecohort_cli.spec.expressions import parse_term
from casecohort_cli.spec.sections.inference import has_correction
from casecohort_cli.spec.study import Study
from casecohort_cli.tables import Column
from casecohort_cli.terms.covariates import read_covariate

# Plain numbers, a column that needed a closer look, its refusal, or None for a derived column.
_Read = Floats | Column | DataError | None

# Each is rows times markers. A block's arrays should stay in the processor's cache. A task is a
# fraction of a second's work, which is all that a kill can lose.
_BLOCK_CELLS = 200_000
_TASK_CELLS = 100_000
_BLOCKS_GAIN = 5  # about how many times as fast a marker is in a block
_MOST_IN_TASK = 128


class MarkerSource:
    """Reads and checks the study once, as `fit` does, and then each marker as further terms."""

    def __init__(self, run: Run) -> None:
        reader = run.reader
        spec = reader.spec
        self.run = run
        self.names = find_markers(reader)
        assert spec.scan is not None
        self._terms = spec.scan.terms
        study = run.noted(read_study(reader, later_keys=calibration_keys(reader, self.names)))
        self._phase_two = phase_two = study.phase_two
        self._adder = TermAdder(reader, study)
        self._scope = Subset(reader.data, phase_two.rows)
        self._try_terms()
        rows = reader.data.rows if study.calibration else len(phase_two.rows)
        in_blocks = has_blocks(phase_two) and _may_be_one_column(spec.scan.term)
        # Of one marker, in rows of a full fit.
        self.work = max(rows // _BLOCKS_GAIN, 1) if in_blocks else rows
        block_size = _block_size(rows) if in_blocks else 1
        usable = _usable_rows(run, study)
        start = _plain_coefficients(phase_two, usable)
        self.model = MarkerModel(phase_two, usable, spec.confidence, start, block_size)
        run.note(_cautions(spec, phase_two))
        # Taken now, so that no marker's own join them.
        self.notices = run.stored_notices
        self.recodings = reader.data.recodings

    def tasks(self, variant: str, wanted: range) -> Iterator[MarkerTask]:
        """The markers at these places, read as they are needed.

        A marker's last digits depend on the rest of its block. So a block is the same run of the
        whole scan's markers in every shard, and is fitted whole though only a part is wanted.
        """
        if not wanted:
            return
        block = self.model.block_size
        size = block * max(min(_MOST_IN_TASK, _TASK_CELLS // self.work) // block, 1)
        first = wanted.start // block * block
        names = self.names[first : math.ceil(wanted.stop / block) * block]
        markers = map(self._marker, names, self._columns(names, size))
        for start in range(first, wanted.stop, size):
            own = range(wanted.start - start, wanted.stop - start)
            yield MarkerTask(variant, list(islice(markers, size)), own)

    def _columns(self, names: Sequence[str], size: int) -> Iterator[_Read]:
        derive = self.run.reader.data.derive
        given = [name for name in names if name not in derive]
        blocks = self.run.table.matrices(given, self._phase_two.rows, size)
        columns = (
            block.judged.get(place, values)
            for block in blocks
            for place, values in enumerate(block.values.T)
        )
        return (None if name in derive else next(columns) for name in names)

    def _marker(self, name: str, column: _Read) -> Marker:
        try:
            if isinstance(column, DataError):
                raise column
            recodings = column.recodings if isinstance(column, Column) else ()
            return Marker(name, self._read(name, column), sum(one.count for one in recodings))
        except CaseCohortError as error:
            return Marker(name, self.run.variant.as_written(error.text))

    def _read(self, name: str, column: Floats | Column | None) -> AddedTerms:
        data = self.run.reader.data
        of_column: Sequence[Notice] = ()
        if column is None or data.is_id(name):
            variable = self._scope.get(name)
            of_column = data.notices_of(data.inputs([name]))
        elif isinstance(column, Column):
            variable = from_series(column.values, column.labels, column.order)
            of_column = column.notices
        else:
            variable = Variable(column)
        terms = {key: marker_term(term, name) for key, term in self._terms.items()}
        added = self._adder.read(terms, self._with(name, variable), self._aliases(name))
        notices = (
            one.reworded(self.run.variant.as_written) for one in (*of_column, *added.notices)
        )
        return replace(added, notices=tuple(notices))

    def _with(self, name: str, variable: Variable) -> Scope:
        return Substituted(self._scope, {name: variable}, {})

    def _aliases(self, name: str) -> dict[str, str]:
        return {term: marker_term(term, name) for term in self._terms.values()} | {MARKER: name}

    def _try_terms(self) -> None:
        """A fault of the spec would fail every marker, so it stops the scan before it starts."""
        name = self.names[0]
        scope = self._with(name, Variable(np.ones(len(self._phase_two.rows))))
        for key, written in self._terms.items():
            term = marker_term(written, name)
            if "'" in term or '"' in term:  # a comparison with text needs the real levels
                continue
            covariate = read_covariate(self.run.reader, key, term, scope)
            self._adder.guess(covariate, self._aliases(name))


def _cautions(spec: Study, phase_two: PhaseTwo) -> Iterator[Notice]:
    if spec.risk and spec.risk.profiles:
        yield Notice("risk_unused", "A scan gives hazard ratios alone. For risks, use `fit`.")
    estimator = phase_two.estimator
    if spec.inference is None and not has_correction(estimator):
        yield Notice(
            "scan_unchecked",
            f"`estimator: {estimator.name}` has no small-sample correction, so small p values are "
            "not checked, and those of skewed or rare markers may be too small. `inference: wald` "
            "keeps them without this warning.",
        )


def _usable_rows(run: Run, study: CheckedStudy) -> Bools:
    """The rows of phase two that any marker may have."""
    given = study.phase_two.phase_three.given
    usable = np.ones(len(study.phase_two.rows), dtype=bool) if given is None else given > 0
    if study.spec.same_rows:
        usable &= read_shared_sample(run.table, run.reader, study).analysed
    return usable


def _plain_coefficients(phase_two: PhaseTwo, usable: Bools) -> Floats:
    """Of the model without a marker. A fault in that model stops the scan before it starts."""
    if not phase_two.covariates:
        return np.zeros(0)
    null = AnalysisSample(phase_two, known=usable)
    return estimator_of(null).fit(null, None, slice(None)).beta


def _may_be_one_column(terms: Sequence[str]) -> bool:
    transforms = {factor.transform for factor in parse_term(terms[0])}
    return len(terms) == 1 and not transforms & {"spline", "quantiles"}


def _block_size(rows: int) -> int:
    """A power of two, as the loops over a block's columns then run fastest."""
    return next((size for size in (32, 16, 8) if size * rows <= _BLOCK_CELLS), 4)
