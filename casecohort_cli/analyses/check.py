"""`check`: the design table, and every fault that shows without a fit."""

import numpy as np

from casecohort_cli.columns.markers import find_markers
from casecohort_cli.design.subcohort import read_frame
from casecohort_cli.engine.cox import Likelihood
from casecohort_cli.errors import CaseCohortError, Problems
from casecohort_cli.estimands.study import Prepared
from casecohort_cli.model.description import describe
from casecohort_cli.model.study import read_cohort
from casecohort_cli.results.design import Description
from casecohort_cli.results.fit import Checked
from casecohort_cli.runtime.inputs import Inputs, require_terms
from casecohort_cli.spec.load import SpecLike, Variant
from casecohort_cli.terms.coding import column_names


def check(spec: SpecLike, variant: str | None = None) -> tuple[Checked, Problems]:
    """The variants that are sound, and the faults of the others."""
    inputs, problems = Inputs(), Problems()
    loaded, sound = inputs.spec(spec), {}
    faults: dict[tuple[type[CaseCohortError], str], list[str | None]] = {}
    names = loaded.chosen(variant)
    for name in names:
        try:
            sound[loaded.label(name)] = _check(inputs, loaded.variant(name))
        except CaseCohortError as error:
            for line in str(error).split("\n"):
                faults.setdefault((type(error), line), []).append(name)
    for (kind, line), owners in faults.items():
        prefix = "" if len(owners) == len(names) else f"{', '.join(map(str, owners))}: "
        problems.found.append(kind(prefix + line))
    return Checked(sound), problems


def _check(inputs: Inputs, variant: Variant) -> Description:
    study = variant.study
    if study.scan is None:
        require_terms(variant)
    with inputs.open(variant, variant.name) as opened:
        columns, sampling = opened.columns, study.sampling
        undrawn = study.plan is not None and sampling is not None and sampling.subcohort is None
        cohort = read_cohort(columns, not undrawn, find_markers(columns) if study.scan else ())
        if undrawn and sampling is not None:
            read_frame(columns, sampling, cohort.outcome.case)
            columns.notices.append("No subcohort is named, so the cohort is checked for `plan`.")
        prepared = Prepared(inputs, opened, cohort)
        if coded := (weighted := prepared.weighted).coded:
            x = np.vstack([one.x for one in coded])
            Likelihood(weighted.sets, x, weighted.weights, column_names(prepared.terms))
        return Description(**describe(prepared), warnings=opened.warnings)
