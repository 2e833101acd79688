"""How the raw files became the cohort, in the terminal's words."""

from collections.abc import Iterator, Sequence

from casecohort_cli.errors import counted
from casecohort_cli.render.numbers import whole
from casecohort_cli.render.page import Grid
from casecohort_cli.results.preparation import Exclusion, FollowUpWindow, Recoded, length_in_words


def exclusion_parts(steps: Sequence[Exclusion] | None) -> Iterator[Grid]:
    """A row for each step of `exclude`."""
    if not steps:
        return
    notes = [
        f"{step.name}: blank, and so not excluded, on {counted(step.undecided, 'row')}."
        for step in steps
        if step.undecided
    ]
    rows = [(f"{step.name} ({step.condition})", whole(step.rows)) for step in steps]
    yield Grid(("Excluded, in order", "Rows"), rows, notes=notes)


def exclusion_line(steps: Sequence[Exclusion]) -> str:
    """The same in one sentence."""
    return f"Excluded: {'; '.join(f'{step.name}, {step.rows:,}' for step in steps)}."


def recoding_lines(recodings: Sequence[Recoded]) -> Iterator[str]:
    """A sentence for each column whose cells `columns` changed."""
    for column in dict.fromkeys(one.column for one in recodings):
        changes = (_change(one) for one in recodings if one.column == column)
        yield f"In {column}: {'; '.join(changes)}."


def window_lines(window: FollowUpWindow | None) -> Iterator[str]:
    """What `lag` and `until` did."""
    if window and window.lag:
        lost = counted(window.cases_within_lag, "case")
        length = length_in_words(window.lag, window.unit)
        yield f"Follow-up starts {length} after entry, which leaves out {lost}."
    if window and window.until:
        lost = counted(window.cases_after_until, "later case")
        length = length_in_words(window.until, window.unit)
        yield f"Follow-up ends at most {length} after entry, which censors {lost}."


def _change(recoded: Recoded) -> str:
    rows = counted(recoded.rows, "row")
    if recoded.key == "below_limit":
        return f"{recoded.becomes} times the limit on {rows} below it"
    return f"{recoded.found} read as {recoded.becomes or 'missing'} on {rows}"
