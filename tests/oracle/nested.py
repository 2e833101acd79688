"""A nested case-control design with every case, control and pair of controls written out."""

import numpy as np


def eligibility(entry, exit, case, stratum, calipers=()):
    """Rows × cases, the cases in row order. `calipers` holds (values, width) pairs."""
    cases = np.flatnonzero(case)
    eligible = (entry[:, None] < exit[cases]) & (exit[cases] <= exit[:, None])
    eligible &= stratum[:, None] == stratum[cases]
    for values, width in calipers:
        eligible &= np.abs(values[:, None] - values[cases]).round(9) <= width
    eligible[cases, np.arange(len(cases))] = False
    return eligible


def draw(eligible, wanted, random):
    """Each case's controls."""
    return [random.permutation(np.flatnonzero(column))[:wanted] for column in eligible.T]


def _missed(eligible, wanted):
    """By case, the chance of missing one given control, and of missing two."""
    r = eligible.sum(axis=0)
    left = r - np.minimum(wanted, r)
    return left / np.maximum(r, 1), left * (left - 1) / np.maximum(r * (r - 1), 1)


def probabilities(eligible, wanted):
    return 1 - np.where(eligible, _missed(eligible, wanted)[0], 1).prod(axis=1)


def covariances(eligible, wanted, rows):
    """Of being drawn, for each pair of different `rows`: P(neither) less the product."""
    one, two = _missed(eligible, wanted)
    neither = np.ones((len(rows), len(rows)))
    for case, column in enumerate(eligible[rows].T):
        neither *= np.array([1, one[case], two[case]])[column[:, None] * 1 + column]
    never = 1 - probabilities(eligible, wanted)[rows]
    return (neither - np.outer(never, never)) * ~np.eye(len(rows), dtype=bool)


def pair_factors(eligible, wanted, drawn):
    """Rows × rows: the covariance over the joint probability for `drawn` pairs, else 0."""
    rows = np.flatnonzero(drawn)
    chance = probabilities(eligible, wanted)[rows]
    covariance = covariances(eligible, wanted, rows)
    factors = np.zeros((len(drawn), len(drawn)))
    factors[np.ix_(rows, rows)] = covariance / (covariance + np.outer(chance, chance))
    return factors
