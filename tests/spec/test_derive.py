"""`derive` under variants, and in commands that need only a part of it."""

import polars as pl
import pytest
from support import numbers, screening, spec

from casecohort_cli import SpecError, fit, sample


def test_a_variant_may_redefine_a_column_through_a_new_helper():
    keys = spec(
        derive={"a": "entry_age", "c": "a * 2"},
        model={"phase_one": ["c"]},
        variants={"helped": {"derive": {"b": "protein_1", "a": "b + protein_2"}}},
    )
    direct = spec(model={"phase_one": ["(protein_1 + protein_2) * 2"]})
    found = numbers(fit(keys, screening(), variant="helped"))
    assert found == pytest.approx(numbers(fit(direct, screening())))


def test_a_variant_may_not_make_a_circle():
    keys = spec(derive={"a": "protein_1"}, variants={"v": {"derive": {"b": "a", "a": "b"}}})
    with pytest.raises(SpecError, match="'b' is not derived yet"):
        fit(keys, screening(), variant="v")


@pytest.mark.parametrize("stratum", ["high_psa", "psa_band"])
def test_a_draw_needs_only_the_columns_behind_its_strata(stratum):
    derive = {"psa": "log(assay)", "doubled": "2 * high_psa", "psa_band": "doubled / 2"}
    keys = spec(derive=derive, sampling={"strata": stratum, "subcohort_size": {"0": 30, "1": 20}})
    drawn = sample(keys, screening().select("id", "high_psa"), seed=1).to_frame()
    assert dict(drawn.group_by(stratum).agg(pl.sum("subcohort")).rows()) == {"0": 30, "1": 20}
