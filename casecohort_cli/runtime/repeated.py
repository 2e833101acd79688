"""The notices of one analysis run many times, as on each imputation or in each subgroup."""

from collections.abc import Iterator, Mapping, Sequence

from casecohort_cli.errors import counted
from casecohort_cli.notices import Notice


def said_once(by_run: Mapping[str, Sequence[Notice]], noun: str) -> Iterator[Notice]:
    """What every run says, as it stands. Of the rest, one notice for each code.

    That one is in the words of the first run to give it, after the run's name and a count of the
    others. `noun` is what a run is called.
    """
    runs = list(by_run.values())
    shared = [notice for notice in runs[0] if all(notice in run for run in runs)] if runs else []
    yield from shared
    by_code: dict[str, dict[str, Notice]] = {}
    for name, notices in by_run.items():
        for notice in notices:
            if notice not in shared:
                by_code.setdefault(notice.code, {}).setdefault(name, notice)
    for said in by_code.values():
        name, notice = next(iter(said.items()))
        if len(said) > 1:
            name += f" (and likewise {counted(len(said) - 1, f'other {noun}')})"
        yield notice.reworded(f"{name}: ".__add__)
