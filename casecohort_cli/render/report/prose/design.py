"""Sentences on the sampling, the weights and the variance, from the spec as it was resolved."""

from collections.abc import Iterator, Mapping
from typing import Any

from casecohort_cli.render.lists import listed
from casecohort_cli.render.report.prose import nested
from casecohort_cli.render.report.prose import references as cite

Spec = Mapping[str, Any]

_ESTIMATORS = {
    "prentice": "Prentice’s estimator was used: the risk sets held the subcohort, and a case "
    f"outside it only at its own event time ({cite.PRENTICE}).",
    "self_prentice": "The Self-Prentice estimator was used: the risk sets held the subcohort "
    f"alone ({cite.SELF_PRENTICE}).",
    "barlow": "Barlow’s estimator was used: subcohort members were weighted by the inverse of the "
    f"sampling fraction, and each case had weight 1 at its own event time ({cite.BARLOW}).",
    "lin_ying": "The Lin-Ying estimator was used: cases had weight 1 throughout, and the "
    f"subcohort’s non-cases were weighted up to all non-cases ({cite.LIN_YING}).",
    "borgan_i": "Borgan’s estimator I was used: the risk sets held the subcohort alone, weighted "
    f"by the inverse of each stratum’s sampling fraction ({cite.BORGAN}).",
    "borgan_ii": "Borgan’s estimator II was used: cases had weight 1 throughout, and the "
    f"subcohort’s non-cases were weighted up to all non-cases of their stratum ({cite.BORGAN}).",
    "borgan_iii": "Borgan’s estimator III was used: the risk sets held the subcohort, weighted by "
    "the inverse of each stratum’s sampling fraction, and a case outside it took a member’s place "
    f"at its own event time ({cite.BORGAN}). In place of a random swap, each member of that "
    "stratum gave up an equal share of its weight.",
    "conditional": "The matching was kept: each case was compared with its own controls alone, by "
    "conditional logistic regression, which is a Cox model with a stratum for each set.",
}
_CLASSIC_VARIANCE = {
    "prentice": cite.SELF_PRENTICE,
    "self_prentice": cite.SELF_PRENTICE,
    "lin_ying": cite.LIN_YING,
    "borgan_i": cite.BORGAN,
    "borgan_ii": cite.BORGAN,
    "borgan_iii": cite.BORGAN,
}
_OWN_VARIANCE = {"conditional": "Variances were the inverse of the observed information."}


def keeps_sets(spec: Spec) -> bool:
    """Whether the estimator compares within matched sets, and so has no weights."""
    return spec["model"]["estimator"] in _OWN_VARIANCE


def sampling(spec: Spec, size: int | None = None) -> Iterator[str]:
    """How the sample was drawn. `size` counts the subcohort, the controls, or all those drawn."""
    section = spec.get("sampling")
    if not section:
        yield "No subcohort was drawn: the analysis used the whole cohort."
        return
    if nested.is_nested(section):
        yield from nested.sampling(section, size)
    elif section.get("cases") == "sampled":
        yield _sampled_cases(section, size)
    else:
        yield _subcohort(section, size)
    certain = section.get("certain")
    if certain:
        yield f"Participants marked by {certain} were also sampled, whatever the draw gave."


def _sampled_cases(section: Spec, size: int | None) -> str:
    drawn = "cases and non-cases" if size is None else f"{size:,} cases and non-cases"
    where = f" within strata of {listed(section['strata'])}" if section["strata"] else ""
    return (
        f"The study had a case-cohort design ({cite.PRENTICE}) in which cases were sampled too: "
        f"{drawn} were drawn from the cohort at random{where}, with known probabilities."
    )


def _subcohort(section: Spec, size: int | None) -> str:
    strata = section["strata"]
    subcohort = "a subcohort" if strata else "an unstratified subcohort"
    subcohort += "" if size is None else f" of {size:,}"
    how = "by an independent random draw for each participant"
    if section["scheme"] == "fixed_size":
        how = "at random without replacement"
    where = f" within strata of {listed(strata)} ({cite.BORGAN})" if strata else ""
    return (
        f"The study had a case-cohort design ({cite.PRENTICE}): the sample consisted of all cases "
        f"and {subcohort}, drawn from the cohort {how}{where}."
    )


def weighting(spec: Spec) -> Iterator[str]:
    """What the estimator made of the sample."""
    section = spec.get("sampling")
    estimator = spec["model"]["estimator"]
    if estimator in _ESTIMATORS:
        yield _ESTIMATORS[estimator]
    elif section and nested.is_nested(section):
        yield from nested.weighting(section)
    elif section:
        certain = "Cases and others sure to be sampled" if section.get("certain") else "Cases"
        fraction = "their stratum’s" if section["strata"] else "the"
        weight = f"the inverse of {fraction} sampling fraction"
        if section.get("weights"):
            weight = f"the supplied sampling weights ({section['weights']})"
        if section.get("cases") == "sampled":
            yield f"Those drawn, cases included, were weighted by {weight}."
        else:
            yield (
                f"{certain} had a design weight of 1, and the other subcohort members were "
                f"weighted by {weight}."
            )


def calibration(spec: Spec) -> Iterator[str]:
    """To what the weights were raked, if they were."""
    section = spec.get("calibration")
    if section is None:
        return
    raked = "The weights were calibrated by raking to the cohort’s totals of"
    if section["auxiliary"]:
        yield f"{raked} {listed(section['auxiliary'])}."
        return
    built = (
        "a constant and the influences from a Cox model fitted to the whole cohort, with "
        f"predictions for any covariate measured only in the sample ({cite.BRESLOW_CALIBRATION})"
    )
    if section["method"] == "shin":
        within = " in the risk interval" if spec.get("risk", {}).get("interval") else ""
        built += (
            f"; and the follow-up time{within} multiplied by the predicted relative hazard "
            f"({cite.SHIN})"
        )
    yield f"{raked} auxiliary variables: {built}."


def variance(spec: Spec, robust: bool, missing: bool = False) -> str:
    """Which variance the intervals use, and what it allows for."""
    section = spec.get("sampling")
    estimator = spec["model"]["estimator"]
    if estimator in _OWN_VARIANCE:
        return _OWN_VARIANCE[estimator]
    if estimator in _ESTIMATORS:
        if robust:
            return f"Variances were the robust (sandwich) estimates ({cite.BARLOW})."
        source = f" ({_CLASSIC_VARIANCE[estimator]})" if estimator in _CLASSIC_VARIANCE else ""
        return (
            "Variances were the asymptotic estimates that add a term for the sampling of the "
            f"subcohort to the inverse information{source}."
        )
    sources = [_draw(section)] if section else []
    if missing:
        sources.append("the missing data")
    if "calibration" in spec:
        sources.append("the calibration")
    if not sources:
        return f"Variances were estimated from influence functions ({cite.ETIEVANT_GAIL})."
    return (
        "Variances were design-based: they were estimated from influence functions and allow for "
        f"{listed(sources)} ({cite.ETIEVANT_GAIL})."
    )


def _draw(section: Spec) -> str:
    if nested.is_nested(section):
        return "the sampling of the controls, including the covariance of any two being drawn"
    sampling = "stratified sampling" if section["strata"] else "sampling"
    whom = "cases and non-cases" if section.get("cases") == "sampled" else "the subcohort"
    return f"the {sampling} of {whom}"
