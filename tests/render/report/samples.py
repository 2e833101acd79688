"""Results to report on, each computed once, and ways to read a report back."""

import html
import re
from base64 import b64decode
from functools import cache
from math import erfc
from xml.etree import ElementTree

import numpy as np
import polars as pl
from support import ROOT, SCREENING, SPEC, WILMS, screening

import casecohort_cli as casecohort
from casecohort_cli.analyses.fit import FitOptions, fit_variant
from casecohort_cli.render.report import report
from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.tabular import Scan
from casecohort_cli.runtime.inputs import Inputs
from casecohort_cli.scanning.frames import stacked, with_q_values

SVG = "{http://www.w3.org/2000/svg}"
MARKUP = "_<img src=x onerror=alert(1)>$\\frac{$ & 癌\x1b[31m\u202e\uffff"
LONG = "plasma_concentration_of_insulin_like_growth_factor_binding_protein_at_recruitment"
STUDY = {**SPEC, "data": str(SCREENING)}


def fitted(spec, data=None, diagnostics=False):
    inputs = Inputs(data)
    return fit_variant(inputs, inputs.spec(spec).variant(None), FitOptions(diagnostics, True))


@cache
def wilms():
    return fitted(WILMS, diagnostics=True)


@cache
def everything():
    """A spline, competing risks, a subgroup, missing data and calibration, all at once."""
    more = {
        "status": {"column": "cause", "event": 1, "competing": 2},
        "model": {"phase_one": ["smoking"], "phase_two": ["spline(log_psa, 3)"]},
        "risk": {
            "interval": [60, 75],
            "at": 70,
            "profiles": {"a": {"smoking": "never", "log_psa": 1}},
        },
        "subgroup": "entry_age > 57",
        "calibration": {"predictors": ["psa_proxy"]},
        "phase_three": {"measured": "assayed"},
    }
    return fitted({**STUDY, **more})


@cache
def crowded():
    """Thirty terms with long names, nine profiles, and markup wherever a user can write."""
    random, frame = np.random.default_rng(1), screening()
    names = [f"{LONG[: 10 + 3 * place]}_{place}" for place in range(28)]
    frame = frame.with_columns(
        *(pl.Series(name, random.normal(size=frame.height)) for name in names),
        pl.col("smoking").replace("former", MARKUP),
        pl.col("centre").replace("south", MARKUP),
    )
    profile = {**dict.fromkeys(names, 0), "smoking": "never"}
    labels = [MARKUP, LONG, *(f"profile {place}" for place in range(7))]
    spec = {
        **STUDY,
        "title": f"{MARKUP} {LONG}",
        "model": {"phase_one": [*names, "smoking"], "phase_two": ["log_psa"]},
        "sampling": {"subcohort": "subcohort", "strata": ["high_psa", "centre"]},
        "risk": {
            "profiles": {name: {**profile, "log_psa": at / 4} for at, name in enumerate(labels)}
        },
    }
    return fitted(spec, frame)


@cache
def comparison():
    variants = {
        "whole_cohort": {"sampling": None},
        MARKUP: {},
        LONG: {"calibration": {"predictors": ["psa_proxy"]}},
        "borgan": {"model": {"estimator": "borgan_ii", "phase_one": ["race"]}},
        "broken": {"model": {"phase_one": ["absent"]}},
    }
    return casecohort.compare({**STUDY, "variants": variants})


@cache
def scan():
    return casecohort.scan(ROOT / "specs" / "scan.yaml", jobs=1)


@cache
def plan():
    return casecohort.plan(ROOT / "specs" / "plan.yaml")


@cache
def large_scan():
    """20,000 markers as `merge` leaves CSV shards: no title, confidence or provenance."""
    random = np.random.default_rng(2)
    se = random.uniform(0.03, 0.3, 20_000)
    z = random.normal(size=len(se)) * np.where(np.arange(len(se)) < 300, 4, 1)
    z[0], se[0] = 60, 0.02
    rows = [
        {
            **{"variant": "base", "marker": name, "name": name, "cases": 457},
            **{"estimate": b, "hazard_ratio": np.exp(b), "p_value": erfc(abs(b / s) / 2**0.5)},
            **{"hazard_ratio_lower": np.exp(b - 2 * s), "hazard_ratio_upper": np.exp(b + 2 * s)},
        }
        for place, (b, s) in enumerate(zip((z * se).tolist(), se.tolist(), strict=True))
        for name in [f"seq_{place}" if place else MARKUP]
    ]
    return Scan(frame=with_q_values(stacked([frame_of(rows)])))


SAMPLES = {
    sample.__name__: sample
    for sample in (wilms, everything, crowded, comparison, scan, large_scan, plan)
}


@cache
def page(name):
    return report(SAMPLES[name]())


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup.partition("<body>")[2]))


def figures(markup, name):
    """The drawings that the links of this name save."""
    found = re.findall(rf'download="figure-\d+-{name}\.svg" href="[^,]*,([^"]*)"', markup)
    return [ElementTree.fromstring(b64decode(one)) for one in found]


def labels(drawing):
    return [one.text for one in drawing.iter(f"{SVG}text")]
