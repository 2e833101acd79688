"""What the drawings show, read back from their SVG."""

import math
import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from render.report import samples
from render.report.samples import SVG, figures, labels, page, text_of
from support import SAMPLED, screening

from casecohort_cli.render.report import report
from casecohort_cli.render.report.plots.labels import width_of, wrapped
from casecohort_cli.render.report.plots.ratio_axis import ratio_axis


def scale_of(drawing, low, high, along="x"):
    """Where two tick labels stand."""
    places = {one.text: float(one.get(along)) for one in drawing.iter(f"{SVG}text") if one.get("x")}
    return places[low], places[high]


def paths(drawing, style):
    """The corners of the lines drawn in this style."""
    return [
        np.array(re.findall(r"-?[\d.]+", path.get("d", "")), dtype=float).reshape(-1, 2)
        for path in drawing.iter(f"{SVG}path")
        if re.search(style, path.get("style", "")) and "id" not in path.attrib
    ]


def test_the_forests_bars_end_at_the_intervals_on_its_own_scale():
    (forest,) = figures(page("wilms"), "forest")
    one, five = scale_of(forest, "1", "5")
    drawn = [5 ** ((bar[:, 0] - one) / (five - one)) for bar in paths(forest, "stroke-width: 1.2")]
    rows = samples.wilms().estimates[:5]
    wanted = [(row.hazard_ratio_lower, row.hazard_ratio_upper) for row in rows]
    np.testing.assert_allclose(drawn, wanted, rtol=1e-3)
    assert labels(forest).count("1 (reference)") == 2


def test_a_risk_curve_ends_at_the_risk_in_the_table():
    (drawing,) = figures(page("wilms"), "pure-risk")
    zero, sixty = scale_of(drawing, "0%", "60%", "y")
    curves = [line for line in paths(drawing, "stroke-width: 1.4") if len(line) > 3]
    ends = [0.6 * (line[-1, 1] - line[0, 1]) / (sixty - zero) for line in curves]
    assert ends == pytest.approx([row.estimate for row in samples.wilms().estimates[-2:]], abs=1e-3)


def test_the_flow_accounts_for_every_sampled_participant():
    (flow,) = figures(page("everything"), "flow")
    frame = screening().filter(SAMPLED)
    measured = frame.filter(assayed=1)
    analysed = measured.filter(pl.col("entry_age") > 57)
    after = dict(pairwise(labels(flow)))
    assert f"Case-cohort sample: {frame.height:,}" in after
    assert after["Missing data"] == str(frame.height - measured.height)
    assert after["Not in subgroup"] == str(measured.height - analysed.height)
    assert after["Analysed"] == f"{analysed.height} participants, {analysed['status'].sum()} cases"


def test_a_fit_has_the_figures_that_apply_to_it():
    def names(sample):
        return re.findall(r'download="figure-\d+-(.*?)\.svg', page(sample))

    assert names("wilms") == ["flow", "forest", "pure-risk"]
    assert names("everything") == [
        "flow",
        "weights",
        "forest",
        "spline",
        "pure-risk",
        "absolute-risk",
    ]
    assert not any("log_psa" in one for one in labels(*figures(page("everything"), "forest")))


def test_a_long_forest_is_cut_into_pages_and_loses_no_term():
    parts = figures(page("crowded"), "forest")
    assert len(parts) > 1
    assert sum(" to " in label for part in parts for label in labels(part)) == 31


def test_the_forest_of_a_comparison_has_a_line_for_each_variant_with_the_term():
    shown = labels(*figures(page("comparison"), "forest"))
    assert (shown.count("whole_cohort"), shown.count("borgan")) == (2, 3)
    assert "race=white (against black)" in " ".join(shown)


def test_profiles_without_a_curve_are_owned_up_to():
    assert "Curves are drawn for the first 8 of the 9 profiles." in text_of(page("crowded"))
    assert "Curves are drawn" not in text_of(page("everything"))


def test_a_label_keeps_dollars_and_underscores_and_spells_out_controls():
    shown = "".join(labels(figures(page("crowded"), "pure-risk")[0]))
    assert "_<img src=x" in shown
    assert "$\\frac{$" in shown
    assert "\\x1b[31m\\u202e" in shown


def test_a_scan_of_20000_markers_is_small_and_names_its_top_hit():
    assert len(page("large_scan").encode()) < 400_000
    assert "Triangles lie beyond the scale" in page("large_scan")
    assert any(one.startswith("_<img") for one in labels(*figures(page("large_scan"), "volcano")))


def test_the_volcano_puts_the_hits_at_their_hazard_ratios():
    volcano = figures(page("scan"), "volcano")[0]
    low, high = scale_of(volcano, "0.8", "1.2")
    (dots,) = paths(volcano, "stroke-width: 4.2")
    hits = samples.scan().frame.filter(pl.col("q_value") < 0.05, variant="basic")
    drawn = 0.8 * 1.5 ** ((dots[::2, 0] - low) / (high - low))
    assert sorted(drawn) == pytest.approx(sorted(hits["hazard_ratio"]), rel=1e-3)


def test_the_power_curves_follow_the_plan():
    (drawing,) = figures(page("plan"), "power")
    low, high = scale_of(drawing, "800", "1,200")
    zero, full = scale_of(drawing, "0%", "100%", "y")
    line = paths(drawing, "stroke-width: 1.4")[0]
    rows = [r for r in samples.plan().designs if (r.variant, r.name) == ("simple", "log_psa")]
    assays = 800 + 400 * (line[:, 0] - low) / (high - low)
    assert assays == pytest.approx([row.assays for row in rows], abs=0.5)
    gains = np.diff(line[:, 1]) / (full - zero)
    assert gains == pytest.approx(np.diff([row.power for row in rows]), abs=1e-3)


def test_wild_and_unknown_numbers_leave_the_other_terms_readable():
    result = samples.wilms()
    first, second, *rest = result.estimates
    ratios = dict.fromkeys(("hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"))
    wild = replace(first, estimate=900.0, lower=-5000.0, upper=math.inf, **ratios)
    unknown = replace(second, lower=None, upper=None, se=None, p_value=None, **ratios)
    low, high = result.curves
    endless = replace(low, kind="hazard_ratio", upper=(math.inf,) * len(low.x), reference=1.0)
    markup = report(replace(result, estimates=(wild, unknown, *rest), curves=(endless, high)))
    one, five = scale_of(*figures(markup, "forest"), "1", "5")
    assert five - one > 100
    assert "An arrowhead marks" in markup
    assert "1" in labels(*figures(markup, "spline"))


@pytest.mark.parametrize(
    "ratios",
    [[], [1], [1.000001], [0.9999, 1.0002], [0.8, 1.3], [1, 3.1], [0.02, 90], [1e-200], [1e300]],
)
def test_a_ratio_axis_has_a_few_true_ticks_with_one_among_them(ratios):
    ticks = ratio_axis(map(math.log, ratios)).ticks(7)
    assert "1" in ticks.values()
    assert 2 <= len(ticks) <= 8
    for place, label in ticks.items():
        assert math.log(float(label)) == pytest.approx(place, abs=1e-9)


@pytest.mark.parametrize("name", [samples.LONG * 3, "W" * 200, "癌" * 200])
def test_a_long_name_fits_its_room_and_keeps_its_end(name):
    lines = wrapped(name + "=2", 100, 3)
    assert len(lines) == 3
    assert max(map(width_of, lines)) <= 100
    assert lines[-1].endswith("=2")
