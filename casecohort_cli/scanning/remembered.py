"""Work that depends only on a marker's blanks, kept because most markers share theirs."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from casecohort_cli.engine.arrays import Bools

Built = TypeVar("Built")


class ByBlanks(Generic[Built]):
    """`build(known)`, remembered for the `most` patterns that were last used."""

    def __init__(self, build: Callable[[Bools], Built], most: int = 4) -> None:
        self._build = build
        self._most = most
        self._found: dict[bytes, Built] = {}

    def __call__(self, known: Bools) -> Built:
        pattern = np.packbits(known).tobytes()
        # Replaced and never changed, as a dask worker's threads share it.
        earlier = self._found
        found = earlier[pattern] if pattern in earlier else self._build(known)
        others = [item for item in earlier.items() if item[0] != pattern]
        self._found = dict([*others, (pattern, found)][-self._most :])
        return found
