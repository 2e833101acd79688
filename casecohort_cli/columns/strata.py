"""Rows grouped by the levels of some columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from casecohort_cli.columns.reader import Columns
from casecohort_cli.columns.variables import Domain, Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.errors import DataError, first_few, nearest
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.study import ALL


@dataclass(frozen=True)
class Strata:
    """Only strata that occur are listed. Rows that were not grouped sit in the first."""

    index: Ints
    codes: tuple[tuple[float, ...], ...]  # of each stratum, by column
    domains: tuple[Domain, ...]

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def names(self) -> list[str]:
        return ["/".join(map(Domain.name, self.domains, codes)) or ALL for codes in self.codes]

    def take(self, rows: Ints) -> "Strata":
        return replace(self, index=self.index[rows])

    def count(self, rows: Bools | Floats) -> Floats:
        return np.bincount(self.index, rows, len(self)).astype(float)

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


def group(variables: Sequence[Variable], rows: Bools) -> Strata:
    index, codes = np.zeros(int(rows.sum()), dtype=np.intp), [tuple[float, ...]()]
    for variable in variables if len(index) else ():
        levels = variable.levels(rows)
        order = np.argsort(levels)
        place = order[np.searchsorted(np.array(levels)[order], variable.values[rows])]
        cells, index = _renumber(index * len(levels) + place, len(codes) * len(levels))
        codes = [(*codes[cell // len(levels)], levels[cell % len(levels)]) for cell in cells]
    everywhere = np.zeros(len(rows), dtype=np.intp)
    everywhere[rows] = index
    return Strata(everywhere, tuple(codes), tuple(variable.domain for variable in variables))


def _renumber(cell: Ints, possible: int) -> tuple[list[int], Ints]:
    """The cells that occur, and each row's place among them; by counting when that is cheap."""
    if possible > len(cell):
        cells, index = np.unique(cell, return_inverse=True)
        return cells.tolist(), index
    occurs = np.bincount(cell, minlength=possible) > 0
    return np.flatnonzero(occurs).tolist(), (np.cumsum(occurs) - 1)[cell]


def read_strata(columns: Columns, key: KeyPath, texts: Sequence[str], rows: Bools) -> Strata:
    variables = [columns.complete((*key, place), text, rows) for place, text in enumerate(texts)]
    return group(variables, rows)


def read_sizes(columns: Columns, key: KeyPath, given: Mapping[str, int], strata: Strata) -> Floats:
    """A size for each stratum, no more and no fewer."""
    sizes = np.full(len(strata), np.nan)
    place = columns.variant.place(key)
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
