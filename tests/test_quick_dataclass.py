"""The package's `dataclass` behaves as the standard one."""

import dataclasses

import pytest

from casecohort_cli import quick_dataclass


def observed(decorator, **options):
    @decorator(**options)
    class Point:
        x: int
        note: str = dataclasses.field(default="", compare=False, repr=False)

    one = Point(1)
    hashes = None if Point.__hash__ is None else hash(one) == hash(Point(1, "other"))
    return repr(one), one == Point(1, "other"), one == Point(2), one == (1,), hashes


@pytest.mark.parametrize("frozen", [False, True])
@pytest.mark.parametrize("eq", [False, True])
def test_printing_comparing_and_hashing(frozen, eq):
    expected = observed(dataclasses.dataclass, frozen=frozen, eq=eq)
    assert observed(quick_dataclass.dataclass, frozen=frozen, eq=eq) == expected
