"""Sentences on how the raw files became the cohort."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from casecohort_cli.errors import counted
from casecohort_cli.render.lists import listed
from casecohort_cli.results.design import Flow
from casecohort_cli.results.preparation import Exclusion, Recoded, length_in_words

Section = Mapping[str, Any]
_REPEATS = {"mean": "their mean", "first": "the first", "last": "the last"}


def exclusions(steps: Sequence[Exclusion] | None, rows_read: int | None = None) -> Iterator[str]:
    """Who left, in order."""
    if not steps:
        return
    each = [f"{step.rows:,} for “{step.name}” ({step.condition})" for step in steps]
    total = sum(step.rows for step in steps)
    who = counted(total, "participant")
    if rows_read is not None:
        who = f"Of {counted(rows_read, 'participant')}, {total:,}"
    order = ", in this order" if len(steps) > 1 else ""
    yield f"{who} {'was' if total == 1 else 'were'} excluded{order}: {listed(each)}."


def cleaning(flow: Flow) -> Iterator[str]:
    """Repeated samples, and the cells that `columns` changed."""
    for join in flow.joins:
        if join.repeats and join.repeated:
            yield (
                f"For {counted(join.repeated, 'participant')} with several results in "
                f"{join.path}, {_REPEATS[join.repeats]} was used."
            )
    for column in dict.fromkeys(one.column for one in flow.recodings):
        changes = [_change(one) for one in flow.recodings if one.column == column]
        yield f"In {column}, {listed(changes)}."


def outcome(status: Section) -> str:
    """What makes a case."""
    if status.get("event_at"):
        return f"follow-up ending at {status['event_at']}"
    values = f" = {listed(status['event'], 'or')}" if status["event"] else ""
    return f"{status['column']}{values}"


def competing_event(status: Section) -> str | None:
    """What makes a competing event, if anything does."""
    if status.get("competing_at"):
        return f"follow-up ending at {status['competing_at']}"
    if status["competing"]:
        return f"{status['column']} = {listed(status['competing'], 'or')}"
    return None


def end_of_follow_up(time: Section) -> str:
    """The exit, or the earliest of several."""
    exits = [time["exit"]] if isinstance(time["exit"], str) else time["exit"]
    return f"the earliest of {listed(exits)}" if len(exits) > 1 else str(exits[0])


def window(time: Section, unit: str | None) -> Iterator[str]:
    """`lag` and `until`."""
    if time.get("lag"):
        yield (
            f"Follow-up began {length_in_words(time['lag'], unit)} after entry, so those who left "
            "before then were not in the model."
        )
    if time.get("until"):
        yield f"Follow-up was censored {length_in_words(time['until'], unit)} after entry."


def _change(recoded: Recoded) -> str:
    values = counted(recoded.rows, "value")
    were = "was" if recoded.rows == 1 else "were"
    if recoded.key == "below_limit":
        return f"{values} below the limit of detection {were} set to {recoded.becomes} times it"
    new = f"set to {recoded.becomes}" if recoded.becomes else "treated as missing"
    return f"{values} recorded as “{recoded.found}” {were} {new}"
