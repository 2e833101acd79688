"""Small simulated studies: one set of options gives the data file and the spec."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from oracle.cox import FollowUp

PHASE_TWO = {"number": ["marker"], "binary": ["carrier"], "levels": ["grade"]}
PHASE_TWO["all"] = ["marker", "carrier", "grade"]
PROFILES = {
    "low": {"age": -0.5, "marker": -1.0, "carrier": 0, "grade": 0, "centre": 0},
    "high": {"age": 0.8, "marker": 0.7, "carrier": 1, "grade": 2, "centre": 1},
}
INTERVAL, AT = (1.0, 7.0), 5.0


@dataclass(frozen=True)
class Options:
    seed: int = 0
    rows: int = 200
    terms: str = "number"  # a key of PHASE_TWO
    times: str = "exact"  # or whole, or from_zero: whole numbers that start at 0
    delayed: bool = False
    ties: str = "efron"
    baseline_strata: bool = False
    subgroup: bool = False
    draw: str = "counted"  # or sizes, weights, independent, everyone
    stratified: bool = False
    certain: str = "cases"  # or marked, or competing
    sampled_only: bool = False
    missing: str = "none"  # or default, strata, one_stratum, flagged, weights, weights_estimated
    calibration: str = "none"  # or default, predictors, predicted, auxiliary
    method: str = "shin"
    risk: str = "pure"  # or none, absolute, open: pure risks with no interval given
    estimator: str = "design"
    confidence: float = 0.95


class Study:
    """`truth` has every value of every row; `frame` is what an analyst would be given."""

    def __init__(self, options):
        self.options, self._random = options, np.random.default_rng(options.seed)
        self.terms = ["age", *PHASE_TWO[options.terms]]
        self.truth = self._covariates()
        self.truth |= self._outcomes()
        self.truth |= self._sampling()
        self.truth |= self._response()

    def __getitem__(self, name):
        return self.truth[name]

    def _covariates(self):
        n, random = self.options.rows, self._random
        age, proxy = random.normal(size=(2, n))
        columns = {
            "id": np.arange(n),
            "age": age,
            "proxy": proxy,
            "one": np.ones(n),
            "marker": 0.7 * proxy + 0.3 * age + 0.7 * random.normal(size=n),
            "carrier": (proxy + 1.5 * random.normal(size=n) > 0) * 1,
            "grade": np.digitize(proxy + 1.2 * random.normal(size=n), [-0.7, 0.7]),
            "group": np.digitize(proxy + 2 * random.normal(size=n), [-1.0, 0.8]),
            "centre": random.choice(4, n, p=[0.4, 0.4, 0.14, 0.06]),
            "batch": random.choice(2, n),
            "adult": random.random(n) < 0.8,
        }
        columns["marker_guess"] = proxy
        columns["carrier_guess"] = 1 / (1 + np.exp(-proxy))
        columns["grade_guess"] = np.digitize(proxy, [-0.4, 0.4])
        return columns

    def _outcomes(self):
        options, random, n = self.options, self._random, self.options.rows
        rate = 0.065 * np.exp(0.3 * self["age"] + 0.4 * self["marker"] + 0.2 * self["carrier"])
        waits = [
            random.uniform(4, 9, n),
            random.exponential(1 / rate) + 100 * (self["centre"] == 3),  # a centre with no events
            random.exponential(1 / (0.07 * np.exp(0.3 * self["age"]))),
        ]
        entry = random.uniform(0, 3, n) * (random.random(n) < 0.8) * options.delayed
        wait = np.min(waits, axis=0)
        if options.times != "exact":
            at_zero = options.times == "from_zero" and not options.delayed
            entry, wait = np.floor(entry), np.floor(wait) + (not at_zero)
        return {"entry": entry, "exit": entry + wait, "cause": np.argmin(waits, axis=0)}

    def _sampling(self):
        options, random, n = self.options, self._random, self.options.rows
        stratum = self["group"] * options.stratified
        chance = np.array([0.4, 0.5, 0.65])[stratum]
        if options.draw == "independent":
            chance = chance * random.uniform(0.7, 1.3, n)
            subcohort = random.random(n) < chance
        else:
            subcohort = np.zeros(n, dtype=bool)
            for level in np.unique(stratum):
                rows = np.flatnonzero(stratum == level)
                size = len(rows) if options.draw == "everyone" else int(len(rows) * chance[rows[0]])
                subcohort[random.choice(rows, size, replace=False)] = True
                chance[rows] = size / len(rows)
        other = {"cases": False, "marked": random.random(n) < 0.1, "competing": self["cause"] == 2}
        other = np.zeros(n, dtype=bool) | other[options.certain]
        certain = other | (self["cause"] == 1) | (options.draw == "everyone")
        return {
            "stratum": stratum,
            "subcohort": subcohort,
            "other": other,
            "certain": certain,
            "w2": np.where(certain, 1.0, 1 / chance),
        }

    def _response(self):
        chance = np.array([0.8, 0.9])[self["batch"]] - 0.05 * (self["cause"] == 1)
        measured = self._random.random(len(chance)) < chance
        return {"measured": measured | (self.options.missing == "none"), "w3": 1 / chance}

    @property
    def case(self):
        return self["cause"] == 1

    @property
    def sampled(self):
        return self["certain"] | self["subcohort"]

    @property
    def inside(self):
        return self["adult"] | (not self.options.subgroup)

    @property
    def follow_up(self):
        options = self.options
        entry = self["entry"] if options.delayed else np.full(options.rows, -np.inf)
        stratum = self["centre"] * options.baseline_strata
        return FollowUp(entry, self["exit"], stratum, options.ties == "efron")

    @property
    def frame(self):
        columns, options = dict(self.truth), self.options
        # A row lacks one covariate, not all. Calibration needs the phase-one ones in full.
        blankable = self.terms if options.calibration == "none" else self.terms[1:]
        for place, name in enumerate(blankable):
            lost = ~self["measured"] & (self["id"] % len(blankable) == place)
            # A flagged row keeps a value that must not be used.
            values = np.where(lost, np.nan, self[name])
            columns[name] = np.where(lost, 1.0, values) if options.missing == "flagged" else values
        for name in self.terms[1:]:
            columns[name] = np.where(self.sampled, columns[name], np.nan)
        if options.draw == "sizes":
            columns["subcohort"] = self["subcohort"] & ~self.case
        frame = pl.DataFrame(columns).fill_nan(None)
        return frame.filter(self.sampled) if options.sampled_only else frame

    @property
    def profiles(self):
        names = [*self.terms, *["centre"] * self.options.baseline_strata]
        return {name: {k: values[k] for k in names} for name, values in PROFILES.items()}

    @property
    def spec(self):
        options = self.options
        sections = {
            "data": "study.csv",
            "id": "id",
            "time": {"entry": "entry", "exit": "exit"} if options.delayed else "exit",
            "status": {"column": "cause", "event": [1]}
            | ({"competing": [2]} if options.risk == "absolute" else {}),
            "subgroup": "adult" if options.subgroup else None,
            "model": {
                "phase_one": self.terms[:1],
                "phase_two": self.terms[1:],
                "categorical": {"grade": 0} if "grade" in self.terms else {},
                "baseline_strata": ["centre"] * options.baseline_strata,
                "ties": options.ties,
                "estimator": options.estimator,
            },
            "sampling": self._sampling_section(),
            "phase_three": self._phase_three_section(),
            "calibration": self._calibration_section(),
            "risk": self._risk_section(),
            "confidence": options.confidence,
        }
        return {key: value for key, value in sections.items() if value is not None}

    def _risk_section(self):
        section = {"at": [AT], "profiles": self.profiles}
        others = {"none": None, "open": section}
        return others.get(self.options.risk, section | {"interval": list(INTERVAL)})

    def _sampling_section(self):
        options = self.options
        if options.draw == "everyone":
            return None

        def counts(rows):
            found = np.bincount(self["stratum"], rows).astype(int).tolist()
            return dict(enumerate(found)) if options.stratified else found[0]

        section = {"subcohort": "subcohort", "strata": ["group"] * options.stratified}
        if options.certain != "cases":
            section["certain"] = "other"
        if options.draw == "sizes":
            section["subcohort_size"] = counts(self["subcohort"])
        if options.draw == "independent":
            section["scheme"] = "independent"
        if options.draw in ("weights", "independent"):
            section["weights"] = "w2"
        elif options.sampled_only:
            section["cohort_size"] = counts(self["one"])
        return section

    def _phase_three_section(self):
        return {
            "strata": {"strata": ["batch", "cause == 1"]},
            "one_stratum": {"strata": [], "variance": "known"},
            "flagged": {"measured": "measured", "strata": ["batch"]},
            "weights": {"weights": "w3"},
            "weights_estimated": {"weights": "w3", "variance": "estimated", "strata": ["batch"]},
        }.get(self.options.missing)

    def _calibration_section(self):
        method = {"method": self.options.method}
        return {
            "default": method,
            "predictors": method | {"predictors": ["proxy", "batch"]},
            "predicted": method | {"predicted": {n: f"{n}_guess" for n in self.terms[1:]}},
            "auxiliary": {"auxiliary": ["proxy", "exit", "age"]},
        }.get(self.options.calibration)
