"""What drawing a subcohort would add to a complete cohort's variances."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints, group_sums
from casecohort_cli.engine.raking import whitening


def left_to_sampling(influence: Floats, auxiliary: Floats | None, certain: Bools) -> Floats:
    """The part of each row's influence that neither calibration nor certainty accounts for."""
    if auxiliary is not None:
        basis = whitening(auxiliary) @ auxiliary
        influence = influence - (influence @ basis.T / len(certain)) @ basis
    return influence * ~certain


def stratum_spread(
    influence: Floats, auxiliary: Floats | None, certain: Bools, stratum: Ints
) -> Floats:
    """S²: the variance in each stratum, (k, strata), of the influence left to sampling."""
    influence = left_to_sampling(influence, auxiliary, certain)
    sizes = np.bincount(stratum)
    centred = influence - (group_sums(stratum, influence, len(sizes)) / sizes).take(stratum, axis=1)
    return group_sums(stratum, centred**2, len(sizes)) / np.maximum(sizes - 1, 1)


def added_variance(spread: Floats, cohort: Ints, subcohort: Ints) -> Floats:
    """Σ_j n_j (n_j/m_j − 1) S²_j."""
    return np.asarray(spread @ (cohort * (cohort / subcohort - 1)))


def fewest(cohort: Ints) -> Ints:
    """A stratum's variance can be estimated only from two draws or more."""
    return np.minimum(cohort, 2)


def allocate(total: int, shares: Floats, cohort: Ints) -> Ints:
    """Whole numbers 2 <= m_j <= n_j that sum to `total`, nearly proportional to `shares`.

    They minimise Σ share²/m: a stratum gets its m-th row once share²/(m(m − 1)) passes a bar
    that is common to all. So no stratum loses a row when the total grows.
    """
    shares = shares / max(shares.max(), 1e-300) + 1e-12 * cohort / cohort.max()

    def earned(scale: float) -> Floats:
        return np.asarray(np.clip(0.5 + np.hypot(0.5, scale * shares), fewest(cohort), cohort))

    low = 0.0
    high = float((cohort / shares).max())
    for _ in range(120):
        middle = (low + high) / 2
        if np.floor(earned(middle)).sum() > total:
            high = middle
        else:
            low = middle
    ideal = earned(low)
    sizes = np.floor(ideal).astype(np.intp)
    remainders = np.where(sizes < cohort, ideal - sizes, -1)
    sizes[np.argsort(-remainders, kind="stable")[: total - sizes.sum()]] += 1
    return np.asarray(sizes)


def draw_subcohort(stratum: Ints, sizes: Ints, random: np.random.Generator) -> Bools:
    """Draw `sizes` rows from each stratum without replacement."""
    order = np.lexsort((random.random(len(stratum)), stratum))
    counts = np.bincount(stratum, minlength=len(sizes))
    place = np.arange(len(order)) - (np.cumsum(counts) - counts)[stratum[order]]
    member = np.zeros(len(order), dtype=bool)
    member[order] = place < sizes[stratum[order]]
    return member
