"""What is known before controls are drawn: the cases that get them, and who is eligible."""

from dataclasses import replace

import numpy as np

from casecohort_cli.cohort.outcome import read_outcome
from casecohort_cli.cohort.times import Times, read_times
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import read_strata
from casecohort_cli.columns.variables import Variable
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.engine.nested.eligibility import Criteria, EligibleControls
from casecohort_cli.engine.risksets import rank_times
from casecohort_cli.errors import CaseCohortError, Problems
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.sampling import NestedSampling
from casecohort_cli.spec.sections.sampling import SamplingSection


@dataclass(frozen=True)
class DrawEndpoint:
    """The cases for which controls are drawn, and the follow-up that makes their risk sets."""

    case: Bools
    times: Times


def read_endpoint(reader: ColumnReader, sampling: SamplingSection) -> DrawEndpoint:
    """The spec's own endpoint or `drawn_for`, on everyone: no subgroup or window narrows a draw."""
    spec = reader.spec
    other = sampling.drawn_for
    status = other.status if other and other.status else spec.status
    time = other.time if other and other.time else spec.time
    as_drawn = spec.model_copy(update={"status": status, "time": time})
    reader = ColumnReader(reader.data, replace(reader.variant, study=as_drawn))
    try:
        case = read_outcome(reader).case
        return DrawEndpoint(case, read_times(reader, np.ones_like(case), case))
    except CaseCohortError as error:
        if other is None and spec.subgroup is None:
            raise
        key = "`sampling.drawn_for`" if other else "The draw of controls"
        note = f" {key} needs this on every row, inside a subgroup or not."
        raise error.reworded(lambda text: text + note) from None


def read_eligibility(
    reader: ColumnReader, sampling: SamplingSection, endpoint: DrawEndpoint
) -> EligibleControls:
    """Who is at risk at each case's time, and matches it."""
    calipers = sampling.calipers or {}
    everyone = np.ones_like(endpoint.case)
    values = np.empty((len(calipers), len(everyone)))
    problems = Problems()
    with problems.gather():
        strata = read_strata(reader, ("sampling", "matching"), sampling.matching or (), everyone)
    for place, text in enumerate(calipers):
        with problems.gather():
            values[place] = _caliper_values(reader, text)
    problems.settle()
    times = endpoint.times
    timeline = rank_times(times.entry, times.exit, strata.index, endpoint.case, times.last)
    return EligibleControls(Criteria.of(timeline, values, np.array(list(calipers.values()))))


def read_per_case(
    reader: ColumnReader, sampling: SamplingSection, eligibility: EligibleControls
) -> Floats:
    """How many controls were wanted for each of `eligibility.cases`."""
    wanted = sampling.controls_per_case
    if wanted is None:
        problem = "say how many controls are drawn for each case."
        raise reader.variant.error(("sampling", "controls_per_case"), problem)
    if isinstance(wanted, int):
        return np.full(len(eligibility.cases), float(wanted))
    case = eligibility.criteria.timeline.event
    numbers = reader.numbers(("sampling", "controls_per_case"), wanted, case)
    reader.reject(
        case & ((numbers < 0) | (numbers != numbers.round())),
        f"{wanted!r} (sampling.controls_per_case) is not a whole number, 0 or more,",
        "Give each case the number of controls that were drawn for it.",
        Variable(numbers),
    )
    return numbers[eligibility.cases]


def describe_draw(sampling: SamplingSection, sets: int, cases: int) -> NestedSampling:
    """As a result has it, but for the weights."""
    return NestedSampling(
        sets=sets,
        drawn_for=cases,
        controls_per_case=sampling.controls_per_case,
        matching=sampling.matching or (),
        calipers=sampling.calipers or {},
        reused=sampling.drawn_for is not None,
    )


def _caliper_values(reader: ColumnReader, text: str) -> Floats:
    """Numbers, or dates as days."""
    key = ("sampling", "calipers", text)
    variable = reader.complete(key, text)
    return variable.values if variable.domain.date else reader.numbers(key, text)
