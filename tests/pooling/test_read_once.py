"""Many levels, or many imputations, cost no more passes over the file than one fit."""

import polars as pl
import pytest
from support import screening, spec

from casecohort_cli import fit, subgroups
from casecohort_cli.tables.file import File


@pytest.fixture
def passes(monkeypatch):
    """Runs an analysis, and counts its passes over any file."""
    made = []
    read = File.read
    monkeypatch.setattr(File, "read", lambda file, names: made.append(file) or read(file, names))

    def count(analysis, path):
        made.clear()
        return analysis(path), len(made)

    return count


def test_thirty_levels(study, passes):
    path = study(spec(by="band", derive={"band": "round(id / 172, 0)"}, inference="wald"))
    result, count = passes(subgroups, path)
    assert len({row.level for row in result.estimates if row.level}) == 30
    assert count == passes(fit, path)[1] == 1


def test_twenty_imputations(study, passes):
    some = screening().head(800)
    stack = pl.concat(some.with_columns(m=number) for number in range(21))
    result, count = passes(fit, study(spec(imputation="m", inference="wald"), stack))
    assert result.method.imputation.count == 20
    assert count == 1
