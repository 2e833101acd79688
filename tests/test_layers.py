"""Imports follow the flow of data."""

import ast
import subprocess
import sys

import pytest
from support import ROOT, WILMS

SHARED = {"errors", "notices", "__version__"}
READERS = {"fastexcel", "pyreadstat", "rdata", "pandas", "numpy"}
ALLOWED = {
    "spec": {"pydantic", "yaml"},
    "tables": {"polars", *READERS},
    "engine": {"numpy", "scipy"},
    "results": {"polars", "pydantic"},
    "render": {"results", "rich", "matplotlib", "jinja2", "markupsafe", "numpy", "polars"},
    "commands": {"analyses", "render", "spec", "results", "typer", "rich", "yaml", "polars"},
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", ALLOWED)
def test_a_layer_imports_only_what_it_may(layer):
    found = {
        name.removeprefix("casecohort_cli.").partition(".")[0]
        for path in (ROOT / "casecohort_cli" / layer).rglob("*.py")
        for name in imports(path)
    }
    assert found
    assert found - sys.stdlib_module_names - {layer, *SHARED} <= ALLOWED[layer]


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules, file=sys.stderr)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    return set(done.stderr.split())


def test_help_loads_no_heavy_library():
    code = "from casecohort_cli.commands.main import run; run(['--help']); run(['fit', '--help'])"
    assert not loaded_by(code) & {"numpy", "polars"}


def test_a_plain_fit_loads_only_what_it_needs():
    loaded = loaded_by(f"from casecohort_cli.commands.main import run; run(['fit', r'{WILMS}'])")
    assert "polars" in loaded
    assert not loaded & {"scipy", "matplotlib", "pandas", "distributed", "pyreadstat"}


def test_a_scans_worker_does_without_polars():
    assert "polars" not in loaded_by("import casecohort_cli.scanning.marker_fits")
