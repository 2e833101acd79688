"""Imports follow the flow of data."""

import ast
import subprocess
import sys

import pytest
from support import ROOT, WILMS

SHARED = {"errors", "notices", "quick_dataclass", "__version__"}
READERS = {"fastexcel", "pyreadstat", "rdata", "pandas", "numpy", "bed_reader"}
# Each of these folders may import those before it.
MIDDLE = ["columns", "cohort", "terms", "slips", "design", "model", "estimands"]
STATISTICS = {"spec", "engine", "results", "numpy"}
DRIVING = {*MIDDLE, *STATISTICS, "tables", "runtime", "polars"}
# The parts of the commands that need more than a short module.
PARTS = {
    "drafting",
    "imputation",
    "pooling",
    "describing",
    "evaluating",
    "scanning",
    "planning",
    "simulating",
}
DRAWING = {"rich", "matplotlib", "jinja2", "markupsafe", "docx", "xlsxwriter"}
ALLOWED = {
    "spec": {"pydantic", "yaml"},
    "tables": {"polars", *READERS},
    "engine": {"numpy", "scipy"},
    "results": {"polars", "pydantic"},
    **{folder: {*MIDDLE[:place], *STATISTICS, "polars"} for place, folder in enumerate(MIDDLE)},
    "runtime": {"spec", "tables", "columns", "results", "threadpoolctl", "distributed"},
    **dict.fromkeys(sorted(PARTS), DRIVING),
    "analyses": DRIVING | PARTS,
    "render": {"results", "estimands", "spec", "numpy", "polars", *DRAWING},
    "commands": {"analyses", "planning", "runtime", "render", "spec", "results"}
    | {"typer", "rich", "yaml", "polars"},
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


def test_every_folder_is_a_layer():
    folders = {path.parent.name for path in (ROOT / "casecohort_cli").glob("*/__init__.py")}
    assert folders == set(ALLOWED)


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
