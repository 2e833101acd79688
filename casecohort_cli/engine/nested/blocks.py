"""A large symmetric matrix whose entries lie near its diagonal, held as blocks of rows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints

BLOCK = 128
# 256 MiB. Blocks beyond it are worked out again for each product.
_MOST_KEPT = 2**25


class SymmetricBlocks:
    """Row i is 0 from column `ends[i]` on.

    `block(first, end)` gives up to `BLOCK` rows from `first`, in the columns first..end−1.
    """

    def __init__(self, ends: Ints, block: Callable[[int, int], Floats]) -> None:
        self._block = block
        self._spans = [
            (first, int(ends[first : first + BLOCK].max())) for first in range(0, len(ends), BLOCK)
        ]
        self._kept: dict[int, Floats] = {}
        self._room = _MOST_KEPT

    def times(self, values: Floats) -> Floats:
        """The product of (k, rows) values with the matrix."""
        product = np.zeros(values.shape)
        for first, end in self._spans:
            block = self._kept_or_new(first, end)
            after = first + len(block)
            product[:, first:after] += values[:, first:end] @ block.T
            product[:, after:end] += values[:, first:after] @ block[:, len(block) :]
        return product

    def _kept_or_new(self, first: int, end: int) -> Floats:
        if first in self._kept:
            return self._kept[first]
        block = self._block(first, end)
        if block.size <= self._room:
            self._kept[first] = block
            self._room -= block.size
        return block

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own blocks faster than it would receive them."""
        return self.__dict__ | {"_kept": {}, "_room": _MOST_KEPT}
