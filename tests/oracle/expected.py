"""What the method says that a study's output must be."""

import numpy as np
from scipy import stats

from oracle import calibration, hazard
from oracle.design import Design, variance
from oracle.studies import AT, INTERVAL, PROFILES


def code(name, values):
    values = np.atleast_1d(values)
    return (values[:, None] == [1, 2] if name == "grade" else values[:, None]) * 1.0


def column_names(study):
    return [c for n in study.terms for c in (["grade=1", "grade=2"] if n == "grade" else [n])]


def model_matrix(study, values):
    return np.hstack([code(name, values[name]) for name in study.terms])


def design_of(study):
    options = study.options
    response_stratum = {
        "strata": 2 * study["batch"] + study.case,
        "one_stratum": study["one"],
        "flagged": study["batch"],
        "weights_estimated": study["batch"],
        "weights": study.case,
    }.get(options.missing, 2 * study["stratum"] + study.case)
    independent = options.draw == "independent"
    implied = study["w2"][study.sampled].sum()
    return Design(
        *(study["stratum"], study["subcohort"], study["certain"], study["measured"]),
        response_stratum=response_stratum,
        independent=independent,
        given_w2=study["w2"] if independent else None,
        given_w3=study["w3"] if options.missing.startswith("weights") else None,
        cohort_size=implied if independent and options.sampled_only else None,
    )


def auxiliary_of(study, weight):
    options = study.options
    if options.calibration == "none":
        return None
    if options.calibration == "auxiliary":
        return np.column_stack([study["proxy"], study["exit"], study["age"]])
    predictors = np.column_stack([study["proxy"], study["batch"]])
    if options.calibration == "default":
        predictors = np.column_stack([study["age"], study["stratum"][:, None] == [1, 2]])
    guesses = [
        code(name, study[f"{name}_guess"])
        if options.calibration == "predicted"
        else calibration.predict(code(name, study[name]), predictors, weight)
        for name in study.terms[1:]
    ]
    predicted, x = np.column_stack([study["age"], *guesses]), model_matrix(study, study)
    if options.method == "breslow":
        built = calibration.breslow_auxiliary(study.follow_up, predicted, study.case, study.inside)
    else:
        interval = (0, np.inf) if options.risk in ("none", "open") else INTERVAL
        built = calibration.shin_auxiliary(
            study.follow_up, x, predicted, study.case, study.inside, weight, interval
        )
    return calibration.basis(built)


class Expected:
    """`rows` maps (kind, name, to) to the fields of an output row."""

    def __init__(self, study, design=None, cause=hazard.Cause):
        self.study, self.design = study, design or design_of(study)
        self.auxiliary = auxiliary_of(study, self.design.weight)
        self.weight = self.design.weight
        if self.auxiliary is not None:
            self.weight = calibration.rake(self.auxiliary, self.weight)
        self.x = model_matrix(study, study)
        self.causes = [
            cause(study.follow_up, self.x, events & study.inside, self.weight * study.inside)
            for events in [study.case, study["cause"] == 2][
                : 1 + (study.options.risk == "absolute")
            ]
        ]
        fit = self.causes[0].fit
        found = {
            ("log_relative_hazard", name, None): (fit.beta[j], fit.u[:, j], 0 * self.weight)
            for j, name in enumerate(column_names(study))
        } | dict(self._hazards_and_risks())
        values, self.u, self.direct = (
            np.array(part).T for part in zip(*found.values(), strict=True)
        )
        self.covariance = self.variances(self.u, self.direct)
        self.rows = {key: self._row(key[0], values[j], j) for j, key in enumerate(found)}

    def variances(self, u, direct):
        known, estimated = (
            variance(self.design, u, direct, flag, self.auxiliary, self.weight)
            for flag in (False, True)
        )
        missing = self.study.options.missing
        chosen = known if missing in ("none", "one_stratum", "weights") else estimated
        fields = {
            "variance": chosen.design,
            "robust_variance": chosen.robust,
            "variance_cohort": chosen.cohort,
            "variance_subcohort": chosen.draw,
            "variance_missing": chosen.missing,
        }
        for name, one in {"known": known, "estimated": estimated}.items():
            if missing != "none":
                fields |= {f"variance_{name}": one.design, f"robust_variance_{name}": one.robust}
        return fields

    def _hazards_and_risks(self):
        study, options, own = self.study, self.study.options, self.causes[:1]
        start, ends = INTERVAL[0], [AT, INTERVAL[1]]
        shown = study.inside & (study.sampled | (not options.sampled_only))
        if options.risk in ("none", "open"):
            start, ends = -np.inf, [AT] * (options.risk == "open") + [study["exit"][shown].max()]
        for end in ends:
            for stratum in np.unique(study.follow_up.stratum[shown]):
                name = str(stratum) if options.baseline_strata else "baseline"
                found = hazard.estimate(hazard.cumulative_hazard, own, stratum, 0, start, end)
                yield ("cumulative_hazard", name, end), found
            for name, profile in PROFILES.items() if options.risk != "none" else ():
                stratum = profile["centre"] * options.baseline_strata
                where = stratum, model_matrix(study, profile)[0], start, end
                yield ("pure_risk", name, end), hazard.estimate(hazard.pure_risk, own, *where)
                if options.risk == "absolute":
                    found = hazard.estimate(hazard.absolute_risk, self.causes, *where)
                    yield ("absolute_risk", name, end), found

    def _row(self, kind, value, j):
        row = {"estimate": value} | {name: v[j, j] for name, v in self.covariance.items()}
        if row["variance"] <= 0:
            return row
        return row | wald_fields(kind, value, row["variance"], self.study.options.confidence)


def wald_fields(kind, value, variance, confidence):
    se = np.sqrt(variance)
    margins = np.array(stats.norm.interval(confidence)) * se
    fields = {"se": se}
    if kind == "log_relative_hazard":
        ends = value + margins
        fields["p_value"], fields["hazard_ratio"] = (
            2 * stats.norm.sf(abs(value) / se),
            np.exp(value),
        )
        fields["hazard_ratio_lower"], fields["hazard_ratio_upper"] = np.exp(ends)
    elif kind == "cumulative_hazard":
        ends = np.exp(np.log(value) + margins / value)
    else:
        total = -np.log1p(-value)
        ends = -np.expm1(-np.exp(np.log(total) + margins / ((1 - value) * total)))
    return fields | {"lower": ends[0], "upper": ends[1]}
