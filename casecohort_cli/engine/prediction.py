"""Regressions that guess a phase-two column for the whole cohort.

Any guess gives a valid calibration, so separation and collinearity never stop them.
"""

import numpy as np

from casecohort_cli.engine.arrays import Floats, Ints, independent_columns, standardise

# Past this many coefficients, a multinomial's Hessian costs more than its guesses gain.
_MOST_COEFFICIENTS = 1500


class Predictor:
    """Learns from `rows` with `weights`, and predicts for every row of (k, cohort) predictors."""

    def __init__(self, predictors: Floats, rows: Ints, weights: Floats) -> None:
        self._weights = weights / weights.sum()
        sample, centre, scale = standardise(predictors.take(rows, axis=1), weights)
        keep = independent_columns((sample * weights) @ sample.T)
        self._sample = np.vstack([np.ones(len(rows)), sample[keep]])
        self._predictors = predictors
        self._keep = keep
        self._centre = centre[keep]
        self._scale = scale[keep]

    def number(self, values: Floats) -> Floats:
        """Linear; or logistic, as the expected value, for a column of two values."""
        low = values.min()
        high = values.max()
        if low < high and ((values == low) | (values == high)).all():
            odds = self._scores(self._softmax((values == high)[None].astype(float)))[0]
            return np.asarray(low + (high - low) * 0.5 * (1 + np.tanh(odds / 2)))
        return np.asarray(self._scores(self._linear(values[None]))[0])

    def likeliest(self, indicators: Floats) -> Floats:
        """Multinomial: the indicators of the likeliest level, the reference having none."""
        if len(indicators) * len(self._sample) <= _MOST_COEFFICIENTS:
            scores = self._scores(self._softmax(indicators))
            reference = np.zeros(scores.shape[1])
        else:
            scores = self._scores(self._linear(indicators))
            reference = 1 - scores.sum(axis=0)
        best = np.vstack([reference, scores]).argmax(axis=0)
        return np.asarray(best == np.arange(1, len(scores) + 1)[:, None], dtype=float)

    def _scores(self, coefficients: Floats) -> Floats:
        slopes = np.zeros((len(coefficients), len(self._keep)))
        slopes[:, self._keep] = coefficients[:, 1:] / self._scale
        intercept = coefficients[:, 0] - slopes[:, self._keep] @ self._centre
        return np.asarray(slopes @ self._predictors + intercept[:, None])

    def _linear(self, values: Floats) -> Floats:
        weighted = self._sample * self._weights
        return np.linalg.solve(weighted @ self._sample.T, weighted @ values.T).T

    def _softmax(self, indicators: Floats) -> Floats:
        coefficients = np.zeros((len(indicators), len(self._sample)))
        likelihood, fitted = self._likelihood(coefficients, indicators)
        for _ in range(50):
            score = (((indicators - fitted) * self._weights) @ self._sample.T).ravel()
            step = np.linalg.lstsq(self._information(fitted), score, rcond=1e-12)[0]
            if step @ score < 1e-22:
                break
            for halvings in range(30):
                trial = coefficients + step.reshape(coefficients.shape) / 2**halvings
                higher, closer = self._likelihood(trial, indicators)
                if higher >= likelihood - 1e-14:
                    break
            else:
                break
            coefficients = trial
            likelihood = higher
            fitted = closer
        return coefficients

    def _likelihood(self, coefficients: Floats, indicators: Floats) -> tuple[float, Floats]:
        scores = coefficients @ self._sample
        log_total = np.logaddexp(0, np.logaddexp.reduce(scores, axis=0))
        by_row = (scores * indicators).sum(axis=0) - log_total
        return float(by_row @ self._weights), np.exp(scores - log_total)

    def _information(self, fitted: Floats) -> Floats:
        sample = self._sample
        levels = range(len(fitted))
        weighted = sample * self._weights
        return np.block(
            [
                [(weighted * fitted[a] * ((a == b) - fitted[b])) @ sample.T for b in levels]
                for a in levels
            ]
        )
