"""The built package works away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_an_install_from_a_git_url_has_its_example_templates_and_types(tmp_path):
    def run(*command, **variables):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(ROOT / "casecohort_cli", source / "casecohort_cli")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, source)
    git = ("git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        run(*git, *step)
    offline = ("--no-deps", "--no-build-isolation", "--no-index")
    run(
        sys.executable, "-m", "pip", "install", *offline, "--target", site, f"git+{source.as_uri()}"
    )

    installed = {"PYTHONPATH": str(site)}
    where = run(sys.executable, "-c", "import casecohort_cli as c; print(c.__file__)", **installed)
    assert where.startswith(str(site))
    assert (site / "casecohort_cli/py.typed").exists()
    command = (sys.executable, site / "bin/casecohort")
    run(*command, "init", "--example", **installed)
    assert "1.461" in run(*command, "fit", "wilms.yaml", "--format", "html", **installed)
