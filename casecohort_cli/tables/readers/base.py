"""What every reader provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import field
from typing import TYPE_CHECKING

import numpy as np
import polars as pl
from numpy.typing import NDArray

from casecohort_cli.errors import CaseCohortError, DataError
from casecohort_cli.notices import Notice
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.tables.cells.marks import Marks
from casecohort_cli.tables.records import Annotation

if TYPE_CHECKING:
    from casecohort_cli.tables.readers.content import Content


@dataclass(frozen=True)
class Stored:
    """A column as the file holds it."""

    values: pl.Series
    labels: Mapping[float, str] = field(default_factory=dict)
    ordered: bool = True  # whether an Enum is a factor, or only a compact form of text
    notices: tuple[Notice, ...] = ()
    refusal: str = ""  # why the column may not be used, to follow its name


class Reader(ABC):
    """`height` and `place` hold from the first `read`, which also checks the file's shape."""

    header: Sequence[str]
    height: int
    notices: tuple[Notice, ...] = ()
    marks = Marks()
    # Whether the format types its columns, so that a numeric id cannot keep leading zeros.
    typed: bool = True
    gives_matrices = False  # whether the format can hold nothing but plain numbers beside its id
    own_id: str | None = None  # the id column, in a format that fixes it
    # A pass over most formats skips through the whole file, so it is as wide as memory allows.
    cells_in_a_pass = 36_000_000

    @abstractmethod
    def read(self, indices: Sequence[int]) -> list[Stored]:
        """The columns at these places in the header, which are distinct and ascending."""

    def verbatim(self, index: int) -> pl.Series:
        """A column before any guess that it holds numbers."""
        return self.read([index])[0].values

    def matrix(self, indices: Sequence[int], rows: NDArray[np.intp]) -> NDArray[np.float64]:
        """These rows and columns, in any order, with NaN for a blank. See `gives_matrices`."""
        raise NotImplementedError

    def label(self, index: int) -> str | None:
        """The description of a column that the file stores beside its name."""
        return None

    def annotation(self, index: int) -> Annotation:
        """What the file says of a column as a marker."""
        return Annotation()

    def companions(self) -> Sequence["Content"]:
        """Other files that were read with this one."""
        return ()

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"row {row + 1}"

    def cell_place(self, row: int, index: int) -> str:
        """Where a cell is, in a layout that does not keep a person's cells in one row."""
        return self.place(row)

    def header_place(self) -> str:
        return "the header"


@contextmanager
def unreadable(name: str, kind: str) -> Iterator[None]:
    """The libraries meet a damaged file with errors of every class, and with Rust panics."""
    try:
        yield
    except CaseCohortError:
        raise
    except Exception as error:
        raise damaged(name, kind, str(error).strip().split("\n")[0][:120]) from error
    except BaseException as error:
        # Each Rust library defines a panic class of its own and need not export it.
        if type(error).__name__ != "PanicException":
            raise
        raise damaged(name, kind, "") from error


def damaged(name: str, kind: str, reason: str) -> DataError:
    """The reason is printed but not stored, since a library's may quote a cell."""
    because = f" ({reason})" if reason else ""
    problem = f"{name}: cannot be read as {kind}"
    remedy = "It may be truncated or damaged: copy or export it again."
    return DataError(f"{problem}. {remedy}", f"{problem}{because}. {remedy}")


def at_line(name: str, line: int, problem: str, remedy: str, cells: str = "") -> DataError:
    """An error about one line of a text file. Its number and `cells` are only printed."""
    shown = f": {cells!r}" if cells else ""
    return DataError(
        f"{name}: a line {problem}. {remedy}", f"{name}: line {line} {problem}{shown}. {remedy}"
    )
