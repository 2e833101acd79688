"""A stacked file, read once, as one run for each imputation."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from casecohort_cli.columns.opening import open_columns
from casecohort_cli.engine.arrays import Ints
from casecohort_cli.errors import CaseCohortError, SpecError
from casecohort_cli.imputation.rows import ORIGINAL, rows_by_imputation
from casecohort_cli.notices import Notice, for_storing
from casecohort_cli.results.design import Imputed
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.runtime.log import warn
from casecohort_cli.runtime.repeated import said_once
from casecohort_cli.runtime.run import Run
from casecohort_cli.spec.load import Variant
from casecohort_cli.tables import Table

Done = TypeVar("Done")


class Stack:
    """`runs` has an ordinary `Run` for each imputation, by its number."""

    def __init__(self, table: Table, variant: Variant) -> None:
        self.variant = variant
        self._table = table
        rows = rows_by_imputation(table, variant)
        self._original_rows = rows.pop(ORIGINAL, None)
        self._noted: list[Notice] = []
        self.runs: dict[int, Run] = {}
        for number, own in rows.items():
            with _blaming(number):
                self.runs[number] = self._open(own)

    @property
    def first(self) -> Run:
        """The run of the first imputation, which stands for all in what they share."""
        return next(iter(self.runs.values()))

    @property
    def original(self) -> Run | None:
        """The data before imputation, if the file has them. Its rows may be in another order."""
        return None if self._original_rows is None else self._open(self._original_rows)

    @property
    def summary(self) -> Imputed:
        """As a result describes the imputations."""
        return Imputed(self.variant.study.imputation or "", len(self.runs))

    def each(self, step: Callable[[Run], Done]) -> list[Done]:
        """Do a step on every imputation. An error says which it was in."""
        done = []
        for number, run in self.runs.items():
            with _blaming(number):
                done.append(step(run))
        return done

    def note(self, notices: Iterable[Notice]) -> None:
        """Keep notices that are about the whole stack."""
        self._noted += notices

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Those of the runs, each said once, and then the stack's own."""
        by_run = {f"Imputation {number}": run.notices for number, run in self.runs.items()}
        return (*said_once(by_run, "imputation"), *self._noted)

    @property
    def stored_notices(self) -> tuple[Notice, ...]:
        """As a result keeps them."""
        return for_storing(notice.reworded(self.variant.as_written) for notice in self.notices)

    def _open(self, rows: Ints) -> Run:
        part = self._table.part(rows)
        return Run(part, open_columns(part, self.variant))


@contextmanager
def open_imputations(inputs: Inputs, variant: Variant, label: str | None = None) -> Iterator[Stack]:
    """As `Inputs.open`, for a variant that has the key `imputation`."""
    stack = None
    of_error: tuple[Notice, ...] = ()
    try:
        stack = Stack(inputs.table(variant), variant)
        yield stack
    except CaseCohortError as error:
        of_error = error.notices
        raise
    finally:
        warn([*(stack.notices if stack else variant.notices), *of_error], label)


@contextmanager
def _blaming(number: int) -> Iterator[None]:
    """A fault in the spec is the same in every imputation, and so names none."""
    try:
        yield
    except SpecError:
        raise
    except CaseCohortError as error:
        raise error.reworded(lambda text: f"Imputation {number}: {text}") from None
