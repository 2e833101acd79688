"""Weights and variances of a three-phase design, with every pair of rows written out."""

from dataclasses import dataclass

import numpy as np


@dataclass
class Design:
    """One element per cohort row. The given weights, if any, replace the counted ones."""

    stratum: np.ndarray
    subcohort: np.ndarray
    certain: np.ndarray
    measured: np.ndarray
    response_stratum: np.ndarray
    independent: bool = False
    given_w2: np.ndarray | None = None
    given_w3: np.ndarray | None = None
    cohort_size: float | None = None

    def __post_init__(self):
        self.phase_two = self.certain | self.subcohort
        self.drawn = self.subcohort & ~self.certain
        self.analysed = self.phase_two & self.measured
        together = self.stratum[:, None] == self.stratum
        self.n, self.m = together.sum(axis=1), (together & self.subcohort).sum(axis=1)
        drawn_weight = self.n / np.maximum(self.m, 1) if self.given_w2 is None else self.given_w2
        self.w2 = np.where(self.drawn, drawn_weight, 1.0)
        self.peers = (self.response_stratum[:, None] == self.response_stratum) & self.phase_two
        self.peers &= self.phase_two[:, None]
        responders = (self.peers & self.analysed).sum(axis=1)
        self.counted_w3 = np.where(self.analysed, self.peers.sum(axis=1), 1) / np.where(
            self.analysed, responders, 1
        )
        w3 = self.counted_w3 if self.given_w3 is None else self.given_w3
        self.w3 = np.where(self.analysed, w3, 1.0)
        self.weight = self.w2 * self.w3 * self.analysed

    def pair_factors(self):
        """c_j for each pair of different drawn rows in one stratum, and 0 for other pairs."""
        c = 1 - (self.m / self.n) * (self.n - 1) / np.maximum(self.m - 1, 1)
        c = np.where((self.m <= 1) | self.independent, 0.0, c)
        pairs = (self.stratum[:, None] == self.stratum) & np.outer(self.drawn, self.drawn)
        return c[:, None] * (pairs & ~np.eye(len(c), dtype=bool))


@dataclass
class Variance:
    cohort: np.ndarray
    draw: np.ndarray
    missing: np.ndarray
    robust: np.ndarray

    @property
    def design(self):
        return self.cohort + self.draw + self.missing


def after_design(design, u, direct, estimated, auxiliary=None, raked=None):
    """d1, d2 and d3: each row's influence by phase."""
    d1, d2, d3 = direct, np.zeros_like(u), u
    if auxiliary is not None:
        b = np.linalg.solve(auxiliary.T @ (raked[:, None] * auxiliary), auxiliary.T @ u)
        d1, d3 = d1 + auxiliary @ b, u - raked[:, None] * (auxiliary @ b)
    if estimated:
        d2 = design.peers @ d3 / np.maximum(design.peers.sum(axis=1), 1)[:, None]
        d3 = d3 - (design.counted_w3 * design.analysed)[:, None] * d2
    return d1, d2, d3


def variance(design, u, direct, estimated, auxiliary=None, raked=None):
    """`u` and `direct` are rows × estimates; `raked` are the weights calibrated on `auxiliary`."""
    d1, d2, d3 = after_design(design, u, direct, estimated, auxiliary, raked)
    later = d2 + d3

    def outer(a, b):
        return a[:, :, None] * b[:, None, :]

    w2, w3 = design.w2[:, None, None], design.w3[:, None, None]
    missing = (1 - 1 / w3) * outer(d3, d3)
    q = outer(later, later) - missing
    sample = outer(d1, d1) + outer(d1, later) + outer(later, d1) + q / w2
    n = design.cohort_size or len(u)
    return Variance(
        cohort=n / (n - 1) * sample.sum(axis=0),
        draw=((1 - 1 / w2) * q).sum(axis=0) + later.T @ design.pair_factors() @ later,
        missing=missing.sum(axis=0),
        robust=(d1 + later).T @ (d1 + later),
    )
