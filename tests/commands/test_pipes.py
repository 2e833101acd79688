"""Standard streams, output files and exit statuses."""

import io
import json
import os
import pty
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import polars as pl
import pytest
from support import COMMAND, ENVIRONMENT, SCREENING, WILMS, spec

from casecohort_cli import __version__
from casecohort_cli.commands import output


def test_csv_and_json_hold_the_same_rows_at_full_precision(cli):
    rows = cli("fit", WILMS, "--format", "json").json["estimates"]
    assert pl.read_csv(io.StringIO(cli("fit", WILMS, "--format", "csv").out)).to_dicts() == rows
    assert rows[4]["estimate"] == pytest.approx(1.461, abs=5e-4)


def test_the_same_bytes_from_any_process_and_folder(tmp_path):
    def run(folder, seed):
        command = [
            *COMMAND,
            "fit",
            WILMS,
            "--diagnostics",
            "--format",
            "json",
            "--set",
            "calibration={}",
        ]
        environment = ENVIRONMENT | {"PYTHONHASHSEED": seed}
        return subprocess.run(
            command, cwd=folder, env=environment, capture_output=True, check=True
        ).stdout

    first = run(tmp_path, "1")
    assert first == run(WILMS.parent, "2")
    assert b"(line" not in first


def test_the_spec_or_the_data_may_be_standard_input(cli, study):
    path = study(spec())
    expected = cli("fit", path, "--format", "csv").out
    assert cli("fit", "-", "--format", "csv", stdin=path.read_text()).out == expected
    assert (
        cli("fit", path, "--data", "-", "--format", "csv", stdin=SCREENING.read_bytes()).out
        == expected
    )
    both = cli("fit", "-", "--data", "-")
    assert (both.status, "Only one input" in both.err) == (2, True)


def test_warnings_keep_to_standard_error_and_quiet_silences_them(cli, study):
    path = study(spec(risk={"interval": [60, 100]}))
    loud, quiet = cli("fit", path), cli("fit", path, "--quiet")
    assert loud.err.startswith("Warning: The risk interval")
    assert (quiet.out, quiet.err) == (loud.out, "")
    assert "\x1b" not in loud.out + loud.err


def test_a_terminal_gets_colour_and_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    environment = {name: value for name, value in ENVIRONMENT.items() if name != "NO_COLOR"}
    command = [
        *COMMAND,
        "scan",
        WILMS.parent.parent / "specs/scan.yaml",
        "--output",
        tmp_path / "hits.csv",
    ]
    with subprocess.Popen(command, stderr=theirs, env=environment | {"TERM": "xterm"}) as process:
        os.close(theirs)
        seen = b""
        # Reading a terminal that nobody holds any more is an error, not an end of file.
        with open(ours, "rb", buffering=0) as terminal, suppress(OSError):
            while chunk := terminal.read(4096):
                seen += chunk
    assert process.returncode == 0
    for phrase in (b"\x1b[1;36mTop hits", b"Markers", b"16/16", b"per_sd(protein_5)"):
        assert phrase in seen


def test_a_closed_pipe_ends_the_run_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "fit", WILMS], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")


@pytest.mark.parametrize("name", ["wilms.csv", "link.csv", "./sub/../wilms.csv"])
def test_an_input_is_never_overwritten(cli, name):
    for file in ("wilms.yaml", "wilms.csv"):
        shutil.copy(WILMS.with_name(file), file)
    Path("link.csv").symlink_to("wilms.csv")
    Path("sub").mkdir()
    run = cli("fit", "wilms.yaml", "--output", name)
    assert (run.status, "is an input" in run.err) == (2, True)
    assert Path("wilms.csv").read_bytes() == WILMS.with_name("wilms.csv").read_bytes()


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(cli, monkeypatch, tmp_path):
    def interrupt(_):
        raise KeyboardInterrupt

    Path("result.json").write_text("old")
    with monkeypatch.context() as patch:
        patch.setattr(output.os, "fsync", interrupt)
        run = cli("fit", WILMS, "--output", "result.json")
    assert (run.status, run.err.strip()) == (130, "")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("result.json", "old")
    ]
    assert cli("fit", WILMS, "--output", "result.json").out == ""
    assert json.loads(Path("result.json").read_text())["counts"]["cohort"] == 4028


@pytest.mark.parametrize(
    ("options", "status", "phrase"),
    [
        (["--output", "result.pdf"], 2, "end the name in"),
        (["--output", "result.csv", "--format", "json"], 2, "contradicts"),
        (["--output", "no/result.csv"], 2, "no folder"),
        (["--output", "."], 2, "is a folder"),
        (["--format", "xml"], 2, "xml"),
        (["--set", "model.ties"], 2, "KEY=VALUE"),
        (["--data", "absent.csv"], 3, "absent.csv"),
        (["--variant", "other"], 2, "no variant 'other'"),
        (
            ["--diagnostics", "--set", "model.estimator=prentice", "--set", "risk=null"],
            2,
            "Use `design`",
        ),
    ],
)
def test_bad_usage(cli, options, status, phrase):
    run = cli("fit", WILMS, *options)
    assert (run.status, run.out) == (status, "")
    assert phrase in run.err


def test_a_bug_is_called_one_and_shows_no_traceback(cli, monkeypatch):
    monkeypatch.delenv("CASECOHORT_DEBUG")
    monkeypatch.setattr(output.Output, "show", lambda *_: 1 / 0)
    run = cli("fit", WILMS)
    assert run.status == 1
    assert run.err.startswith("Error: This is a bug")
    assert len(run.err.splitlines()) == 1


def test_influential_rows_reach_the_terminal_and_no_file(cli):
    assert "id 1261 (line 1261)" in cli("fit", WILMS, "--diagnostics").out
    cli("fit", WILMS, "--diagnostics", "--output", "result.txt")
    assert "concordance" in Path("result.txt").read_text()
    assert "id 1261" not in Path("result.txt").read_text()


def test_version_help_and_completion(cli):
    assert cli("--version").out == f"casecohort {__version__}\n"
    assert "Example: casecohort scan" in cli("scan", "--help").out
    asking = {
        "_CASECOHORT_COMPLETE": "complete_bash",
        "COMP_WORDS": "casecohort co",
        "COMP_CWORD": "1",
    }
    done = subprocess.run(COMMAND, env=ENVIRONMENT | asking, capture_output=True, text=True)
    assert done.stdout.split() == ["compare"]
