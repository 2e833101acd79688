"""What keys demand of each other. Each rule yields the key at fault and what to do."""

from collections.abc import Iterator

from casecohort_cli.errors import SpecError
from casecohort_cli.spec.document import KeyPath
from casecohort_cli.spec.expressions import MOST_CHARACTERS, parse_expression, parse_term
from casecohort_cli.spec.risk_rules import risk_faults
from casecohort_cli.spec.sampling_rules import sampling_faults
from casecohort_cli.spec.sections.inference import inference_faults
from casecohort_cli.spec.study import Study

Faults = Iterator[tuple[KeyPath, str]]


def faults(study: Study) -> Faults:
    """Every rule's faults."""
    for rule in (_expressions, _terms, _data, sampling_faults, _calibration, _risk):
        yield from rule(study)
    yield from inference_faults(study.inference, study.model.traits)
    yield from risk_faults(study)


def _expressions(study: Study) -> Faults:
    # Other expressions may be odd column names, so they wait for the data.
    scan = study.scan.terms if study.scan else {}
    for path, text, parse in [
        *((("derive", name), text, parse_expression) for name, text in study.derive.items()),
        (("subgroup",), study.subgroup, parse_expression),
        *((key, term, parse_term) for key, term in scan.items()),
    ]:
        try:
            if text:
                parse(text)
        except SpecError as error:
            yield path, str(error)


def _terms(study: Study) -> Faults:
    seen: set[str] = set()
    for phase in ("phase_one", "phase_two"):
        for index, term in enumerate(getattr(study.model, phase)):
            if len(term) > MOST_CHARACTERS:
                limit = f"the limit of {MOST_CHARACTERS:,} characters"
                yield ("model", phase, index), f"the term is over {limit}. Use `derive`."
            elif term in seen:
                yield ("model", phase, index), f"{term!r} is in the model twice. Keep one."
            seen.add(term)


def _data(study: Study) -> Faults:
    if study.data.join and not study.id:
        yield ("data", "join"), "files are joined on an id. Add `id: COLUMN`."
    if study.status.competing and not study.status.event:
        yield ("status", "competing"), "also list the values that mark a case, under `event`."


def _calibration(study: Study) -> Faults:
    calibration = study.calibration
    if calibration is None:
        return
    if calibration.auxiliary:
        for key in ("predictors", "predicted", "method"):
            if key in calibration.model_fields_set:
                yield ("calibration", key), "has no effect beside `auxiliary`. Remove one of them."
    for term in calibration.predicted:
        if term in calibration.predictors:
            yield ("calibration", "predicted", term), "this term also has `predictors`. Keep one."


def _risk(study: Study) -> Faults:
    if study.risk is None or study.risk.interval is None:
        return
    start, end = study.risk.interval
    outside = [time for time in study.risk.at if not start < time <= end]
    if not 0 <= start < end:
        yield ("risk", "interval"), "write [from, to], with 0 <= from < to."
    elif outside:
        yield ("risk", "at"), f"{outside[0]:g} is outside the interval ({start:g}, {end:g}]."
