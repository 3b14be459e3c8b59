"""The page in a real browser, with real clicks."""

import json
import math
import shutil

import pytest
from exact_diagrams import bautin, hopf_parabola

import bifurc

TITLE = "</script><img src=x onerror=\"document.title='run'\"> $x$ & λ"


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("chromium is not installed")
    with api.sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a diagram offline. The test fails on an error in the page, or a request for anything else."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 900}, offline=True), []
    page.set_default_timeout(20_000)
    page.on("pageerror", faults.append)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:", "blob:")) or faults.append(request))

    def open_page(diagram):
        diagram.save(tmp_path / "page.html")
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("body[data-view]")
        return page

    yield open_page
    page.close()
    assert not faults


def spot(page, x, y):
    """The place on the screen of a point of the diagram."""
    page.evaluate("scrollTo(0, 0)")
    box = page.locator("#diagram .nsewdrag").bounding_box()
    (left, right), (bottom, top) = (page.evaluate(f"diagram.layout.{axis}axis.range") for axis in "xy")
    across, down = (x - left) / (right - left), (top - y) / (top - bottom)
    return box["x"] + box["width"] * across, box["y"] + box["height"] * down


def click(page, x, y, words):
    page.mouse.click(*spot(page, x, y))
    page.locator("#stability").get_by_text(words, exact=True).wait_for()


def data(page, panel):
    return page.evaluate("id => { const {x, y} = document.getElementById(id).data[0]; return [x, y] }", panel)


def test_exploring_equilibria_and_cycles(show):
    page = show(bautin(TITLE))
    assert page.title() == page.inner_text("h1") == TITLE
    assert "Bistable for p from -1 to 0" in page.inner_text("#summary")
    assert page.locator("#equations mfrac").first.bounding_box()["height"] > 25

    page.mouse.move(*spot(page, -1.1, 0))
    assert "stable equilibrium\np = -1\n" in page.inner_text("#tip")
    click(page, 1.9, 0, "unstable equilibrium")  # between two samples
    assert data(page, "spectrum") == [[2, 2], [1, -1]]
    assert page.inner_text("#leading") == "Leading eigenvalue: 2 + 1i"
    assert page.is_hidden("#phase")

    click(page, 1.5**4 - 2 * 1.5**2, 1.5, "stable cycle")
    assert data(page, "spectrum")[0] == pytest.approx([1, 0], abs=1e-6)
    assert list(map(math.hypot, *data(page, "phase"))) == pytest.approx([1.5] * 41, abs=0.02)

    page.click("#points td:text-is('LPC')")
    assert page.inner_text("#chosen") == "LPC 4"
    assert page.locator("#values dd").all_inner_texts() == ["-1", "6.283185", "-1 to 1", "-1 to 1"]
    with page.expect_download() as orbit:
        page.click("#save-orbit")
    assert orbit.value.path().read_text().startswith("time,x,y\n0,1,0\n")

    page.select_option("#axis", "x")
    page.wait_for_selector("body[data-view=x]")
    click(page, -0.4375, -0.5, "unstable cycle")  # on the curve of minima

    page.mouse.move(*spot(page, -1.5, 1.5))
    page.mouse.down()
    page.mouse.move(*spot(page, 0.5, -0.5), steps=4)
    page.mouse.up()
    page.wait_for_function("() => diagram.layout.xaxis.range[1] < 1")
    assert page.evaluate("diagram.layout.xaxis.range") == pytest.approx([-1.5, 0.5], abs=0.03)
    click(page, 0, 0, "Hopf point, subcritical")

    with page.expect_download() as saved:
        page.click("#save-json")
    assert bifurc.load_result(saved.value.path()).to_dict() == json.loads(json.dumps(bautin(TITLE).to_dict()))
    with page.expect_download() as table:
        page.click("#save-csv")
    assert len(table.value.path().read_text().splitlines()) == 1 + 11 + 13


def test_a_forced_response_has_no_trivial_multiplier(show):
    model = bifurc.Model({"x": "p*cos(t) - x"}, {"p": 1}, forcing={"period": "2*pi"})
    page = show(bifurc.diagram(model, {"p": (1, 2)}))
    page.click("#points tbody tr")
    assert float(page.inner_text("#leading").split()[-1]) == pytest.approx(math.exp(-2 * math.pi), rel=1e-5)


def test_exploring_a_plane(show):
    page = show(hopf_parabola())
    assert {"one stable", "none stable", "GH 1"} <= set(page.locator("#diagram .annotation-text").all_text_contents())
    assert page.locator("#diagram image").count() == 1
    click(page, -0.25, 0.5, "curve of Hopf points, subcritical")
    assert data(page, "spectrum") == [[0, 0], [1, -1]]
