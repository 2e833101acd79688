"""The pages as Chromium shows them."""

import json
import os
import re
import shutil
from decimal import Decimal

import pytest
from playwright.sync_api import sync_playwright
from render.report import samples

from casecohort_cli.render.formats import as_json

FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
A4_TEXT_WIDTH = 680  # 180 mm in CSS pixels
ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent.trim()))"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


@pytest.fixture(scope="module")
def tab():
    if (chromium := shutil.which("chromium")) is None:
        if os.environ.get("CI"):
            pytest.fail("CI must have chromium on PATH")
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser.new_page()
        browser.close()


@pytest.fixture
def show(tab, tmp_path):
    """Open a sample's page. Any complaint, or request for another file, fails the test."""
    path, noise = tmp_path / "report.html", []
    listeners = {
        "console": lambda message: noise.append(message.text),
        "pageerror": lambda error: noise.append(str(error)),
        "request": lambda request: noise.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def open_page(name):
        path.write_text(samples.page(name), encoding="utf-8")
        tab.emulate_media(media="screen")
        tab.set_viewport_size({"width": 1100, "height": 800})
        tab.goto(path.as_uri())
        return json.loads(as_json(samples.SAMPLES[name]()))

    yield open_page
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert [one for one in noise if not one.startswith("data:")] == [path.as_uri()]


def rows(tab, selector):
    return [row for row in tab.locator(f"{selector} tbody tr").evaluate_all(ROWS) if row[1:]]


def assert_rounds_to(cells, values):
    """Each number shown is the value, to within half of its last digit."""
    shown = re.findall(r"-?[\d.]+(?:e-?\d+)?%?", " ".join(cells).replace(",", ""))
    for text, value in zip(shown, values, strict=True):
        number = Decimal(text.rstrip("%"))
        error = float(number) - value * (100 if text.endswith("%") else 1)
        assert abs(error) <= 0.5001 * 10.0 ** number.as_tuple().exponent, (text, value)


def fields(row, *names):
    return [row[name] for name in names]


RATIO = "hazard_ratio", "hazard_ratio_lower", "hazard_ratio_upper"
VARIANCES = "estimate", "variance", "robust_variance"


@pytest.mark.parametrize("name", samples.SAMPLES)
def test_a_page_loads_alone_and_fits_a_screen_a_phone_and_a4(tab, show, name):
    show(name)
    for media, width in (("screen", 1100), ("screen", 360), ("print", A4_TEXT_WIDTH)):
        tab.emulate_media(media=media)
        tab.set_viewport_size({"width": width, "height": 800})
        tab.wait_for_function("() => [...document.images].every(image => image.complete)")
        assert tab.evaluate(OVERFLOW) == 0, (media, width)
        sizes = tab.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert min(sizes) > 0
    assert len(sizes) == tab.locator("figure a[download]").count()


def test_a_fits_numbers_equal_the_json(tab, show):
    estimates = show("wilms")["estimates"]
    for shown, row in zip(rows(tab, ".hazard_ratios")[:5], estimates[:5], strict=True):
        assert shown[0] == row["name"]
        assert_rounds_to(shown[1:], fields(row, *RATIO, "p_value"))
    for shown, row in zip(rows(tab, ".risks")[:2], estimates[-2:], strict=True):
        assert_rounds_to(shown[1:], fields(row, "estimate", "lower", "upper"))
    for shown, row in zip(rows(tab, ".variances"), estimates, strict=True):
        assert_rounds_to(shown[1:], fields(row, *VARIANCES))


def test_a_comparisons_numbers_equal_the_json_across_its_blocks(tab, show):
    fitted = [one for one in show("comparison")["analyses"] if "estimates" in one]
    assert tab.locator(".variances table").count() == 2
    cells = [cell for row in rows(tab, ".variances") if row[0] == "log_psa" for cell in row[1:]]
    wanted = [row for one in fitted for row in one["estimates"] if row["name"] == "log_psa"]
    assert_rounds_to(cells, [value for row in wanted for value in fields(row, *VARIANCES)])
    assert tab.locator(".variances .groups th").last.text_content().strip() == "borgan"


def test_a_scans_numbers_equal_the_json(tab, show):
    basic = [row for row in show("scan")["estimates"] if row["variant"] == "basic"]
    basic.sort(key=lambda row: row["checked_p_value"])
    tests = ("p_value", "checked_p_value", "q_value")
    for shown, row in zip(rows(tab, "#section-1"), basic, strict=True):
        assert shown[0] == row["name"]
        assert_rounds_to(shown[1:], fields(row, *RATIO, *tests, "cases"))


def test_a_plans_numbers_equal_the_json(tab, show):
    designs = [row for row in show("plan")["designs"] if row["variant"] == "simple"]
    wanted = [
        row for name in ("family_history", "log_psa") for row in designs if row["name"] == name
    ]
    for shown, row in zip(rows(tab, "#section-2")[1:7], wanted, strict=True):
        assert_rounds_to(shown, fields(row, "subcohort_size", "se", "efficiency", "power"))


def test_markup_in_names_stays_text(tab, show):
    show("crowded")
    assert (
        tab.locator("h1").text_content().startswith("_<img src=x onerror=alert(1)>$\\frac{$ & 癌")
    )
    assert tab.locator("[onerror], script").count() == 0


def test_a_link_saves_the_figure(tab, show):
    show("wilms")
    with tab.expect_download() as saving:
        tab.locator(".forest .save").click()
    assert saving.value.suggested_filename == "figure-2-forest.svg"
    assert "4.31 (3.24 to 5.74)" in saving.value.path().read_text(encoding="utf-8")


def test_it_prints_on_a_few_a4_pages(tab, show):
    show("wilms")
    tab.emulate_media(media="print")
    widths = re.findall(rb"/MediaBox \[0 0 (\d+)", tab.pdf(prefer_css_page_size=True))
    assert 2 <= len(widths) <= 5
    assert set(widths) <= {b"594", b"595"}
