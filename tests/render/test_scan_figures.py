"""What a scan's page and report show."""

import re

import numpy as np
import polars as pl
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from scipy.stats import chi2
from support import screening, spec

from casecohort_cli import scan
from casecohort_cli.render.report.plots.canvas import house_style
from casecohort_cli.render.report.plots.markers import inflation_factor, marker_figures
from casecohort_cli.render.report.scan import scan_document
from casecohort_cli.render.scan_sections import scan_page
from casecohort_cli.results.tabular import Scan


def variants(count):
    random = np.random.default_rng(1)
    p_values = random.random(count)
    p_values[:2] = 1e-12, 1e-9
    names = [f"rs{number}" for number in range(count)]
    ratios = {f"hazard_ratio{end}": 1.2 for end in ("", "_lower", "_upper")}
    frame = pl.DataFrame(
        {
            "marker": names,
            "name": names,
            "estimate": random.normal(0, 0.1, count),
            "p_value": p_values,
            "checked_p_value": np.r_[1e-7, p_values[1:]],
            "q_value": np.minimum(p_values * count, 1),
            "chromosome": [None, *random.choice(["1", "2", "10", "X", "MT"], count - 1)][::-1],
            "position": random.integers(1, 10**8, count),
        },
        strict=False,
    )
    constants = {"variant": "base", "cases": 9, "counted_allele": "A", **ratios}
    return frame.with_columns(
        error=pl.lit(None, pl.String), **{name: pl.lit(one) for name, one in constants.items()}
    )


def test_each_variant_heads_its_interval_with_its_own_level():
    levels = {"usual": {}, "half": {"confidence": 0.5}}
    result = scan(spec(scan={"markers": "protein_1"}, variants=levels), screening())
    assert [one.parts[1].header[2] for one in scan_page(result).sections] == ["95% CI", "50% CI"]
    with house_style():
        chapters = scan_document(result).chapters
    assert chapters[1].parts[1].header[2] == "50% CI"
    assert any("50% confidence" in str(part) for one in chapters for part in one.parts)


def test_hits_are_in_the_order_of_the_checked_p_value():
    frame = variants(50)
    table = scan_page(Scan(frame=frame)).sections[0].parts[1]
    assert table.header[:2] == ("Term", "Allele")
    assert [row[0] for row in table.rows[:2]] == ["rs1", "rs0"]
    assert table.rows[1][1] == "A"
    assert table.rows[1][table.header.index("Checked p")] == "1.0e-7"


def test_the_inflation_factor_is_the_scale_of_the_statistics():
    statistics = chi2.ppf((np.arange(1001) + 0.5) / 1001, 1)
    assert inflation_factor(chi2.sf(1.3 * statistics, 1)) == pytest.approx(1.3)


def test_a_manhattan_plot_is_drawn_where_there_are_positions():
    frame = variants(50_000)
    with house_style():
        manhattan, _, qq = marker_figures(frame)
        without = marker_figures(frame.head(20).drop("chromosome", "position"))
    assert [figure.name for figure in without] == ["volcano", "qq"]
    labels = re.findall(r">([^<>]+)</text>", manhattan.svg)
    assert labels[:6] == ["1", "2", "10", "X", "MT", "Chromosome"]
    assert {"rs0", "rs1"} <= set(labels)
    assert "leaves out 1 marker with no position" in manhattan.caption
    assert len(manhattan.svg) < 300_000
    assert f"λ = {inflation_factor(frame['checked_p_value'].to_numpy()):.2f}" in qq.svg


def test_every_point_shows_in_a_bitmap():
    with house_style():
        *_, qq = marker_figures(variants(8).drop("position"))
        canvas = FigureCanvasAgg(qq.svg.drawing)
        canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    (axes,) = qq.svg.drawing.axes
    strokes = [line.get_xydata() for line in axes.lines if line.get_linewidth() > 2]
    points = axes.transData.transform(np.vstack(strokes)[::3]).astype(int)
    assert len(points) == 8
    assert (pixels[points[:, 1], points[:, 0], 0] < 180).all()
