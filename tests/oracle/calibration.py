"""Predictions, auxiliary variables and raking."""

import numpy as np

from oracle.cox import fit_cox
from oracle.derivatives import solve


def independent_columns(matrix):
    """The indices of the columns that are not combinations of earlier ones."""
    scaled = matrix / np.maximum(np.abs(matrix).max(axis=0), 1e-300)
    kept = []
    for j in range(matrix.shape[1]):
        smallest = np.linalg.svd(scaled[:, [*kept, j]], compute_uv=False)[-1]
        if smallest > 1e-3:
            kept.append(j)
        elif smallest > 1e-9:
            raise np.linalg.LinAlgError("nearly collinear: to keep or to drop are both right")
    return kept


def basis(matrix):
    """Orthogonal columns of the same span, with mean square 1."""
    return np.linalg.qr(matrix[:, independent_columns(matrix)])[0] * np.sqrt(len(matrix))


def with_constant(matrix):
    return np.column_stack([np.ones(len(matrix)), matrix])


def rake(auxiliary, weight):
    a = basis(auxiliary)
    eta = solve(lambda eta: (weight * np.exp(eta @ a.T) - 1) @ a, a.shape[1])
    return weight * np.exp(a @ eta)


def predict(columns, predictors, weight):
    """A term's coded `columns` on every row, predicted from the rows of positive weight."""
    z, y = basis(with_constant(predictors)), np.where(weight[:, None] > 0, columns, 0.0)
    if not np.isin(y, (0, 1)).all():
        return z @ np.linalg.solve(z.T @ (weight[:, None] * z), z.T @ (weight[:, None] * y))

    def probabilities(flat):
        odds = np.exp(z @ flat.reshape(*flat.shape[:-1], z.shape[1], y.shape[1]))
        return odds / (1 + odds.sum(axis=-1, keepdims=True))

    def score(flat):
        return (z.T @ (weight[:, None] * (y - probabilities(flat)))).reshape(flat.shape)

    fitted = probabilities(solve(score, z.shape[1] * y.shape[1]))
    if y.shape[1] == 1:
        return fitted
    likeliest = np.column_stack([1 - fitted.sum(axis=1), fitted]).argmax(axis=1)
    return np.eye(y.shape[1] + 1)[likeliest, 1:]


def breslow_auxiliary(follow_up, predicted_x, case, subgroup):
    """Only the span of the influences matters, so the model may be fitted in any basis."""
    x = basis(with_constant(predicted_x) * subgroup[:, None])[:, 1:]
    return with_constant(fit_cox(follow_up, x, case, subgroup * 1.0).u)


def shin_auxiliary(follow_up, x, predicted_x, case, subgroup, weight, interval):
    first = breslow_auxiliary(follow_up, predicted_x, case, subgroup)
    beta = fit_cox(follow_up, x, case, rake(first, weight) * subgroup).beta
    start = np.maximum(np.maximum(follow_up.entry, 0), interval[0])
    inside = np.maximum(np.minimum(follow_up.exit, interval[1]) - start, 0)
    return np.column_stack([first, subgroup * inside * np.exp(predicted_x @ beta)])
