"""Numerical derivatives that are exact to rounding."""

import numpy as np

STEP = 1e-30
# Out here an equation in exp(point) can vanish by rounding alone.
FAR = 15


def jacobian(function, point):
    """Derivatives of `function` by the complex step, one row per element of `point`.

    `function` must accept a stack of points, one a row, and use only analytic operations.
    """
    nudged = point + 1j * STEP * np.eye(len(point))
    return function(nudged).imag / STEP


def solve(equations, size):
    """The root of `equations`, by Newton steps from zero that must shrink the residual."""
    point = np.zeros(size)
    for _ in range(60):
        residual = equations(point)
        step = -np.linalg.solve(jacobian(equations, point).T, residual)
        if np.abs(point).max() > FAR:
            break
        if np.abs(step).max() < 1e-11:
            return point + step
        step /= max(1.0, np.abs(step).max())
        for _ in range(30):
            if np.linalg.norm(equations(point + step)) < np.linalg.norm(residual):
                break
            step /= 2
        point = point + step
    raise np.linalg.LinAlgError("the equations have no finite root")
