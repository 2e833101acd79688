"""Drawing one cohort from a scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from casecohort_cli.engine import synthetic
from casecohort_cli.engine.arrays import Bools, Floats, Ints
from casecohort_cli.engine.nested.eligibility import Criteria, EligibleControls
from casecohort_cli.engine.planning import draw_subcohort
from casecohort_cli.engine.risksets import rank_times
from casecohort_cli.errors import SpecError, counted
from casecohort_cli.simulating.truth import ageing_of, true_effects
from casecohort_cli.spec.document import KeyPath, YamlDocument
from casecohort_cli.spec.scenario import locate
from casecohort_cli.spec.scenario_keys import Scenario, ScenarioCovariate

MOST_CELLS = 250_000_000
_MOST_LOG_RATIO = 100


def _moments(covariate: ScenarioCovariate) -> tuple[float, float]:
    share = covariate.probability
    if share:
        return share, math.sqrt(share * (1 - share))
    return covariate.mean, covariate.sd


class Simulation:
    """One cohort. A covariate is drawn afresh when wanted, so only the kept rows take memory."""

    def __init__(self, scenario: Scenario, document: YamlDocument, seed: int) -> None:
        self.scenario = scenario
        self.document = document
        self.seed = seed
        self.sources = scenario.sources()
        self.proxies: dict[str, Floats] = {}

    def table(self) -> pl.DataFrame:
        """The rows that the scenario keeps, with every column."""
        scenario = self.scenario
        self._check_cells(1 if scenario.rows == "sampled" else scenario.size)
        self._draw_proxies()
        outcome = self._outcome()
        case = outcome["status"] == 1
        design = {name: self._subcohort(name) for name in scenario.subcohorts}
        design |= {name: self._controls(name, outcome) for name in scenario.controls}
        sampled = np.any([case, *design.values()], axis=0) if design else np.ones_like(case)
        measured = sampled
        missing = scenario.missing_assays
        if missing:
            chance = np.where(case, missing.cases, missing.non_cases)
            design["assayed"] = self._stream("assayed").random(scenario.size) >= chance
            measured = sampled & design["assayed"]
        kept = np.flatnonzero(sampled) if scenario.rows == "sampled" else np.arange(scenario.size)
        self._check_cells(len(kept))
        return pl.DataFrame(
            [
                pl.Series("id", kept + 1, dtype=pl.Int64),
                *(pl.Series(name, values[kept]) for name, values in outcome.items()),
                *self._covariates(kept, np.flatnonzero(~measured[kept])),
                *(self._series(name, kept) for name in scenario.proxies),
                *(pl.Series(name, flags[kept]).cast(pl.Int64) for name, flags in design.items()),
            ]
        )

    def _error(self, path: KeyPath, problem: str) -> SpecError:
        return SpecError(locate(self.document, path, problem))

    def _stream(self, name: str) -> np.random.Generator:
        return synthetic.stream(self.seed, name)

    def _check_cells(self, rows: int) -> None:
        """Proxies and draws are held for the whole cohort, whichever rows are kept."""
        scenario = self.scenario
        draws = len(scenario.subcohorts) + len(scenario.controls)
        whole = scenario.size * (len(scenario.proxies) + draws)
        cells = rows * len(self.sources) + whole
        if cells > MOST_CELLS:
            limit = f"{cells:,} values are over the limit of {MOST_CELLS:,}"
            raise self._error(("size",), f"{limit}. Use fewer rows or columns, or `rows: sampled`.")

    def _values(self, column: str) -> Floats:
        """A covariate or proxy on every row; a categorical one as the index of its level."""
        if column in self.proxies:
            return self.proxies[column]
        source = self.sources[column]
        rng = self._stream(column)
        size = self.scenario.size
        if source.levels:
            return synthetic.draw_levels(rng, list(source.levels.values()), size).astype(float)
        if source.probability:
            return (rng.random(size) < source.probability).astype(float)
        return synthetic.rounded(rng.normal(source.mean, source.sd, size), self.scenario.decimals)

    def _draw_proxies(self) -> None:
        roots = dict(self.sources)
        for name, proxy in self.scenario.proxies.items():
            roots[name] = roots[proxy.of]
            copy = synthetic.noisy_copy(
                self._stream(name),
                self._values(proxy.of),
                *_moments(roots[name]),
                proxy.correlation,
            )
            copy = synthetic.rounded(copy, self.scenario.decimals)
            self.proxies[name] = copy if proxy.above is None else (copy > proxy.above).astype(float)

    def _rate(self, incidence: float, competing: bool) -> Floats:
        log_ratio = np.zeros(self.scenario.size)
        for column, effect in true_effects(self.scenario, competing).items():
            if isinstance(effect, dict):
                log_ratio += np.array(list(effect.values()))[self._values(column).astype(int)]
            else:
                log_ratio += effect * self._values(column)
        if np.abs(log_ratio).max() > _MOST_LOG_RATIO:
            raise self._error(
                ("covariates",),
                f"some people's log hazard ratio is beyond ±{_MOST_LOG_RATIO}. "
                "A hazard ratio is per unit, counted from 0: check each `mean` and `sd`.",
            )
        return incidence * np.exp(log_ratio)

    def _times(self, name: str, ends: tuple[float, float]) -> Floats:
        times = self._stream(name).uniform(*ends, self.scenario.size)
        return synthetic.rounded(times, self.scenario.time_decimals)

    def _outcome(self) -> dict[str, Floats | Ints]:
        scenario = self.scenario
        rates = [self._rate(scenario.incidence, competing=False)]
        if scenario.competing_incidence:
            rates.append(self._rate(scenario.competing_incidence, competing=True))
        # The streams borrow the names of output columns, which no covariate may take.
        entry = self._times("entry_age", scenario.entry_age or (0, 0))
        follow_up = self._times("years", scenario.follow_up)
        observed, cause = synthetic.follow(
            self._stream("status"), entry, follow_up, np.stack(rates), ageing_of(scenario)
        )
        end = synthetic.exit_times(entry, observed, scenario.time_decimals)
        times = {"entry_age": entry, "exit_age": end} if scenario.entry_age else {"years": end}
        causes = {"cause": cause} if scenario.competing_incidence else {}
        return {**times, "status": (cause == 1).astype(np.int64), **causes}

    def _strata(self, columns: Sequence[str]) -> Ints:
        """Each row's combination of levels, with the last column changing fastest."""
        levels = self.scenario.discrete()
        strata = np.zeros(self.scenario.size, dtype=np.int64)
        for column in columns:
            strata = strata * len(levels[column]) + self._values(column).astype(np.int64)
        return strata

    def _controls(self, name: str, outcome: Mapping[str, Floats | Ints]) -> Bools:
        """Who was ever drawn as a control."""
        draw = self.scenario.controls[name]
        times = {key: values.astype(float) for key, values in outcome.items()}
        exit = times["exit_age" if self.scenario.entry_age else "years"]
        strata = np.unique(self._strata(draw.matching), return_inverse=True)[1]
        case = outcome["status"] == 1
        timeline = rank_times(times.get("entry_age"), exit, strata, case, exit.max())
        values = np.empty((len(draw.calipers), len(exit)))
        for place, column in enumerate(draw.calipers):
            values[place] = times[column] if column in times else self._values(column)
        criteria = Criteria.of(timeline, values, np.array(list(draw.calipers.values())))
        control = np.zeros(len(exit), dtype=bool)
        for controls in EligibleControls(criteria).draw(draw.per_case, self._stream(name)):
            control[controls] = True
        return control

    def _subcohort(self, name: str) -> Bools:
        draw = self.scenario.subcohorts[name]
        strata = self._strata(draw.strata)
        sizes = {key: draw.size[key] for key in self.scenario.strata(draw)}
        present = np.bincount(strata, minlength=len(sizes))
        for (key, size), rows in zip(sizes.items(), present.tolist(), strict=True):
            if size > rows:
                where = f"the stratum {key!r}" if draw.strata else "the cohort"
                problem = f"cannot draw {size:,} from {where}, which has {counted(rows, 'row')}."
                raise self._error(("subcohorts", name, "size"), problem)
        return draw_subcohort(strata, np.array(list(sizes.values())), self._stream(name))

    def _covariates(self, kept: Ints, unmeasured: Ints) -> Iterator[pl.Series]:
        for name in self.scenario.covariates:
            for column in self.scenario.members(name):
                series = self._series(column, kept)
                blank = name in self.scenario.phase_two and len(unmeasured)
                yield series.scatter(unmeasured, None) if blank else series

    def _series(self, column: str, kept: Ints) -> pl.Series:
        values = self._values(column)[kept]
        source = self.sources.get(column)
        if source:
            if source.levels:
                return pl.Series(column, list(source.levels)).gather(values.astype(np.int64))
            whole = source.probability is not None
        else:
            whole = self.scenario.proxies[column].above is not None
        return pl.Series(column, values.astype(np.int64) if whole else values)
