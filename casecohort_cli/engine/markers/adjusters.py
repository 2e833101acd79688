"""The fit without a marker, arranged for the passes that add one."""

import numpy as np

from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.cox import CoxFit
from casecohort_cli.engine.markers.sums import BlockSets

# Blanks that hold this share of some combination of the adjusters may leave it constant.
_NEARLY_ALL = 0.999


class Adjusters:
    """The null fit's columns z, turned so that its information is the identity."""

    def __init__(self, null: CoxFit) -> None:
        self.null = null
        self.sets = BlockSets(null.sets)
        self.rows = self.sets.rows
        self.events = null.sets.event_row
        self._turn = np.linalg.cholesky(null.inverse)
        turned = self._turn.T @ null.z
        self.z: Floats = turned[:, self.rows].T.copy()  # (rows, p)
        self.single_z = self.z.astype(np.float32)
        self.event_z: Floats = turned[:, self.events].T.copy()  # (terms, p)
        self.reach = float(np.sqrt((turned * turned).sum(axis=0).max()))  # the longest z
        _, at_risk = null.residuals(turned, self._turn.T @ null.point.mean)
        # Its product with a column is the information between that column and z.
        self.information_with: Floats = -at_risk[:, self.rows]
        self.weights = null.weights.copy()
        self.weights[self.events] = null.event_weight
        self._basis = np.linalg.qr(np.column_stack([np.ones(len(self.rows)), self.z]))[0]
        self._leverage = (self._basis**2).sum(axis=1)

    def coefficients(self, shift: Floats) -> Floats:
        """From (p, markers) shifts of z's coefficients to (markers, p) of the null's columns."""
        return np.asarray(self.null.beta + (self._turn @ shift).T / self.null.scale)

    def at_risk_rows(self, values: Floats) -> Floats:
        """From (all rows, markers) to the `rows` that are in some risk set."""
        return values if len(values) == len(self.rows) else values.take(self.rows, axis=0)

    def on_all_rows(self, values: Floats) -> Floats:
        """From (rows, markers) to a new (markers, all rows) array, with 0 on the other rows."""
        if len(values) == len(self.weights):
            return values.T.copy()
        spread = np.zeros((len(self.weights), values.shape[1]))
        spread[self.rows] = values
        return spread.T.copy()

    def survive(self, blank: Bools) -> Bools:
        """Whether they keep their rank without each marker's blanks, which are (rows, markers)."""
        survive = self._leverage @ blank < _NEARLY_ALL
        for marker in np.flatnonzero(~survive):
            lost = self._basis[blank[:, marker]]
            survive[marker] = np.linalg.eigvalsh(lost.T @ lost)[-1] < _NEARLY_ALL
        return np.asarray(survive)
