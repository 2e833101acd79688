"""Reading a scenario for `simulate`, and what its keys demand of each other."""

import os
from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from casecohort_cli.errors import SpecError, first_few, nearest
from casecohort_cli.spec.document import MOST_DEPTH, KeyPath, YamlDocument, read_document
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.scenario_keys import MOST_COLUMNS, Scenario, ScenarioCovariate
from casecohort_cli.spec.validate import dotted, validate

MOST_DRAWS = 5_000_000_000

ScenarioLike = str | os.PathLike[str] | Mapping[str, Any]
Faults = Iterator[tuple[KeyPath, str]]


def read_scenario(source: ScenarioLike) -> tuple[Scenario, YamlDocument]:
    """Read and validate a scenario from a path, `-` or a mapping."""
    if isinstance(source, Mapping):
        document = YamlDocument("the scenario", _plain(source))
    elif isinstance(source, str | os.PathLike):
        document = read_document(os.fspath(source))
    else:
        raise SpecError(f"A scenario is a path or a mapping, not {type(source)}.")
    scenario = validate(Scenario, document.content, document.place)
    # The other rules list every column, which is safe only once the size has passed.
    others = (_times, _covariates, _names, _proxies, _subcohorts, _controls, _assays)
    for rules in ((_size,), others):
        found = [locate(document, *fault) for rule in rules for fault in rule(scenario)]
        if found:
            raise SpecError("\n".join(found))
    return scenario, document


def locate(document: YamlDocument, path: KeyPath, problem: str) -> str:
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
        ends = getattr(scenario, key)
        if ends and ends[0] > ends[1]:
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
        wrong = [column for column in draw.strata if column not in discrete]
        if wrong:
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
