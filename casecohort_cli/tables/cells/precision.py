"""Numbers stored in fewer than eight bytes, restored to the decimals that were typed.

In single precision 5.7 is 5.69999981, which fails `>= 5.7`.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

_POWERS = np.array([float(10**power) for power in range(23)])  # all that a double holds exactly
_WHOLE_KEPT = 2.0**32  # codes such as -2147483648 keep their digits
_CHUNK = 2**13  # values at a time, so that the passes over them stay in the cache


def as_doubles(values: pl.Series) -> pl.Series:
    """Float64. A shorter float becomes the shortest decimal that gives it."""
    if not values.dtype.is_float() or values.dtype == pl.Float64:
        return values.cast(pl.Float64)
    short = values.to_numpy()
    wide = widened(short) if values.dtype == pl.Float32 else _by_text(short)
    return pl.Series(values.name, wide, nan_to_null=True)


def widened(singles: NDArray[np.float32]) -> NDArray[np.float64]:
    """For each of a vector's values, the shortest decimal that rounds to it."""
    doubles = np.empty(len(singles))
    with np.errstate(all="ignore"):
        for start in range(0, len(singles), _CHUNK):
            doubles[start : start + _CHUNK] = _shortest(singles[start : start + _CHUNK])
    return doubles


def _shortest(singles: NDArray[np.float32]) -> NDArray[np.float64]:
    """Rounding to six digits also finds any shorter decimal, and nine digits always suffice."""
    exact = singles.astype(np.float64)
    size = np.abs(singles)
    places = 5 - np.floor(np.log10(size))  # the decimal places that six digits have
    in_reach = (places >= 0) & (places + 3 < len(_POWERS))
    scale = _POWERS.take(places.astype(np.intp), mode="clip")
    too_coarse = np.ones(len(singles), dtype=bool)
    more_digits = np.zeros(len(singles), dtype=np.uint8)
    for factor in (1, 10, 100):
        finer = scale * factor
        too_coarse &= (np.rint(exact * finer) / finer).astype(np.float32) != singles
        more_digits += too_coarse
    scale *= _POWERS.take(more_digits)
    best: NDArray[np.float64] = np.rint(exact * scale) / scale
    extreme = ~in_reach & (size > 0)
    if extreme.any():
        whole = (exact == np.rint(exact)) & (size <= _WHOLE_KEPT)
        best[extreme & whole] = exact[extreme & whole]
        best[extreme & ~whole] = _by_text(singles[extreme & ~whole])
    return best


def _by_text(short: NDArray[np.floating]) -> NDArray[np.float64]:
    return short.astype(str).astype(np.float64)


def untruncated(values: pl.Series, bits: int, step: int = 1) -> pl.Series:
    """SAS shortens a number by cutting it off after `bits` binary digits.

    They are counted from a power of two whose exponent is a multiple of `step`, which is 4 in
    a transport file.
    """
    stored = values.to_numpy()
    size = np.abs(stored)
    exponent = -(-np.frexp(size)[1] // step) * step
    lost = np.ldexp(1.0, exponent - bits)  # the typed number was larger by less than this
    best = size
    with np.errstate(all="ignore"):
        for scale in _POWERS[::-1]:
            rounded = np.rint((size + lost / 2) * scale) / scale
            best = np.where((rounded >= size) & (rounded < size + lost), rounded, best)
    best = np.where(size == np.rint(size), size, best)
    return pl.Series(values.name, np.copysign(best, stored), nan_to_null=True)
