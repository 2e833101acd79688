"""What estimands may read before the fit, and the parts of `risk` that several of them share."""

import ast
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np

from casecohort_cli.columns.data import StudyData
from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.source import SourceTable
from casecohort_cli.columns.variables import Domain
from casecohort_cli.errors import Problems
from casecohort_cli.estimands.stratum_follow_up import baseline_strata
from casecohort_cli.estimands.windows import Window, read_windows
from casecohort_cli.model.sample import AnalysisSample
from casecohort_cli.model.study import CheckedStudy
from casecohort_cli.quick_dataclass import dataclass
from casecohort_cli.results.risk_model import BaselineStratum
from casecohort_cli.spec.expressions import parse_expression
from casecohort_cli.terms.profile_sources import SpecProfiles, TableProfiles
from casecohort_cli.terms.profiles import CodedProfiles, Profiles

# Opens a table of profiles by its path.
OpenProfiles = Callable[[str], SourceTable]


@dataclass(frozen=True, kw_only=True)
class Request:
    """A study that is ready to fit, with its risk intervals and profiles."""

    reader: ColumnReader
    study: CheckedStudy
    sample: AnalysisSample
    columns: dict[str, Domain]  # every one, given or derived, behind the terms and baseline strata
    baselines: tuple[BaselineStratum, ...]
    windows: Sequence[Window]  # the whole interval last
    profile_source: Profiles | None  # which can word an error about a profile
    profiles: CodedProfiles

    @property
    def time_axis(self) -> str:
        """What a curve's times are."""
        time = self.study.spec.time
        unit = self.study.cohort.times.unit
        return f"{unit} since {time.origin or time.entry}" if unit else time.exit_name


def read_request(
    reader: ColumnReader, study: CheckedStudy, sample: AnalysisSample, open_profiles: OpenProfiles
) -> Request:
    """Read the `risk` section's times and profiles, and raise their faults together."""
    strata_columns = study.spec.model.baseline_strata
    columns = _columns_behind(reader.data, study)
    baselines = baseline_strata(study.cohort)
    profiles = CodedProfiles([], np.zeros((len(sample.names), 0)), np.zeros(0, dtype=np.intp))
    problems = Problems()
    with problems.gather():
        source = _profile_source(reader, columns, open_profiles)
        if source is not None:
            by_code = {stratum.codes: stratum.name for stratum in baselines}
            profiles = source.coded(sample.terms, strata_columns, by_code)
    with problems.gather():
        windows = read_windows(reader.variant, study)
    problems.settle()
    return Request(
        reader=reader,
        study=study,
        sample=sample,
        columns=columns,
        baselines=baselines,
        windows=windows,
        profile_source=source,
        profiles=profiles,
    )


def derived_among(reader: ColumnReader, columns: Iterable[str]) -> dict[str, str]:
    """The entries of `derive` for these columns, in the spec's order."""
    wanted = set(columns)
    return {name: reader.data.formula(name) for name in reader.spec.derive if name in wanted}


def _profile_source(
    reader: ColumnReader, columns: dict[str, Domain], open_profiles: OpenProfiles
) -> Profiles | None:
    given = reader.spec.risk.profiles if reader.spec.risk else {}
    if not given:
        return None
    derive = derived_among(reader, columns)
    if isinstance(given, dict):
        return SpecProfiles(reader.variant, given, derive, columns)
    return TableProfiles(open_profiles(reader.variant.resolve(given)), derive, columns)


def _columns_behind(data: StudyData, study: CheckedStudy) -> dict[str, Domain]:
    competing = study.competing_covariates if study.spec.wants_absolute_risk else None
    sources = [text for one in (*study.covariates, *(competing or ())) for text in one.sources]
    texts = data.inputs([*sources, *study.spec.model.baseline_strata])
    expressions = [text for text in texts if not data.is_column(text)]
    domains = {text: data.get(text).domain for text in texts if data.is_column(text)}
    return {
        name: _only_quoted_ids(domain, expressions) if domain.identifies else domain
        for name, domain in domains.items()
    }


def _only_quoted_ids(domain: Domain, expressions: Iterable[str]) -> Domain:
    """A result lists no ids but those that its own spec quotes."""
    nodes = (node for text in expressions for node in parse_expression(text).nodes)
    constants = (node.value for node in nodes if isinstance(node, ast.Constant))
    quoted = {domain.code(value) for value in constants if isinstance(value, int | float | str)}
    labels = {code: label for code, label in domain.labels.items() if code in quoted}
    return replace(domain, labels=labels)
