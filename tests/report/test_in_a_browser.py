"""The reports as a reader sees them, in Chromium."""

import shutil

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="There is no Chromium on the path.")]
PHONE, DESK = 360, 1280
# The boxes of each chart's visible labels along one axis.
LABELS = """selector => [...document.querySelectorAll(".plot")].map(plot => [...plot.querySelectorAll(selector)]
    .filter(label => label.checkVisibility()).map(label => label.getBoundingClientRect().toJSON()))"""


@pytest.fixture(scope="module")
def browser():
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        yield browser
        browser.close()


@pytest.fixture(params=[PHONE, DESK])
def page(request, browser):
    """No page may fail, or ask for anything but itself."""
    context = browser.new_context(viewport={"width": request.param, "height": 800}, offline=True)
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("request", lambda asked: faults.append(asked.url) if not asked.is_navigation_request() else None)
    yield page
    context.close()
    assert not faults


def assert_fits(page):
    """Nothing runs off the side, and no chart's labels are missing or on top of each other."""
    width = page.viewport_size["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for labels in page.evaluate(LABELS, ".x"):
        edges = [0, *(edge for label in labels for edge in (label["left"], label["right"])), width]
        assert labels and edges == sorted(edges)
    for labels in page.evaluate(LABELS, ".y span"):
        assert len(labels) > 1 and all(label["left"] >= 0 and label["height"] > 12 for label in labels)


def test_the_forecast_report(page, shop):
    page.goto((shop / "report.html").as_uri())
    assert_fits(page)
    assert page.inner_text("h1") == "<b>sales</b>" and not page.locator("b").count()
    assert page.locator(".opening dd").first.bounding_box()["y"] < 200
    # The spike is the highest value of the close-up, so its dot lies on the top of the line.
    chart = page.get_by_role("img", name="a fan of the forecast")
    dot, line = chart.locator(".anomaly[title^='Thu 5 Dec 2024']").bounding_box(), chart.locator("path.data")
    top = line.evaluate("path => path.getBoundingClientRect().top")
    assert dot["y"] + dot["height"] / 2 == pytest.approx(top, abs=2)
    assert chart.locator(".flag").last.get_attribute("title").startswith("<i>promo</i>, ")
    kurtosis = page.locator("#posterior th", has_text="kurtosis").first
    assert not kurtosis.is_visible()
    for summary in page.locator("summary").all():
        summary.click()
    assert kurtosis.is_visible()
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert_fits(page)


def test_the_table_of_many_series_sorts(page, shops):
    page.goto((shops / "report.html").as_uri())
    assert_fits(page)
    table, script = page.locator("table.sortable").last, "<script>window.run = true</script>"

    def names_by(heading=None):
        if heading:
            table.get_by_role("button", name=heading).click()
        return table.locator("tbody th").all_inner_texts()

    assert names_by()[:2] == ["empty", "flat"]
    assert names_by("Total") == [script, "shop 10", "a", "shop 9", "flat", "empty"]
    assert names_by("Total") == ["flat", "shop 9", "a", "shop 10", script, "empty"]
    assert names_by("Series") == [script, "a", "empty", "flat", "shop 9", "shop 10"]
    assert names_by("Warnings")[:2] == ["empty", "flat"]
    assert table.locator("[aria-sort=descending]").inner_text() == "Warnings"
    table.get_by_role("link", name=script).click()
    page.wait_for_url("**/script_*/report.html")
    assert page.inner_text("h1") == script and page.evaluate("window.run") is None
    assert_fits(page)


def test_without_warnings_the_totals_and_their_ranges_are_in_view(page, sound_shops):
    page.goto((sound_shops / "report.html").as_uri())
    assert not page.get_by_role("button", name="Warnings").count()
    likely = page.locator("tbody td", has_text=" to ").first.bounding_box()
    assert likely["x"] + likely["width"] <= page.viewport_size["width"]
    page.get_by_role("button", name="Total").click()
    assert page.locator("tbody th").all_inner_texts() == ["south", "north"]
