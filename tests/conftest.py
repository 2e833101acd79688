import io
import logging
import sys

import pytest
import yaml
from support import SCREENING, Run

from casecohort_cli.commands.main import run


@pytest.fixture
def cli(capfd, monkeypatch, tmp_path):
    """Run the command in this process, in an empty folder. A bug shows its traceback."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CASECOHORT_DEBUG", "1")
    monkeypatch.delenv("COLUMNS", raising=False)
    log = logging.getLogger("casecohort_cli")

    def call(*arguments, stdin=b""):
        stdin = stdin.encode() if isinstance(stdin, str) else stdin
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        try:
            status = run([str(argument) for argument in arguments])
        finally:
            log.handlers, log.propagate = [], True
            log.setLevel(logging.NOTSET)
        return Run(status, *capfd.readouterr())

    return call


@pytest.fixture
def study(tmp_path):
    """Write a spec, on the screening data or on a given frame, and return its path."""

    def write(spec, frame=None, name="study.yaml"):
        if frame is not None:
            frame.write_csv(tmp_path / "cohort.csv")
        data = str(SCREENING) if frame is None else "cohort.csv"
        (tmp_path / name).write_text(yaml.safe_dump({"data": data, **spec}, sort_keys=False))
        return tmp_path / name

    return write
