import pytest
from playwright.sync_api import sync_playwright

from tests.bed.tools import tool
from tests.helpers import N4, plan, workload

MARKUP = '<img src="http://127.0.0.1:9/x" onerror="alert(1)"></svg><script>document.title="owned"</script>'


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=tool("chromium"))


@pytest.fixture(params=[1280, 375], ids=["desktop", "phone"])
def visit(browser, request):
    """Open a report offline. It must make no request, log no error, and not scroll sideways."""

    def open_page(path):
        page, faults = browser.new_page(viewport={"width": request.param, "height": 800}, offline=True), []
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda what: faults.append(what))
        page.goto(path.as_uri(), wait_until="networkidle")
        assert faults == []
        assert page.evaluate("document.documentElement.scrollWidth") <= request.param
        return page

    return open_page


def test_the_demo_report(cli, tmp_path, visit):
    status = cli("demo", "-o", "json", "--report", tmp_path / "report.html").data["status"]
    page = visit(tmp_path / "report.html")
    text, answer = page.inner_text("body"), status["recommendation"]
    for expected in (
        f"{answer['cost']:,}",
        "Lower bound",
        "Always-on peaks",
        status["demand"]["peakWorkloads"][0]["name"],
    ):
        assert expected in text
    assert page.locator(".heat svg").count() == answer["nodes"]
    assert page.locator("figure path").count() == 4
    assert page.locator("figure path").first.bounding_box()["height"] > 40


def test_names_that_hold_markup_show_as_text(cli, save, tmp_path, visit):
    given = plan(MARKUP, nodeTypes=[N4 | {"name": MARKUP}], workloads=[{"name": MARKUP, "requests": {"cpu": 1}}])
    assert cli("plan", "-f", save("plan.yaml", given), "--report", tmp_path / "report.html").code == 0
    page = visit(tmp_path / "report.html")
    assert page.locator("img, script").count() == 0
    for place in ("h1", "tbody td", "p.warning"):
        assert MARKUP in page.locator(place).first.inner_text()


def test_a_report_with_nowhere_to_go_is_refused_before_solving(cli, save, tmp_path):
    path = save("plan.yaml", plan(workloads=[workload("web", 1)]))
    for target in (tmp_path, tmp_path / "missing/report.html", path):
        run = cli("plan", "-f", path, "--report", target)
        assert (run.code, run.out, "--report" in run.err) == (2, "", True)
