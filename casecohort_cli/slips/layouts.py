"""Files that were prepared for another method, or that hold a person on several rows."""

from collections.abc import Iterator, Sequence

import numpy as np

from casecohort_cli.cohort.window import Followed
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.engine.arrays import Bools, Floats, median
from casecohort_cli.errors import DataError, counted
from casecohort_cli.notices import Notice
from casecohort_cli.terms.covariates import Covariate

_FEWEST_CASES = 8
_FEWEST_PAIRS = 10
_ENOUGH_FOR_A_MEDIAN = 5000
_ENOUGH_WITH_AN_ID = 30_000
_MOST_COLUMNS_IN_KEY = 8
_ONE_ROW_EACH = (
    "That would make the variance too small. Give one row for each person, from first entry to "
    "last exit."
)


def refuse_prentice_entry(reader: ColumnReader, whole: Followed, drawn: Bools | None) -> None:
    """Other programs get Prentice's weights from cases that enter just before their event."""
    times = whole.times
    if times.entry is None:
        return
    case = whole.outcome.case & whole.inside
    suspects = case
    if drawn is not None:
        # An estimator whose risk sets hold only the subcohort never uses the others' entry.
        suspects = case & (drawn if reader.spec.model.traits.needs_marked_cases else ~drawn)

    def lengths(rows: Bools) -> Floats:
        places = np.flatnonzero(rows)
        places = places[:: len(places) // _ENOUGH_FOR_A_MEDIAN + 1]
        assert times.entry is not None
        return np.asarray(times.exit[places] - times.entry[places])

    of_non_cases = lengths(whole.inside & ~case)
    if np.count_nonzero(suspects) < _FEWEST_CASES or not len(of_non_cases):
        return
    most = 0.5 if drawn is None else 0.9
    if _are_instants(lengths(suspects), most, lengths(case & ~suspects), of_non_cases):
        raise DataError(
            f"{reader.file}: by {reader.spec.time.entry!r}, cases enter just before their event, "
            "as in a file prepared for Prentice's method. Here the weights do that work, and this "
            "entry would bias the hazard ratios. Give the true start of follow-up as `time.entry`, "
            "or remove that key if it is 0 for everyone."
        )


def _are_instants(suspects: Floats, most: float, other_cases: Floats, non_cases: Floats) -> bool:
    """Whether the share `most` of these follow-ups is too short, or too alike, to be real."""
    short = np.interp(most, np.linspace(0, 1, len(suspects)), np.sort(suspects))
    alike = np.isclose(suspects, median(suspects), rtol=0.01, atol=0).mean() >= most
    if short < (0.02 if alike else 0.002) * median(non_cases):
        return True
    # Where the disease itself strikes early, the other cases show it too.
    if len(other_cases) < 3:
        return False
    return bool(short < (0.34 if alike else 0.05) * median(other_cases))


def repeated_people(
    reader: ColumnReader, whole: Followed, drawn: Bools | None, covariates: Sequence[Covariate]
) -> Iterator[Notice]:
    """Follow-up split over several rows, or copied to them. An id that repeats is found earlier."""
    ended = whole.outcome.case | whole.outcome.competing
    rows = np.flatnonzero(whole.inside if drawn is None else whole.inside & (drawn | ended))
    has_id = reader.spec.id is not None
    if has_id:  # only row numbers in its place could hide a split, so a part will do
        rows = rows[:_ENOUGH_WITH_AN_ID]
    exit = whole.times.exit[rows]
    if not has_id and _come_in_copies(exit[ended[rows]]):
        yield _doubt(reader, "the events' times come in equal sets")
    if whole.times.entry is None:
        return
    entry = whole.times.entry[rows]
    goes_on = ~ended[rows]
    columns = [values for covariate in covariates for values in covariate.values]
    # One number for each row's covariates, so that times can be matched within them.
    person = np.zeros(len(rows))
    for place, values in enumerate(columns[:_MOST_COLUMNS_IN_KEY]):
        person += np.nan_to_num(values[rows], posinf=0, neginf=0) * np.sqrt(np.pi + place)

    continued = _continuations(entry + person, (exit + person)[goes_on]) if person.any() else 0
    if continued and not has_id:
        raise DataError(
            f"{reader.file}: follow-up seems to be split over several rows for the same person. "
            f"{counted(continued, 'row')} start just where another with the same covariates "
            f"stops. {_ONE_ROW_EACH} If each row is a different person, name their `id`."
        )
    by_time = not has_id and (_continuations(entry, exit[goes_on]) or _run_on(entry, exit))
    if continued or by_time:
        yield _doubt(reader, "many rows start just where another stops")


def _doubt(reader: ColumnReader, sign: str) -> Notice:
    text = f"In {reader.file}, {sign}, as if one person had several rows. {_ONE_ROW_EACH}"
    return Notice("person_on_several_rows", text)


def _continuations(starts: Floats, stops: Floats) -> int:
    """How many starts meet just one stop, or 0 if chance would explain them.

    By chance, a start meets a stop no more often than two starts or two stops meet each other.
    """
    start_values, start_counts = np.unique(starts, return_counts=True)
    stop_values, stop_counts = np.unique(stops, return_counts=True)
    lone_starts = start_values[start_counts == 1]
    met = len(np.intersect1d(lone_starts, stop_values[stop_counts == 1], assume_unique=True))
    by_chance = np.count_nonzero(start_counts == 2) + np.count_nonzero(stop_counts == 2)
    return met if met > 2 * by_chance + _FEWEST_PAIRS else 0


def _run_on(entry: Floats, exit: Floats) -> bool:
    """Whether rows often start where the row above stops, and seldom the other way round."""
    downwards = np.count_nonzero(entry[1:] == exit[:-1])
    upwards = np.count_nonzero(entry[:-1] == exit[1:])
    return bool(downwards > 0.2 * len(entry) and downwards > 3 * upwards + _FEWEST_PAIRS)


def _come_in_copies(times: Floats) -> bool:
    """Whether nearly every value occurs the same number of times, and more than once."""
    counts = np.unique(times, return_counts=True)[1]
    if len(counts) < _FEWEST_PAIRS:
        return False
    copies = np.bincount(counts).argmax()
    return bool(copies > 1 and (counts == copies).mean() > 0.8)
