"""Every check for slips, on as much of a study as could be read."""

from collections.abc import Sequence

from casecohort_cli.cohort.cohort import Cohort
from casecohort_cli.cohort.outcome import Outcome
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.errors import Problems
from casecohort_cli.notices import Notice, collecting
from casecohort_cli.slips.eligibility import exclusions_of_blanks
from casecohort_cli.slips.event_dates import event_date_slips
from casecohort_cli.slips.layouts import refuse_prentice_entry, repeated_people
from casecohort_cli.slips.members import marked_as_drawn
from casecohort_cli.slips.outcome import outcome_slips
from casecohort_cli.slips.times import time_slips
from casecohort_cli.terms.covariates import Covariate


def find_slips(
    reader: ColumnReader,
    outcome: Outcome,
    cohort: Cohort | None,
    covariates: Sequence[Covariate],
    is_drawn: bool = True,
) -> list[Notice]:
    """The doubts, or one error for all that is surely wrong.

    None of this needs the design, whose own errors a slip often explains. Unless `is_drawn`,
    there is no sample yet.
    """
    drawn = marked_as_drawn(reader) if is_drawn else None
    problems = Problems()
    with collecting() as notices:
        notices += exclusions_of_blanks(reader)
        with problems.gather():
            notices += outcome_slips(reader, outcome, drawn, covariates)
        if cohort is not None:
            whole = cohort.before_window
            notices += time_slips(reader, whole)
            notices += event_date_slips(reader, whole)
            with problems.gather():
                refuse_prentice_entry(reader, whole, drawn)
            with problems.gather():
                notices += repeated_people(reader, whole, drawn, covariates)
        problems.settle()
    return notices
