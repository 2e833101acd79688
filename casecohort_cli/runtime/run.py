"""One variant with its data open, and the record of what was read and noticed."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

from casecohort_cli import __version__
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.results.design import Join
from casecohort_cli.results.fit import Provenance
from casecohort_cli.spec.paths import paths_in
from casecohort_cli.tables import Table


class Noticing(Protocol):
    """What a step returns."""

    @property
    def notices(self) -> tuple[Notice, ...]: ...


Returned = TypeVar("Returned", bound=Noticing)


class Run:
    """Steps return their notices, and an analysis keeps them here."""

    def __init__(self, table: Table, reader: ColumnReader) -> None:
        kept = reader.data.eligibility.kept
        self.table = table if kept is None else table.part(kept)  # on the reader's rows
        self.reader = reader
        self.variant = reader.variant
        self._noted: list[Notice] = []

    def noted(self, returned: Returned) -> Returned:
        """What a step returned, once its notices are kept."""
        self.note(returned.notices)
        return returned

    def note(self, notices: Iterable[Notice]) -> None:
        """Keep these notices."""
        self._noted += notices

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Of the files, the spec, the columns and the steps, in that order."""
        return (*self.table.notices, *self.variant.notices, *self.reader.data.notices, *self._noted)

    @property
    def stored_notices(self) -> tuple[Notice, ...]:
        """As a result keeps them: without rows, and with the spec's own names for its files."""
        return for_storing(notice.reworded(self.variant.as_written) for notice in self.notices)

    @property
    def joins(self) -> tuple[Join, ...]:
        """How each joined file met the cohort."""
        return tuple(
            Join(
                str(file.path),
                found.matched,
                found.cohort_unmatched,
                found.file_unmatched,
                found.repeats,
                found.repeated,
            )
            for found, file in zip(self.table.joins, self.variant.study.data.join, strict=True)
        )

    def provenance(self) -> Provenance:
        """The version, the resolved spec and each file's hash."""
        study = self.variant.study
        spec = study.model_dump(mode="json", exclude_none=True, exclude={"variants"})
        if study.calibration and study.calibration.auxiliary:
            spec["calibration"] = {"auxiliary": spec["calibration"]["auxiliary"]}
        written = {self.variant.resolve(path): str(path) for path in paths_in(study)}
        hashes = {
            written.get(path) or self.variant.as_written(path): sha
            for path, sha in self.table.hashes().items()
        }
        exclusions = self.reader.data.eligibility.steps or None
        return Provenance(__version__, spec, hashes, self.variant.name, exclusions)
