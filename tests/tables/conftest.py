from pathlib import Path

import pytest

from casecohort_cli.tables import Source, open_table


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a file into the working folder, so that messages name it briefly."""
    monkeypatch.chdir(tmp_path)

    def write(content, name="data.csv", **options):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return Source(name, **options)

    return write


@pytest.fixture
def table(write):
    def table(content, name="data.csv", **options):
        return open_table(write(content, name, **options), id="id")

    return table


@pytest.fixture
def cells(table):
    """A table with these cells in its column `x`."""

    def cells(*values, separator=",", **options):
        lines = [f'{row}{separator}"{value}"\n' for row, value in enumerate(values, 1)]
        return table(f"id{separator}x\n" + "".join(lines), **options)

    return cells


@pytest.fixture
def joined(write):
    def joined(cohort, assays, rules=(), **options):
        lab = write(assays, "assays.csv", **options)
        return open_table(write(cohort), [lab], id="id", rules=rules)

    return joined
