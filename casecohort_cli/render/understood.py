"""What `check` understood of the follow-up and of each term's values."""

from collections.abc import Iterator, Mapping

from casecohort_cli.errors import counted, first_few
from casecohort_cli.render.numbers import significant, whole
from casecohort_cli.render.page import Grid
from casecohort_cli.results.preparation import FollowUpSummary, Understood, ValueSummary

_MOST_LEVELS_SHOWN = 12


def understood_parts(
    understood: Understood, unit: str | None, labels: Mapping[str, str]
) -> Iterator[str | Grid]:
    """`unit` is the time's, if it is known."""
    yield _follow_up(understood.follow_up, unit)
    numbers = [one for one in understood.values if not one.levels]
    if numbers:
        header = ("Among the sampled", "Smallest", "Median", "Largest", "Blank")
        yield Grid(header, [_range(one, labels) for one in numbers])
    for one in understood.values:
        if one.levels:
            yield _levels(one, labels)


def _follow_up(found: FollowUpSummary, unit: str | None) -> str:
    text = (
        f"Follow-up of {counted(found.rows, 'row')}{f', in {unit}' if unit else ''}: median "
        f"{significant(found.median)}, from {significant(found.shortest)} to "
        f"{significant(found.longest)}. The time scale runs from {found.first_entry:.4g} to "
        f"{found.last_exit:.4g}."
    )
    if found.person_time is None or found.event_rate is None:
        return text
    units = f"person-{unit}" if unit else "units of person-time"
    rate = significant(1000 * found.event_rate)
    return f"{text} In {whole(found.person_time)} {units}, the event rate is {rate} per 1,000."


def _named(one: ValueSummary, labels: Mapping[str, str]) -> str:
    return f"{one.name} ({labels[one.name]})" if one.name in labels else one.name


def _range(one: ValueSummary, labels: Mapping[str, str]) -> tuple[str, ...]:
    ends = ("" if end is None else f"{end:.5g}" for end in (one.smallest, one.median, one.largest))
    return (_named(one, labels), *ends, whole(one.blank))


def _levels(one: ValueSummary, labels: Mapping[str, str]) -> str:
    each = [f"{level.name} {level.rows:,} ({counted(level.cases, 'case')})" for level in one.levels]
    shown = first_few(each, most=_MOST_LEVELS_SHOWN)
    return f"Levels of {_named(one, labels)} among the sampled: {shown}; {one.blank:,} blank."
