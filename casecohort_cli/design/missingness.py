"""Whether being measured visibly depends on something that the phase-three strata lack."""

from collections.abc import Iterator, Mapping

import numpy as np

from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.inference import critical_value
from casecohort_cli.quick_dataclass import dataclass

# The chance that a study which is missing at random draws the warning, over all its columns.
_FALSE_ALARMS = 0.002


@dataclass(frozen=True)
class _Scores:
    """Numbers from 0 to 1 that describe one column, on the rows that are judged.

    A column of levels has an indicator for each, which `level` holds in short. Any other has its
    rank.
    """

    name: str
    level: Ints | None = None
    rank: Floats | None = None

    def sums(self, stratum: Ints, strata: int, rows: Bools | slice) -> tuple[Floats, Floats]:
        """The sum of each score, and of its square, over these rows: both (scores, strata)."""
        if self.rank is not None:
            rank = self.rank[rows]
            sums = group_sums(stratum[rows], np.array([rank, rank**2]), strata)
            return sums[:1], sums[1:]
        assert self.level is not None
        cells = (int(self.level.max()) + 1) * strata
        counts = np.bincount(self.level[rows] * strata + stratum[rows], minlength=cells)
        by_level = counts.reshape(-1, strata).astype(float)
        return by_level, by_level


class MissingnessTest:
    """Compares the unmeasured rows with the rest of their phase-three stratum.

    If being measured is a matter of chance within strata, the unmeasured rows are a random draw
    from each, so the sum of any score over them has a known mean and variance. What does not
    depend on the blanks is worked out once, since a scan has a pattern for each marker.
    """

    def __init__(self, suspects: Mapping[str, Variable], rows: Bools, stratum: Ints) -> None:
        self._rows = rows
        self._stratum = stratum[rows]
        self._sizes = np.maximum(np.bincount(self._stratum), 1)
        self._scores = [
            _scores(name, variable, rows)
            for name, variable in suspects.items()
            if np.isfinite(variable.values[rows]).all()
        ]
        means = []
        variances = []
        self._names: list[str] = []  # the column behind each score
        for scores in self._scores:
            total, squares = scores.sums(self._stratum, len(self._sizes), slice(None))
            means.append(total / self._sizes)
            variances.append((squares - total * means[-1]) / np.maximum(self._sizes - 1, 1))
            self._names += [scores.name] * len(total)
        nothing = np.empty((0, len(self._sizes)))
        self._means = np.vstack([nothing, *means])
        self._variances = np.vstack([nothing, *variances])

    def dependent_on(self, analysed: Bools) -> list[str]:
        """The columns on which being measured depends, beyond what chance would give."""
        if not self._names:
            return []
        lost = ~analysed[self._rows]
        strata = len(self._sizes)
        counts = np.bincount(self._stratum[lost], minlength=strata)
        observed = np.concatenate(list(self._observed(lost)))
        gap = np.abs(observed - self._means @ counts)
        variance = np.maximum(self._variances @ (counts * (1 - counts / self._sizes)), 1e-9)
        # Bennett's form of gap²/variance, which a few blanks in a rare level cannot inflate.
        chi_square = 2 * ((variance + gap) * np.log1p(gap / variance) - gap)
        limit = critical_value(1 - _FALSE_ALARMS / len(gap)) ** 2
        found = (name for name, value in zip(self._names, chi_square, strict=True) if value > limit)
        return list(dict.fromkeys(found))

    def _observed(self, lost: Bools) -> Iterator[Floats]:
        for scores in self._scores:
            yield scores.sums(self._stratum, len(self._sizes), lost)[0].sum(axis=1)


def _scores(name: str, variable: Variable, rows: Bools) -> _Scores:
    _, level, counts = np.unique(variable.values[rows], return_inverse=True, return_counts=True)
    if variable.domain.categorical or len(counts) <= 2:
        return _Scores(name, level=level)
    middle_rank = np.cumsum(counts) - counts / 2
    return _Scores(name, rank=middle_rank[level] / len(level))
