"""No id reaches a stored result, a report or a shard, whatever it looks like."""

import polars as pl
import pytest
from support import screening, spec

SHAPES = ["Dr. Quux-{}", "Quux: line {}. Then", "quux, {} rows"]


def people(shape):
    """Three non-cases leave as they enter, which a warning says. One marker is impossible."""
    instant = (pl.col("status") == 0) & (pl.col("id") < 6)
    return screening().with_columns(
        exit_age=pl.when(instant).then("entry_age").otherwise("exit_age"),
        id=pl.format(shape, "id"),
        zero=0,
    )


@pytest.mark.parametrize("shape", SHAPES)
def test_a_warning_names_rows_on_the_terminal_alone(cli, study, shape):
    path = study(spec(), people(shape))
    for command in ("fit", "check", "plan"):
        run = cli(command, path, "--format", "json")
        assert "never at risk" in run.out
        assert "quux" in run.err.lower()
        assert "quux" not in run.out.lower()


def test_a_report_names_nobody(cli, study):
    run = cli("fit", study(spec(), people(SHAPES[0])), "--diagnostics", "--format", "html")
    assert "never at risk" in run.out
    assert "Quux" not in run.out


def test_failed_variants_name_nobody(cli, study):
    variants = {
        "sound": {},
        "impossible": {"model": {"phase_two": ["log(zero)"]}},
        "unknown": {"subgroup": "id != 'nobody'"},
        "flag": {"status": "id"},
        "arithmetic": {"model": {"phase_one": ["id + 1"]}},
        "term": {"model": {"phase_one": ["id"]}},
        "baseline": {"model": {"baseline_strata": ["id"]}},
        "draw": {"sampling": {"strata": ["id"]}},
    }
    run = cli("compare", study(spec(variants=variants), people(SHAPES[0])), "--format", "json")
    assert run.out.count('"error"') == len(variants) - 1
    assert "Quux" not in run.out


def test_a_shard_names_nobody(cli, study):
    keys = spec(model={"phase_two": []}, scan={"markers": ["zero", "id"], "term": "log(marker)"})
    run = cli("scan", study(keys, people(SHAPES[0])), "--shard", "1/1", "--format", "json")
    assert all(row["error"] for row in run.json["estimates"])
    assert "Quux" not in run.out
