"""The docs' commands run and print what is shown, and the generated files are fresh."""

import json
import os
import re
import shutil
import subprocess
import sys

import jsonschema
import pytest
import yaml
from support import ENVIRONMENT, ROOT, WILMS

from scripts.generate import generated

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RUNNABLE = [
    "risks",
    "evaluate",
    "tutorial",
    "raw-files",
    "recipes",
    "scan",
    "planning",
    "pipelines",
    "report",
    "word-excel",
    "paper",
    "subgroups",
]
SPECS = sorted((ROOT / "specs").rglob("*.yaml"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def shown(page):
    return {line for block in blocks(page, "text") for line in block.splitlines() if line}


@pytest.fixture
def shell(tmp_path):
    for folder in ("examples", "specs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)

    def run(*command, **variables):
        done = subprocess.run(
            command, cwd=tmp_path, env=ENVIRONMENT | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


@pytest.mark.parametrize("name", RUNNABLE)
def test_a_page_runs_and_prints_what_it_shows(name, shell):
    page = ROOT / f"docs/{name}.md"
    script = "".join(blocks(page, "sh"))
    assert "casecohort" in script
    printed = shell("bash", "-euo", "pipefail", "-c", script)
    assert shown(page) <= set(printed.splitlines())
    for code in blocks(page, "python"):
        assert shell(sys.executable, "-c", code)


def test_the_readme_shows_real_output(cli):
    lines = shown(ROOT / "README.md")
    assert len(lines) > 5
    assert lines <= set(cli("fit", WILMS).out.splitlines())


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_generated_files_are_fresh():
    for path, text in generated().items():
        assert path.read_text() == text, "Run: python scripts/generate.py"


@pytest.mark.parametrize("path", SPECS, ids=lambda path: path.stem)
def test_a_shipped_spec_runs_and_fits_the_schema(path, cli):
    schema = json.loads((ROOT / "specs/study.schema.json").read_text())
    content = json.loads(json.dumps(yaml.safe_load(path.read_text())))
    jsonschema.validate(content, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(content | {"modle": {}}, schema)
    command = next((key for key in ("scan", "plan") if key in content), "compare")
    assert cli(command, path, "--format", "json").json["format"] == 1


def test_the_packaged_example_is_the_one_in_examples():
    for name in ("wilms.yaml", "wilms.csv"):
        assert (ROOT / "casecohort_cli/example" / name).read_bytes() == WILMS.with_name(
            name
        ).read_bytes()


def test_the_pipeline_script(shell):
    lines = shell("bash", "examples/pipeline.sh").splitlines()
    assert [line.split(",")[1] for line in lines] == ["name", "low", "middle", "high"]
    assert float(lines[1].split(",")[4]) == pytest.approx(0.05902, abs=1e-5)


def test_the_slurm_array_script(shell):
    for task in "1234":
        shell("bash", "examples/slurm_array.sh", "specs/scan.yaml", SLURM_ARRAY_TASK_ID=task)
    merged = shell("bash", "-c", "casecohort merge shards/*.csv --format csv")
    assert merged == shell("casecohort", "scan", "specs/scan.yaml", "--format", "csv")


# Of the four jobs submitted, the first runs here, as one worker on the loopback address. Its one
# thread is kept busy until its walltime ends. The next to run is the one that replaces it.
SLURM = {
    "sbatch": """
        mkdir -p started
        mine='--host 127.0.0.1 --no-dashboard'
        if mkdir first 2>/dev/null; then
            ending='--preload ./walltime.py'
        elif [ ! -e cancelled ]; then
            mine=
        fi
        if [ -n "$mine" ]; then
            sed "/dask_worker/{s/^/exec /; s/--nworkers 8/$mine/; s|\\$| $ending|}" $1 |
                sed 's/--nanny/--no-nanny/' > job$$.sh
            grep -q -e --host job$$.sh || exit 1
            bash job$$.sh >/dev/null 2>&1 &
            echo $! > started/$$
        fi
        echo Submitted batch job $$
    """,
    "scancel": "touch cancelled; kill -9 $(cat started/$1) 2>/dev/null || true",
}
WALLTIME = """
import os, time

def dask_setup(worker):
    worker.executor.submit(lambda: (time.sleep(5), os._exit(1)))
"""


def test_the_dask_script_with_a_stand_in_for_slurm(shell, tmp_path):
    (tmp_path / "walltime.py").write_text(WALLTIME)
    (tmp_path / "bin").mkdir()
    for name, script in SLURM.items():
        (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{script}\n")
        (tmp_path / "bin" / name).chmod(0o755)
    script = tmp_path / "examples/dask_slurm.py"
    local = '{"host": "127.0.0.1", "dashboard": False, "dashboard_address"'
    script.write_text(script.read_text().replace('{"dashboard_address"', local))
    path = f"{tmp_path / 'bin'}{os.pathsep}{ENVIRONMENT['PATH']}"
    shell("timeout", "90", sys.executable, str(script), "specs/scan.yaml", "hits.csv", PATH=path)
    expected = shell("casecohort", "scan", "specs/scan.yaml", "--format", "csv")
    assert (tmp_path / "hits.csv").read_text() == expected
    assert len(list((tmp_path / "started").iterdir())) == 2
