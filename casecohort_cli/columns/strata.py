"""Rows grouped by the levels of some columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import DataError, first_few, nearest
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.fields import ALL

# Up to this many levels, a comparison for each is quicker than a sort or a weighted count.
_FEW = 8


@dataclass(frozen=True)
class Strata:
    """Only strata that occur are listed. Rows that were not grouped sit in the first."""

    index: Ints  # each row's stratum
    codes: tuple[tuple[float, ...], ...]  # of each stratum, by column
    domains: tuple[Domain, ...]  # of each column

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def names(self) -> list[str]:
        """Such as `1/east`, as a spec writes them."""
        return ["/".join(map(Domain.name, self.domains, codes)) or ALL for codes in self.codes]

    def take(self, rows: Ints) -> "Strata":
        """The same strata, seen on these rows alone."""
        return replace(self, index=self.index[rows])

    def count(self, rows: Bools | Floats) -> Floats:
        """The number of marked rows, or the sum of weights, in each stratum."""
        if rows.dtype == bool and len(self) <= _FEW:
            counts = [np.count_nonzero(np.logical_and(rows, own)) for own in self._rows_of_each]
            return np.array(counts, dtype=float)
        return np.bincount(self.index, rows, len(self)).astype(float)

    @cached_property
    def _rows_of_each(self) -> list[Bools]:
        return [self.index == stratum for stratum in range(len(self))]

    def find(self, key: str) -> int | None:
        """The stratum that a key such as `1/east` names."""
        parts = key.split("/") if len(self.domains) > 1 else [key]
        if len(parts) == len(self.domains):
            codes = tuple(map(Domain.code, self.domains, map(str.strip, parts)))
            if codes in self.codes:
                return self.codes.index(codes)
        names = self.names
        return names.index(key) if key in names else None

    def listing(self, chosen: Bools) -> str:
        """`the stratum 'a'`, `the strata 'a', 'b'`, or `the cohort` if there are none."""
        if not self.domains:
            return "the cohort"
        names = [name for name, wanted in zip(self.names, chosen, strict=True) if wanted]
        return f"the {'stratum' if len(names) == 1 else 'strata'} {first_few(names, repr)}"


def one_stratum(rows: int) -> Strata:
    """All the rows together."""
    return Strata(np.zeros(rows, dtype=np.intp), ((),), ())


def group(variables: Sequence[Variable], rows: Bools) -> Strata:
    """A stratum for each combination of levels that occurs on the marked rows."""
    index = np.zeros(int(rows.sum()), dtype=np.intp)
    everyone = len(index) == len(rows)
    codes: list[tuple[float, ...]] = [()]
    if len(index):
        for variable in variables:
            chosen = variable if everyone else variable.take(np.flatnonzero(rows))
            levels = chosen.levels()
            place = _places(chosen.values, levels)
            if len(codes) == 1:  # then every level makes a stratum
                cells = list(range(len(levels)))
                index = place
            else:
                cells, index = _renumber(index * len(levels) + place, len(codes) * len(levels))
            codes = [(*codes[cell // len(levels)], levels[cell % len(levels)]) for cell in cells]
    everywhere = index
    if not everyone:
        everywhere = np.zeros(len(rows), dtype=np.intp)
        everywhere[rows] = index
    return Strata(everywhere, tuple(codes), tuple(variable.domain for variable in variables))


def _places(values: Floats, levels: Sequence[float]) -> Ints:
    """Of each value among the levels."""
    if len(levels) > _FEW:
        order = np.argsort(levels)
        return order[np.searchsorted(np.array(levels)[order], values)]
    place = np.zeros(len(values), dtype=np.int8)
    for number, level in enumerate(levels[1:], start=1):
        place += (values == level) * np.int8(number)
    return place.astype(np.intp)


def _renumber(cell: Ints, possible: int) -> tuple[list[int], Ints]:
    """The cells that occur, and each row's place among them; by counting when that is cheap."""
    if possible > len(cell):
        cells, index = np.unique(cell, return_inverse=True)
        return cells.tolist(), index
    occurs = np.bincount(cell, minlength=possible) > 0
    return np.flatnonzero(occurs).tolist(), (np.cumsum(occurs) - 1)[cell]


def read_strata(reader: ColumnReader, key: KeyPath, texts: Sequence[str], rows: Bools) -> Strata:
    """The strata that the spec lists at `key`. Each column must be known on the marked rows."""
    variables = []
    for place, text in enumerate(texts):
        variable = reader.complete((*key, place), text, rows)
        if variable.domain.identifies:
            problem = f"{text!r} is the id, so each person would be a stratum. Name another column."
            raise reader.variant.error((*key, place), problem)
        variables.append(variable)
    return group(variables, rows)


def read_sizes(
    reader: ColumnReader, key: KeyPath, given: Mapping[str, float], strata: Strata
) -> Floats:
    """A size for each stratum, no more and no fewer."""
    sizes = np.full(len(strata), np.nan)
    place = reader.variant.place(key)
    for name, size in given.items():
        found = strata.find(name)
        if found is None and name != ALL:
            advice = nearest(name, strata.names)
            raise DataError(f"{place}: no row is in the stratum {name!r}. {advice}")
        if found is not None:
            if not np.isnan(sizes[found]):
                raise DataError(f"{place}: two sizes name the stratum {name!r}. Keep one.")
            sizes[found] = size
    if np.isnan(sizes).any():
        raise DataError(
            f"{place}: there is no size for {strata.listing(np.isnan(sizes))}. "
            f"Give one for each stratum, as in {{{strata.names[0]}: 100, ...}}."
        )
    return sizes
