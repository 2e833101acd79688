"""How far the package's output lies from what is expected of it."""

import numpy as np


def rows_of(result):
    """The output rows as plain mappings, by (kind, name, to)."""
    return {(row["kind"], row["name"], row["to"]): row for row in result.to_dict()["estimates"]}


def discrepancies(found, expected):
    """The relative error of each number. Those that may lie near zero get a natural yardstick."""
    assert set(found) == set(expected)
    errors = {}
    for key, row in expected.items():
        for field, value in row.items():
            if not isinstance(value, float):
                continue
            scale = abs(value)
            if "variance" in field:
                scale = max(scale, row["robust_variance"])
            elif key[0] == "log_relative_hazard" and field in ("estimate", "lower", "upper"):
                scale = max(scale, row["se"])
            theirs = found[key].get(field)
            error = np.inf if theirs is None else abs(theirs - value) / max(scale, 1e-300)
            errors[*key, field] = error
    return errors


def assert_agree(found, expected, tolerance=1e-7):
    errors = discrepancies(found, expected)
    assert errors
    assert not {key: error for key, error in errors.items() if not error <= tolerance}


def assert_same_matrix(found, expected, tolerance=1e-7):
    """Compare two covariance matrices on the scale of correlations."""
    size = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(np.array(found) / size, expected / size, rtol=0, atol=tolerance)
