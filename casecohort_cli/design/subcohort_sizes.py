"""A subcohort's sizes and weights: as the spec gives them, or as the data imply."""

import numpy as np

from casecohort_cli.columns.reader import ColumnReader
from casecohort_cli.columns.strata import Strata, read_sizes
from casecohort_cli.columns.variables import Variable
from casecohort_cli.design.given_weights import refuse_probabilities
from casecohort_cli.engine.arrays import Bools, Floats
from casecohort_cli.errors import DataError
from casecohort_cli.spec.fields import ALL
from casecohort_cli.spec.sections.sampling import SamplingSection


def read_given_weights(
    reader: ColumnReader, sampling: SamplingSection, case: Bools, certain: Bools, drawn: Bools
) -> Floats | None:
    """`sampling.weights` on the drawn rows, and 1 on the rest."""
    if sampling.weights is None:
        return None
    weights = reader.numbers(("sampling", "weights"), sampling.weights, drawn)
    name = f"the weight {sampling.weights!r}"
    refuse_probabilities(reader, name, weights, drawn, "drawn")
    not_one = np.abs(weights - 1) > 1e-6
    if sampling.cases is None:
        reader.reject(
            case & not_one,
            f"{name} of a case is not 1",
            "If cases were drawn too, and should keep these weights, write `sampling.cases: "
            "sampled`. If every case was taken, write `sampling.cases: all`, and each weighs 1; "
            "any that were then not measured are a matter for `phase_three`.",
            Variable(weights),
        )
    reader.reject(
        certain & ~case & not_one,
        f"{name} is not 1 though `sampling.certain` is set",
        "A row that is sure to be measured weighs 1.",
        Variable(weights),
    )
    return np.where(drawn, weights, 1.0)


def read_stratum_sizes(
    reader: ColumnReader,
    sampling: SamplingSection,
    strata: Strata,
    certain: Bools,
    member: Bools,
    given: Floats | None,
) -> tuple[Floats, Floats]:
    """n_j and m_j: as given, else as the weights imply where counting cannot tell, else counted."""
    cohort = strata.count(np.ones_like(member))
    subcohort = strata.count(member)
    if sampling.cohort_size is not None:
        cohort = read_sizes(reader, ("sampling", "cohort_size"), sampling.cohort_size, strata)
    if sampling.subcohort_size is not None:
        key = ("sampling", "subcohort_size")
        subcohort = read_sizes(reader, key, sampling.subcohort_size, strata)
    if sampling.fraction is not None:
        cohort = _by_fraction(reader, sampling, strata, certain | member, subcohort)
    if given is None:
        return cohort, subcohort
    drawn = strata.count(member & ~certain)
    mean_weight = strata.count(given * (member & ~certain)) / np.maximum(drawn, 1)
    if sampling.cohort_size is None and (certain | member).all():
        fixed = sampling.scheme == "fixed_size"
        implied = subcohort * mean_weight if fixed else strata.count(given)
        return np.where(drawn > 0, np.maximum(implied, cohort), cohort), subcohort
    cases_unmarked = sampling.cases != "sampled" and not (member & certain).any()
    if sampling.subcohort_size is None and cases_unmarked:
        subcohort = np.where(drawn > 0, np.maximum(cohort / np.maximum(mean_weight, 1), drawn), 0)
    return cohort, subcohort


def _by_fraction(
    reader: ColumnReader,
    sampling: SamplingSection,
    strata: Strata,
    sampled: Bools,
    subcohort: Floats,
) -> Floats:
    """n_j = m_j / fraction. A file of the whole cohort keeps its count, which is not rounded."""
    key = ("sampling", "fraction")
    stated = sampling.fraction or {}
    if list(stated) == [ALL]:
        stated = dict.fromkeys(strata.names, stated[ALL])
    fraction = read_sizes(reader, key, stated, strata)
    rows = strata.count(np.ones_like(sampled))
    if sampled.all():
        slack = np.zeros(len(rows))
    elif sampling.scheme == "independent":
        slack = 4 * np.sqrt(subcohort + 1)
    else:
        slack = 1 + 0.02 * subcohort
    spare = subcohort - fraction * rows
    short = (spare < -slack - 1e-9) & (subcohort > 0)
    if short.any():
        first = int(short.argmax())
        raise DataError(
            f"{reader.variant.place(key)}: a fraction of {fraction[first]:g} and a subcohort of "
            f"{subcohort[first]:,.0f} imply {subcohort[first] / fraction[first]:,.0f} people in "
            f"{strata.listing(short)}, but the file has {rows[first]:,.0f} rows. Correct "
            "`sampling.fraction`, or remove it if the file is the whole cohort."
        )
    return np.where(spare > slack, subcohort / fraction, rows)
