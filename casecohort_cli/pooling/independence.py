"""Pooling takes its results to be of different people, and about one question."""

from collections.abc import Hashable, Iterator, Mapping
from itertools import combinations
from typing import Any

from casecohort_cli.errors import DataError, first_few
from casecohort_cli.notices import Notice
from casecohort_cli.results.fit import Provenance

# The keys that pick some of a file's people.
_SELECTING = ("subgroup", "exclude")


def check_independent(
    sources: Mapping[str, Provenance], numbers: Mapping[str, Hashable]
) -> Iterator[Notice]:
    """`numbers` are each result's estimates, which reveal a copy made from another file format."""
    sharing = []
    for (first, one), (second, other) in combinations(sources.items(), 2):
        same_file = _cohort_file(one) is not None and _cohort_file(one) == _cohort_file(other)
        if numbers[first] and numbers[first] == numbers[second]:
            raise DataError(
                f"{first} and {second} are the same result, which would count twice. Give it once."
            )
        if same_file and all(one.spec.get(key) == other.spec.get(key) for key in _SELECTING):
            raise DataError(
                f"{first} and {second} analyse the same people, from the same file, so they are "
                "not independent. Give one of them; `compare` sets such analyses side by side."
            )
        same_eligible = same_file and one.spec.get("exclude") == other.spec.get("exclude")
        if same_eligible and None in (one.spec.get("subgroup"), other.spec.get("subgroup")):
            raise DataError(
                f"Of {first} and {second}, one is a subgroup of the other, whose people would "
                "count twice. Give the whole, or else subgroups that do not overlap."
            )
        if same_file:
            sharing.append(f"{first} and {second}")
    if sharing:
        yield Notice(
            "pooled_from_one_file",
            f"Some results are of parts of one file ({first_few(sharing)}). They are taken as "
            "independent, so they must share no people. `subgroups` allows for a shared draw.",
        )


def spec_cautions(
    sources: Mapping[str, Provenance], pooled: Mapping[str, set[str]]
) -> Iterator[Notice]:
    """Where the specs part company. `pooled` has the terms that each result gives to the pool."""
    specs = {name: source.spec for name, source in sources.items()}
    adjusters = {
        name: ", ".join(sorted(set(_terms(spec)) - pooled[name])) or "nothing"
        for name, spec in specs.items()
    }
    if len(set(adjusters.values())) > 1:
        yield Notice(
            "pooled_adjusters_differ",
            f"The results adjust for different terms ({by_value(adjusters)}), so their hazard "
            "ratios may not mean the same.",
        )
    outcomes = {name: _outcome(spec["status"]) for name, spec in specs.items()}
    if len(set(outcomes.values())) > 1:
        yield Notice(
            "pooled_outcomes_differ",
            f"The results write their outcome differently ({by_value(outcomes)}). Check that it "
            "is the same one.",
        )
    follow_ups = {name: _follow_up(spec.get("time", {})) for name, spec in specs.items()}
    if len(set(follow_ups.values())) > 1:
        yield Notice(
            "pooled_follow_ups_differ",
            f"The results count time differently ({by_value(follow_ups)}), so their hazard ratios "
            "may not mean the same.",
        )


def by_value(values: Mapping[str, str]) -> str:
    """`a, b: this; c: that`."""
    holders: dict[str, list[str]] = {}
    for name, value in values.items():
        holders.setdefault(value, []).append(name)
    parts = [f"{first_few(names)}: {value}" for value, names in holders.items()]
    return "; ".join(parts[:6]) + ("; and so on" if len(parts) > 6 else "")


def _cohort_file(source: Provenance) -> str | None:
    return source.data.get(source.spec["data"]["path"])


def _terms(spec: Mapping[str, Any]) -> list[str]:
    return [*spec["model"]["phase_one"], *spec["model"]["phase_two"]]


def _outcome(status: Mapping[str, Any]) -> str:
    column = status.get("column") or status.get("event_at")
    events = " or ".join(sorted(map(str, status.get("event") or ())))
    return f"{column} = {events}" if events else str(column)


def _follow_up(time: Mapping[str, Any]) -> str:
    keys = ["with an `origin`" if time.get("origin") else "without an `origin`"]
    keys += [f"`{key}: {time[key]:g}`" for key in ("lag", "until") if time.get(key)]
    return ", ".join(keys)
