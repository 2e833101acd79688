"""The weighted Cox model as an estimating equation over dense risk sets."""

from dataclasses import dataclass

import numpy as np

from oracle.derivatives import jacobian, solve


@dataclass
class FollowUp:
    """One element per row. `entry` is -inf for a row at risk from the start."""

    entry: np.ndarray
    exit: np.ndarray
    stratum: np.ndarray
    efron: bool

    def event_times(self, case):
        """The distinct (stratum, time) pairs of the cases, as two arrays."""
        pairs = sorted(set(zip(self.stratum[case], self.exit[case], strict=True)))
        return np.array([s for s, _ in pairs]), np.array([t for _, t in pairs])

    def at_risk(self, strata, times):
        inside = (self.entry[:, None] < times) & (times <= self.exit[:, None])
        return inside & (self.stratum[:, None] == strata)

    def leaves(self, strata, times):
        return (self.exit[:, None] == times) & (self.stratum[:, None] == strata)

    def tie_fractions(self, counts):
        """For each of the tied events in turn: its event time's index, and f."""
        index = np.repeat(np.arange(len(counts)), counts)
        fraction = np.array([k / count for count in counts for k in range(count)])
        return index, fraction * self.efron


@dataclass
class Score:
    """The score equation. Both arrays are rows × events, a tied time giving several columns."""

    x: np.ndarray
    exposure: np.ndarray  # how much of the row is in the event's denominator
    share: np.ndarray  # 1/d for each of the d rows that fail at the event's time

    def per_event(self, beta, risk_weight, event_weight):
        """Each event's observed minus expected x, as [..., event, term]."""
        r = risk_weight * np.exp(beta @ self.x.T)
        s0, mean_weight = r @ self.exposure, event_weight @ self.share
        terms = [
            (event_weight * column) @ self.share - mean_weight * ((r * column) @ self.exposure) / s0
            for column in self.x.T
        ]
        return np.stack(terms, axis=-1)

    def __call__(self, beta, risk_weight, event_weight):
        return self.per_event(beta, risk_weight, event_weight).sum(axis=-2)


@dataclass
class Fit:
    beta: np.ndarray
    inverse_information: np.ndarray
    u_at_risk: np.ndarray
    u_event: np.ndarray

    @property
    def u(self):
        return self.u_at_risk + self.u_event


def fit_score(score, weight):
    """Solve the score, and differentiate the root by each row's log weight."""
    beta = solve(lambda b: score(b, weight, weight), score.x.shape[1])
    inverse = np.linalg.inv(-jacobian(lambda b: score(b, weight, weight), beta))
    zero = np.zeros(len(weight))
    at_risk = jacobian(lambda z: score(beta, weight * np.exp(z), weight), zero)
    event = jacobian(lambda z: score(beta, weight, weight * np.exp(z)), zero)
    return Fit(beta, inverse, at_risk @ inverse, event @ inverse)


def cox_score(follow_up, x, case, used):
    """The ordinary score of the `used` rows; every other row has no part in it."""
    strata, times = follow_up.event_times(case & used)
    at_risk = follow_up.at_risk(strata, times) & used[:, None]
    fails = follow_up.leaves(strata, times) & (case & used)[:, None]
    index, fraction = follow_up.tie_fractions(fails.sum(axis=0))
    exposure = at_risk[:, index] - fraction * fails[:, index]
    centred = np.where(used[:, None], x - x[used].mean(axis=0), 0.0)
    return Score(centred, exposure, (fails / fails.sum(axis=0))[:, index])


def fit_cox(follow_up, x, case, weight):
    """Rows of weight zero are left out."""
    return fit_score(cox_score(follow_up, x, case, weight > 0), weight)
