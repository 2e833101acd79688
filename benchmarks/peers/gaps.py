"""How far a peer's answers lie from ours."""

import numpy as np
import polars as pl

# Far below anything that a paper prints, and above the peers' own convergence criteria.
TOLERANCE = 1e-4
FIELDS = ("estimate", "variance", "robust_variance")


def largest_gaps(ours: pl.DataFrame, theirs: pl.DataFrame) -> dict[str, float]:
    """For each field that the peer gives: estimates in standard errors, variances relative.

    A number that we lack gives NaN, which is within no tolerance.
    """
    both = theirs.join(ours, on=["kind", "name"], how="left", suffix="_ours")
    gaps = {}
    for name in (name for name in FIELDS if name in theirs.columns):
        unit = both["se" if name == "estimate" else f"{name}_ours"]
        gaps[name] = float(np.abs(((both[name] - both[f"{name}_ours"]) / unit).to_numpy()).max())
    return gaps
