"""The page as a whole."""

import html
import os
import re
import subprocess
from dataclasses import replace

import pytest
import yaml
from render.report import samples
from render.report.samples import figures, page, text_of
from support import COMMAND, ROOT, SCREENING, WILMS

import casecohort_cli as casecohort
from casecohort_cli.notices import Notice
from casecohort_cli.render.page import MOST_ROWS, Grid
from casecohort_cli.render.report import report
from casecohort_cli.render.report.tables import fitting_a_page
from casecohort_cli.results.estimates import frame_of
from casecohort_cli.results.tabular import Scan
from casecohort_cli.scanning.frames import stacked


def test_the_command_gives_the_same_bytes_whatever_the_users_settings(tmp_path):
    (tmp_path / "matplotlibrc").write_text("axes.facecolor: black\nlines.markersize: 20\n")
    done = subprocess.run(
        [*COMMAND, "fit", WILMS, "--diagnostics", "--format", "html"],
        env={**os.environ, "MATPLOTLIBRC": str(tmp_path), "PYTHONHASHSEED": "7"},
        capture_output=True,
        check=True,
    )
    assert done.stdout == page("wilms").encode()


def test_the_influential_rows_never_reach_the_page():
    people, text = samples.wilms().diagnostics.influential, text_of(page("wilms"))
    assert len(people) == 5
    assert "Proportional hazards" in text
    assert not [row.place for row in people if row.place in text]


@pytest.mark.parametrize("name", ["crowded", "comparison", "large_scan"])
def test_markup_and_control_characters_do_nothing(name):
    assert "&lt;img src" in page(name)
    assert not re.search("<img src=x|[\x1b\u202e]", page(name))


def test_the_spec_on_the_page_gives_the_same_estimates():
    listing = re.findall(r"<pre>(.*?)</pre>", page("everything"), re.DOTALL)[-1]
    spec = yaml.safe_load(html.unescape(re.sub("</?span>", "", listing)))
    assert casecohort.fit(spec).estimates == samples.everything().estimates
    assert samples.everything().provenance.data[str(SCREENING)] in page("everything")


def test_the_profiles_are_spelt_out_with_what_they_share_said_once():
    assert "stage=4, age_years=6, central_histology=unfavourable" in text_of(page("wilms"))
    assert text_of(page("crowded")).count("plasma_con_0=0") == 1


def test_warnings_and_failures_come_before_the_results():
    result = replace(samples.wilms(), notices=(Notice("test", "Check `<b>` here."),), curves=())
    assert "Check <code>&lt;b&gt;</code> here." in report(result).partition("<section")[0]
    assert "broken could not be fitted" in page("comparison").partition("<section")[0]
    assert "Warnings" not in page("wilms")


def test_a_scan_in_which_nothing_was_fitted_gives_the_reasons():
    failed = {"variant": "base", "marker": "flat", "error": "It is constant."}
    markup = report(Scan(frame=stacked([frame_of([failed])])))
    assert "flat failed: It is constant." in markup
    assert not figures(markup, "volcano")


def test_a_shard_claims_no_false_discovery_rate():
    shard = casecohort.scan(ROOT / "specs" / "scan.yaml", variant="basic", shard="1/8")
    markup = report(shard)
    assert len(figures(markup, "qq")) == 1
    assert "Benjamini" not in markup
    assert "q below" not in markup


def test_a_plan_without_a_hazard_ratio_has_no_power():
    spec = {**samples.STUDY, "sampling": None, "plan": {"subcohort_size": 500}}
    markup = report(casecohort.plan(spec))
    assert len(figures(markup, "precision")) == 1
    assert "Power" not in markup


def test_an_endless_table_stops_and_says_so():
    (shown,) = fitting_a_page(Grid(("Profile", "Risk"), [("a", "1%")] * (MOST_ROWS + 5)))
    assert len(shown.rows) == MOST_ROWS + 1
    assert "CSV and JSON have every row" in shown.rows[-1][0]


def test_a_block_of_a_wide_table_leaves_out_what_is_blank_in_it():
    wide = "1" * 60
    rows = [("Shared",), ("a", wide, wide), ("First only",), ("b", wide, "")]
    first, second = fitting_a_page(Grid(("", "x", "y"), rows))
    assert [row[0] for row in first.rows] == ["Shared", "a", "First only", "b"]
    assert [second.header, *second.rows] == [["", "y"], ["Shared"], ["a", wide]]
