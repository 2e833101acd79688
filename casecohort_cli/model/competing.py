"""The competing event's own terms, for the same rows and weights as the model's."""

from collections.abc import Iterator
from contextlib import contextmanager

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools, Ints
from casecohort_cli.errors import FitError, Problems
from casecohort_cli.terms.covariates import Covariate, check_usable, read_covariate

MEND_BLANKS = (
    "Fill it in, or let the other rows stand for these: "
    "`phase_three: {{measured: not missing({})}}`."
)


def read_competing_terms(reader: ColumnReader) -> tuple[Covariate, ...] | None:
    """Those under `model.competing`. None if the competing event has the model's terms."""
    terms = reader.spec.model.competing
    if terms is None:
        return None
    problems = Problems()
    found = []
    for place, term in enumerate(terms):
        with problems.gather():
            found.append(read_covariate(reader, ("model", "competing", place), term))
    problems.settle()
    return tuple(found)


def require_values(reader: ColumnReader, covariate: Covariate, present: Bools, rows: Ints) -> None:
    """A term outside the model must be known on the `present` ones of these `rows` of the file."""
    reader.reject(
        reader.spread(present & ~covariate.known, rows),
        f"{covariate.name!r} is blank, though the row is analysed,",
        MEND_BLANKS.format(covariate.sources[0]),
    )
    check_usable(reader, covariate, present, rows)


@contextmanager
def in_competing_model() -> Iterator[None]:
    """Say which of the two models an error is about."""
    try:
        yield
    except FitError as error:
        raise error.reworded(
            lambda text: (
                f"In the model for the competing event: {text} "
                "`model.competing` lists that model's own terms."
            )
        ) from None
