"""The sampling design as arrays over the kept rows: phase two, and any other counted events."""

from dataclasses import dataclass

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Draw:
    """Phase two: who was meant to be measured."""

    cohort_size: float  # n
    sampled: Bools  # in phase two
    drawn: Bools  # in the subcohort and not certain
    weight: Floats  # w2; 1 unless drawn
    stratum: Ints
    correction: Floats  # c_j, (strata,)


@dataclass(frozen=True)
class Response:
    """Phase three: who was measured."""

    analysed: Bools
    stratum: Ints
    sampled_count: Floats  # (strata,)
    estimated_weight: Floats  # ŵ3; 0 unless analysed
    weight: Floats  # w3; 1 unless analysed


def without_replacement(cohort: Floats, subcohort: Floats) -> Floats:
    """c_j = 1 − (m/n)(n − 1)/(m − 1): the covariance of two draws from one stratum."""
    several = subcohort > 1
    n, m = np.where(several, cohort, 2), np.where(several, subcohort, 2)
    return np.asarray(1 - (m / n) * (n - 1) / (m - 1))


def weigh_response(
    sampled: Bools, analysed: Bools, stratum: Ints, given: Floats | None = None
) -> Response:
    """ŵ3 is each stratum's phase-two count over its phase-three count."""
    counts = np.bincount(stratum, sampled).astype(float)
    estimated = (counts / np.maximum(np.bincount(stratum, analysed), 1))[stratum] * analysed
    weight = np.where(analysed, estimated if given is None else given, 1.0)
    return Response(analysed, stratum, np.maximum(counts, 1), estimated, weight)
