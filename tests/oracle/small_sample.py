"""The small-sample correction of docs/small-sample.md, over dense rows × cases arrays."""

import numpy as np
from scipy import optimize, stats

from oracle.cox import Score, fit_score
from oracle.design import after_design
from oracle.expected import Expected
from oracle.hazard import Cause


def risk_sets(follow_up, case, used):
    """A column for each case: who is at risk, who fails then, and who is the case itself."""
    where = follow_up.stratum[case], follow_up.exit[case]
    at_risk = follow_up.at_risk(*where) & used[:, None]
    fails = follow_up.leaves(*where) & case[:, None]
    tied = fails.sum(axis=0)
    mean_share = follow_up.efron * (tied - 1) / (2 * tied)
    return at_risk - mean_share * fails * used[:, None], mean_share, np.eye(len(case))[:, case]


def extra_weights(follow_up, x, case, weight, beta, base_weight, peer, group):
    """Each row's extra weight in its own risk set, as a multiple of its weight."""
    used = weight > 0
    case = case & used
    exposure, _, own = risk_sets(follow_up, case, used)
    relative = np.exp(x @ beta)
    risk = weight * relative
    fellows = (group[:, None] == group) * (base_weight * peer)
    has_peers = fellows.any(axis=1)
    as_peer = np.maximum(base_weight, 1)
    as_peer[has_peers] = (fellows @ base_weight)[has_peers] / fellows.sum(axis=1)[has_peers]

    presence = risk * np.maximum(weight[case] @ exposure.T - weight * case, 0)
    near = peer & used
    rest = (base_weight - as_peer) * near
    if np.abs(rest).max() > 1e-8:
        columns = np.column_stack([np.ones(len(x)), x])
        root = np.sqrt(presence * near)
        by_x = columns @ np.linalg.lstsq(columns * root[:, None], rest * root)[0]
        total = (risk * near) @ exposure
        beside = (risk * near * (rest - by_x)) @ exposure / np.where(total > 0, total, 1)
        bounds = base_weight[peer].min(), base_weight[peer].max()
        predicted = np.clip(as_peer + by_x + own @ beside, *bounds)
        as_peer = np.where(case & has_peers, predicted, as_peer)
    full = (as_peer / np.maximum(base_weight, 1) - 1) * (case & ~peer)
    if np.abs(full).max() < 1e-8:
        return np.zeros(len(x))

    presence *= 1 - 1 / as_peer
    rise = np.minimum(relative / np.average(relative, weights=presence), 2)

    def sure(scale):
        return scale * rise / (1 + scale * rise)

    scale = optimize.brentq(lambda c: presence @ (sure(c) - ~peer), 0, 1e6, xtol=1e-14)
    return full * (1 - sure(scale)) ** 1.5


def with_own_weights(follow_up, case, used, extra):
    """Each case's risk set, and the case itself."""
    exposure, mean_share, own = risk_sets(follow_up, case, used)
    added = extra[case] * np.where(extra[case] < 0, 1 - mean_share, 1)
    return exposure + own * added, own, own @ added


def factor(leverage):
    return 1 / np.sqrt(1 - np.clip(leverage, 0, 0.75))


class Refit:
    """The refit, each row's leverage, and its inflated influence."""

    def __init__(self, x, weight, exposure, own, extra, unsampled):
        self.weight, self.own, self.extra, self.unsampled = weight, own, extra, unsampled
        self.fit = fit = fit_score(Score(x, exposure, own), weight)
        self.inverse = fit.inverse_information
        risk = weight * np.exp(x @ fit.beta)
        self.share = risk[:, None] * exposure / (risk @ exposure)
        self.case_weight = weight @ own
        self.expected = self.share @ self.case_weight
        self.per_expected = 1 / np.where(self.expected > 0, self.expected, np.inf)
        self.residual = fit.u_at_risk @ np.linalg.inv(self.inverse)
        self.leverage = (self.residual * fit.u_at_risk).sum(axis=1) * self.per_expected
        mean_share = self.share**2 @ self.case_weight * self.per_expected
        again = 1 - (1 - unsampled) / (1 + np.maximum(extra, 0))
        self.inflation = factor(self.leverage) * factor(mean_share) ** (1 + again)
        along = fit.u_at_risk**2 * self.per_expected[:, None] / np.diag(self.inverse)
        self.inflate = self.inflation[:, None] * factor(along) ** again[:, None]
        self.u = fit.u * self.inflate
        self.own_share = (risk @ own) / (risk @ exposure)
        added = np.maximum(extra @ own, 0) * self.own_share
        self.cohort = self.inverse * (1 - np.average(added, weights=self.case_weight))

    def beta(self, drawn):
        """`drawn` is the influence that sampling acts on."""
        deletion = 1 / (1 - np.minimum(self.leverage, 0.6))
        bias = -(self.unsampled * self.leverage * deletion) @ drawn
        for row, weight in enumerate(self.unsampled * deletion**1.5):
            change = self.residual @ drawn[row] * self.per_expected
            bias += weight * change**2 @ self.fit.u_at_risk / 2
        return self.fit.beta - bias

    def floor_factors(self, variance, cohort_line, case_weight):
        case = self.own.any(axis=1)
        extra = np.maximum(self.extra[case], 0)
        before = self.expected[case] - (1 + extra) * self.own_share * self.case_weight
        shift = self.fit.u_event[case] / self.case_weight[:, None]
        each = (2 * extra * np.maximum(before, 0))[:, None] * shift**2
        by_cases = self.case_weight @ (each / (1 + each / np.diag(self.inverse)))
        seen = (self.unsampled * ~case) @ self.u**2
        left = np.clip((variance - cohort_line) / np.where(seen > 0, seen, 1), 0, 1)
        lacking = case_weight * np.maximum(np.diag(self.cohort) - cohort_line, 0)
        lacking += left * np.maximum(0.4 * by_cases - seen, 0)
        return np.sqrt(1 + lacking / variance)


class CorrectedCause:
    """Stands in for `hazard.Cause`."""

    def __init__(self, plain, expected, case):
        study, design = expected.study, expected.design
        follow_up, weight, used = study.follow_up, plain.weight, plain.weight > 0
        self.x, self.weight = plain.x, weight
        peer = design.analysed & ~study.case & (design.drawn | ~design.drawn.any())
        extra = extra_weights(
            *(follow_up, self.x, case, weight, plain.fit.beta), design.weight, peer, design.stratum
        )
        unsampled = 1 - 1 / np.maximum(design.weight, 1)
        exposure, own, added = with_own_weights(follow_up, case & used, used, extra)
        self.refit = refit = Refit(self.x, weight, exposure, own, added, unsampled)
        zero = np.zeros(refit.u.shape)
        drawn = after_design(design, refit.fit.u, zero, False, expected.auxiliary, expected.weight)
        self.beta = refit.beta(drawn[2])
        lines = expected.variances(refit.u, zero)
        cases = design.weight[case & used]
        self.u = refit.u * refit.floor_factors(
            np.diag(lines["variance"]),
            np.diag(lines["variance_cohort"]),
            cases @ cases / cases.sum(),
        )

        exposure, self.own, _ = with_own_weights(follow_up, case, used, extra)
        seen = exposure.any(axis=0)
        self.exposure, self.own = exposure[:, seen], self.own[:, seen]
        self.unanalysed = ~used @ self.own
        self.average = weight * case * (1 + extra) / (weight @ case)
        self.strata, self.times = follow_up.stratum[case][seen], follow_up.exit[case][seen]
        self.fit = self

    def jumps(self, grid, stratum, profile, log_weight, counted):
        relative = np.exp((self.beta + log_weight @ self.u) @ (self.x - profile).T)
        risk = self.weight * relative
        nudged = risk * np.exp(log_weight * self.refit.inflation)
        average = (risk @ self.average)[..., None] * self.unanalysed
        per_event = (counted @ self.own) / (nudged @ self.exposure + average)
        return per_event @ ((self.times[:, None] == grid) & (self.strata == stratum)[:, None])


class Corrected(Expected):
    """The rows of `inference: small_sample`. Only those with a df of their own have intervals."""

    def __init__(self, study):
        def corrected(follow_up, x, case, weight):
            return CorrectedCause(Cause(follow_up, x, case, weight), self, case)

        super().__init__(study, cause=corrected)

    def _row(self, kind, value, j):
        row = {"estimate": value} | {name: v[j, j] for name, v in self.covariance.items()}
        if kind not in ("log_relative_hazard", "absolute_risk") or row["variance"] <= 0:
            return row
        estimated = self.study.options.missing not in ("none", "one_stratum", "weights")
        column = self.u[:, [j]], self.direct[:, [j]]
        whole = sum(after_design(self.design, *column, estimated, self.auxiliary, self.weight))[
            :, 0
        ]
        held = self.design.phase_two | (
            (self.study["cause"] == 2) & self.study.inside & (len(self.causes) > 1)
        )
        direct = self.direct[:, j]
        size = np.abs(direct)
        typical = np.average(size, weights=size**2) if size.any() else 0
        uneven = size**2 @ (size - typical) ** 2
        row["df"] = max((whole @ whole) ** 2 / (((whole - direct)[held] ** 4).sum() + uneven), 1.0)
        if kind == "log_relative_hazard":
            row["se"] = se = np.sqrt(row["variance"])
            confidence = self.study.options.confidence
            row["lower"], row["upper"] = stats.t.interval(confidence, row["df"], value, se)
            row["p_value"] = 2 * stats.t.sf(abs(value) / se, row["df"])
        return row


def corrected_subcohort_fit(follow_up, x, case, member, stratum, used, weighted):
    """β and its variance for an estimator whose risk sets hold the subcohort alone."""
    together = stratum[:, None] == stratum
    size = (together & member).sum(axis=1)
    weight = together.sum(axis=1) / size
    exposure, _, own = risk_sets(follow_up, case & used, used)
    extra = weight * ~member * (case & used)
    exposure = exposure * (weight * member)[:, None] + own * extra[:, None]
    unsampled = member * (1 - 1 / weight)
    refit = Refit(x * used[:, None], np.ones(len(x)), exposure, own, extra, unsampled)
    at_risk = refit.fit.u_at_risk * refit.inflate
    if weighted:
        at_risk = at_risk - (together & member) @ at_risk / size[:, None]
        unsampled = unsampled * size / (size - 1)
    variance = refit.cohort + (at_risk.T * unsampled) @ at_risk
    return refit.beta(refit.fit.u_at_risk), variance
