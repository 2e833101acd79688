"""The keys of a scenario for `simulate`, and what they demand of each other."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice, product
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from casecohort_cli.errors import SpecError, first_few, nearest
from casecohort_cli.spec.document import MOST_DEPTH, Document, KeyPath, read_document
from casecohort_cli.spec.fields import ALL, Section, Sizes, Text, Texts, for_all, short_for
from casecohort_cli.spec.validate import dotted, validate

MOST_ROWS = 20_000_000
MOST_COLUMNS = 100_000
MOST_DRAWS = 5_000_000_000

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]
Faults = Iterator[tuple[KeyPath, str]]


def _both_ends(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value, value]


def _equal_shares(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    levels = dict.fromkeys(map(str, value))
    return {level: 1 / len(levels) for level in levels}


def _both_groups(value: Any) -> Any:
    return value if isinstance(value, dict) else {"cases": value, "non_cases": value}


def _size_alone(value: Any) -> Any:
    return value if isinstance(value, dict) else {"size": value}


Years = Annotated[float, Field(ge=0, le=150)]
Range = Annotated[tuple[Years, Years], BeforeValidator(_both_ends)]
Rate = Annotated[float, Field(ge=1e-12, le=1000)]
Share = Annotated[float, Field(ge=0, le=1)]
Ratios = Annotated[dict[Text, Annotated[float, Field(gt=0)]], BeforeValidator(for_all)]
Decimals = Annotated[int, Field(ge=0, le=8)]


class ScenarioCovariate(Section):
    """Normal, unless it has a `probability` (binary) or `levels` (categorical)."""

    mean: Annotated[float, Field(ge=-1e12, le=1e12)] = 0
    sd: Annotated[float, Field(gt=0, le=1e12)] = 1
    probability: Annotated[float, Field(gt=0, lt=1)] | None = None
    levels: Annotated[dict[Text, Share], BeforeValidator(_equal_shares)] | None = None
    count: Annotated[int, Field(ge=1, le=MOST_COLUMNS)] | None = None
    hazard_ratio: Ratios = Field({})
    competing_hazard_ratio: Ratios = Field({})


class Proxy(Section):
    """A noisy copy of another column, with no effect of its own."""

    of: Text
    correlation: Annotated[float, Field(ge=-1, le=1)] = 1
    above: float | None = None


class ScenarioSubcohort(Section):
    """One subcohort."""

    size: Sizes
    strata: Texts = ()


class ScenarioControls(Section):
    """One nested case-control sample."""

    per_case: Annotated[int, Field(ge=1, le=1000)]
    matching: Texts = ()
    calipers: dict[Text, Annotated[float, Field(ge=0)]] = Field({})


class MissingAssays(Section):
    """The chance that an assay fails."""

    cases: Share = 0
    non_cases: Share = 0


class Scenario(Section):
    """A cohort to simulate."""

    size: Annotated[int, Field(ge=1, le=MOST_ROWS)]
    entry_age: Range | None = None
    follow_up: Range = (10, 10)
    incidence: Rate = 0.005
    competing_incidence: Rate | None = None
    hazard_ratio_per_year: Annotated[float, Field(ge=0.5, le=2)] = 1
    covariates: dict[Text, ScenarioCovariate] = Field({})
    proxies: dict[Text, Proxy] = Field({})
    subcohorts: dict[Text, Annotated[ScenarioSubcohort, BeforeValidator(_size_alone)]] = Field({})
    controls: dict[Text, Annotated[ScenarioControls, BeforeValidator(short_for("per_case"))]] = (
        Field({})
    )
    missing_assays: Annotated[MissingAssays, BeforeValidator(_both_groups)] | None = None
    phase_two: Texts = ()
    rows: Literal["all", "sampled"] = "all"
    decimals: Decimals | None = None
    time_decimals: Decimals | None = None

    def members(self, name: str) -> dict[str, str]:
        """A covariate's columns, each with its key among the hazard ratios."""
        count = self.covariates[name].count
        if count is None:
            return {name: ALL}
        return {f"{name}_{number}": str(number) for number in range(1, count + 1)}

    def sources(self) -> dict[str, ScenarioCovariate]:
        """The covariate behind each covariate column."""
        return {
            column: covariate
            for name, covariate in self.covariates.items()
            for column in self.members(name)
        }

    def discrete(self) -> dict[str, list[str]]:
        """The levels of each column that can be a sampling stratum."""
        levels = {name: ["0", "1"] for name, p in self.proxies.items() if p.above is not None}
        for column, covariate in self.sources().items():
            if covariate.levels or covariate.probability:
                levels[column] = list(covariate.levels or ["0", "1"])
        return levels

    def strata(self, draw: ScenarioSubcohort) -> Iterator[str]:
        """The keys of a draw's sizes, with the last stratum column changing fastest."""
        levels = self.discrete()
        return ("/".join(cell) or ALL for cell in product(*(levels[s] for s in draw.strata)))


def read_scenario(source: ScenarioLike) -> tuple[Scenario, Document]:
    """Read and validate a scenario from a path, `-` or a mapping."""
    if isinstance(source, Mapping):
        document = Document("the scenario", _plain(source))
    elif isinstance(source, str | os.PathLike):
        document = read_document(os.fspath(source))
    else:
        raise SpecError(f"A scenario is a path or a mapping, not {type(source)}.")
    scenario = validate(Scenario, document.content, document.place)
    # The other rules list every column, which is safe only once the size has passed.
    others = (_times, _covariates, _names, _proxies, _subcohorts, _controls, _assays)
    for rules in ((_size,), others):
        if found := [locate(document, *fault) for rule in rules for fault in rule(scenario)]:
            raise SpecError("\n".join(found))
    return scenario, document


def locate(document: Document, path: KeyPath, problem: str) -> str:
    """A problem, after the line and the key that it belongs to."""
    return f"{document.place(path)}: {dotted(path)}: {problem}"


def _plain(value: Any, depth: int = 0) -> Any:
    """Keys as text, as YAML gives them, so that an error's path names them."""
    if isinstance(value, Mapping) and depth < MOST_DEPTH:
        return {str(key): _plain(item, depth + 1) for key, item in value.items()}
    return value


def _size(scenario: Scenario) -> Faults:
    columns = len(scenario.proxies) + len(scenario.subcohorts) + len(scenario.controls)
    columns += sum(covariate.count or 1 for covariate in scenario.covariates.values())
    if columns > MOST_COLUMNS:
        yield ("covariates",), f"{columns:,} columns are over the limit of {MOST_COLUMNS:,}."
    elif columns * scenario.size > MOST_DRAWS:
        limit = f"over the limit of {MOST_DRAWS:,} draws"
        yield ("size",), f"{scenario.size:,} rows by {columns:,} columns is {limit}. Use fewer."


def _times(scenario: Scenario) -> Faults:
    for key in ("entry_age", "follow_up"):
        if (ends := getattr(scenario, key)) and ends[0] > ends[1]:
            yield (key,), "write [lowest, highest], or one number."
    if scenario.follow_up[1] == 0:
        yield ("follow_up",), "must be above 0."


def _covariates(scenario: Scenario) -> Faults:
    for name, covariate in scenario.covariates.items():
        for key, problem in (*_distribution(covariate), *_ratios(scenario, name)):
            yield ("covariates", name, key), problem


def _distribution(covariate: ScenarioCovariate) -> Iterator[tuple[str, str]]:
    for key, others in (("levels", ("probability", "count")), ("probability", ())):
        for other in ("mean", "sd", *others):
            if {key, other} <= covariate.model_fields_set:
                yield other, f"does not go with `{key}`. Remove one of them."
    if covariate.levels is not None and abs(sum(covariate.levels.values()) - 1) > 1e-6:
        yield "levels", f"the shares add up to {sum(covariate.levels.values()):g}, not 1."


def _ratios(scenario: Scenario, name: str) -> Iterator[tuple[str, str]]:
    covariate = scenario.covariates[name]
    known = covariate.levels or dict.fromkeys([ALL, *scenario.members(name).values()])
    if covariate.competing_hazard_ratio and scenario.competing_incidence is None:
        yield "competing_hazard_ratio", "needs `competing_incidence`."
    for key in ("hazard_ratio", "competing_hazard_ratio"):
        for part in (part for part in getattr(covariate, key) if part not in known):
            if covariate.levels and part == ALL:
                yield key, "give one for each level that has an effect, as `{level: 1.5}`."
            elif covariate.levels:
                yield key, f"there is no level {part!r}. {nearest(part, known)}"
            elif covariate.count:
                yield key, f"{part!r} is not a number from 1 to {covariate.count}."
            else:
                yield key, "give one number."


def _names(scenario: Scenario) -> Faults:
    own = ("id", "entry_age", "exit_age", "years", "status", "cause", "assayed")
    columns = [(("covariates", n), c) for n in scenario.covariates for c in scenario.members(n)]
    for key in ("proxies", "subcohorts", "controls"):
        columns += [((key, name), name) for name in getattr(scenario, key)]
    seen = Counter(own)
    for path, column in columns:
        seen[column] += 1
        if seen[column] == 2:
            yield path, f"the name {column!r} is taken. Choose another."


def _proxies(scenario: Scenario) -> Faults:
    numeric = [column for column, source in scenario.sources().items() if not source.levels]
    for name, proxy in scenario.proxies.items():
        if proxy.of not in numeric:
            wanted = "a normal or binary covariate, or an earlier proxy without `above`"
            hint = nearest(proxy.of, numeric)
            yield ("proxies", name, "of"), f"{proxy.of!r} is not {wanted}. {hint}"
        if proxy.above is None:
            numeric.append(name)


def _subcohorts(scenario: Scenario) -> Faults:
    discrete = scenario.discrete()
    for name, draw in scenario.subcohorts.items():
        if wrong := [column for column in draw.strata if column not in discrete]:
            yield ("subcohorts", name, "strata"), _not_discrete(wrong[0], scenario)
            continue
        strata = list(islice(scenario.strata(draw), len(draw.size) + 20))
        if sorted(strata) != sorted(draw.size):
            each = f"give one for each stratum: {first_few(strata, most=12)}."
            advice = each if draw.strata else "give one number, or name `strata`."
            yield ("subcohorts", name, "size"), advice


def _controls(scenario: Scenario) -> Faults:
    numeric = [column for column, source in scenario.sources().items() if not source.levels]
    numeric += scenario.proxies
    if scenario.entry_age:
        numeric.append("entry_age")
    for name, draw in scenario.controls.items():
        for column in draw.matching:
            if column not in scenario.discrete():
                yield ("controls", name, "matching"), _not_discrete(column, scenario)
        for column in draw.calipers:
            if column not in numeric:
                problem = f"{column!r} is not a column of numbers. {nearest(column, numeric)}"
                yield ("controls", name, "calipers"), problem


def _not_discrete(column: str, scenario: Scenario) -> str:
    wanted = "a binary or categorical covariate, or a proxy with `above`"
    return f"{column!r} is not {wanted}. {nearest(column, scenario.discrete())}"


def _assays(scenario: Scenario) -> Faults:
    for name in scenario.phase_two:
        if name not in scenario.covariates:
            yield (
                ("phase_two",),
                f"{name!r} is not a covariate. {nearest(name, scenario.covariates)}",
            )
    if scenario.rows == "sampled" and not (scenario.subcohorts or scenario.controls):
        yield ("rows",), "`sampled` needs a draw under `subcohorts` or `controls`."
