"""The report in Chromium, with real clicks."""

import contextlib
import shutil

import matplotlib.image
import pytest
from playwright.sync_api import sync_playwright

import mscbench
from mscbench import analysis

from helpers import cli, csv_rows, expecting, lacking, random_runs, store, write_modules

pytestmark = [pytest.mark.slow, expecting("too few functions for Friedman")]

HOSTILE = "=</script><b>x</b><img src=x onerror=\"document.title='x'\"> %{y}"
NAMES = ["jSO", HOSTILE, "plain"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    runs = [run for name in NAMES for f in (1, 2) for run in random_runs(algorithm=name, function=f)]
    return store(tmp_path_factory.mktemp("report") / "r", runs)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not program:
        lacking("Chromium on the PATH")
    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"])


@contextlib.contextmanager
def opened(browser, folder, tmp_path):
    """Yield the page alone, away from its folder. It must ask for no other file, and raise no error."""
    if not (folder.parent / "out").exists():
        mscbench.report(folder, out=folder.parent / "out", figures=False, progress=False)
    page = browser.new_page()
    problems = []
    page.on("pageerror", lambda error: problems.append(error))
    page.on("console", lambda message: problems.append(message.text))
    page.on("request", lambda request: problems.append(request.url))
    address = shutil.copy(folder.parent / "out/index.html", tmp_path / "alone.html").as_uri()
    page.goto(address)
    yield drawn(page)
    assert page.title() == "mscbench report"
    assert [each for each in problems if not str(each).startswith("blob:")] == [address]
    page.close()


@pytest.fixture
def page(browser, folder, tmp_path):
    with opened(browser, folder, tmp_path) as page:
        yield page


def drawn(page):
    page.wait_for_selector('body[aria-busy="false"]')
    return page


def figure_of(page, kind):
    return drawn(page).locator(f'figure[data-chart="cec2020_D5_{kind}"]')


def shown(figure, part):
    return figure.locator(".js-plotly-plot").first.evaluate(f"plot => plot._fullLayout.{part}")


def test_a_tick_hides_an_algorithm_from_all_figures_and_names_are_text(page):
    kinds = ("final-errors", "ecdf", "convergence", "ert")
    for kind in kinds:
        assert figure_of(page, kind).locator(".legendtext").all_text_contents() == NAMES
    assert page.locator("img, figure b").count() == 0
    page.get_by_label("plain").uncheck()
    figure_of(page, "ecdf").locator(".legendtoggle").first.click()
    page.wait_for_selector("#algorithms label:first-child input:not(:checked)")
    for kind in kinds:
        assert figure_of(page, kind).locator(".legendtext").all_text_contents() == [HOSTILE]
    assert page.locator('figure[data-chart="all_summary"] .bars .point').count() == 1
    page.get_by_role("button", name="none").click()
    drawn(page).get_by_role("button", name="all").click()
    assert figure_of(page, "ert").locator(".legendtext").count() == 3


@expecting("as they stood after")
def test_picking_switching_zooming_and_pointing(page, folder):
    figure = figure_of(page, "convergence")
    figure.locator("select").select_option("f2 (basic)")
    for kind in ("convergence", "ert"):
        assert shown(figure_of(page, kind), "title.text") == "f2 (basic)"
    assert shown(figure, "xaxis.type") == "log"
    figure.get_by_label("log x").uncheck()
    assert shown(figure_of(page, "convergence"), "xaxis.type") == "linear"
    area = figure.locator(".nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 100)
    figure.locator(".hoverlayer text").first.wait_for()
    at, *values = figure.locator(".hoverlayer text").all_text_contents()
    expected = analysis.by_function(analysis.load(folder).at(int(at))).filter(algorithm="plain", function=2)
    median = float(values[-1].partition(" : ")[2].split()[0])
    assert median == pytest.approx(expected["median"].item(), rel=1e-5, abs=1e-8)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * 0.75, box["y"] + 200, steps=5)
    page.mouse.up()
    page.get_by_label("jSO").uncheck()
    start, end = shown(figure_of(page, "convergence"), "xaxis.range")
    assert start < int(at) + 30 and 200 < end - start < 300
    figure.locator("select").select_option(label="side by side")
    assert figure_of(page, "convergence").locator(".js-plotly-plot").count() == 2


def test_the_download_has_the_numbers_of_python(page, folder):
    page.get_by_label("jSO").uncheck()
    with page.expect_download() as download:
        figure_of(page, "convergence").get_by_role("button", name="Download data").click()
    rows = csv_rows(download.value.path().read_text(encoding="utf-8"))
    frame = analysis.plot_convergence(analysis.load(folder), algorithms=NAMES[1:]).frame
    medians = frame.sort("function", maintain_order=True)["median"]
    assert [float(row["median"]) for row in rows] == medians.to_list()
    assert {row["algorithm"] for row in rows} == {f"'{HOSTILE}", "plain"}


@expecting("runs of Flaky failed", "too few runs")
def test_runs_that_really_failed_are_stated_as_text_on_the_page_and_in_its_downloads(browser, tmp_path):
    cause = "<img src=x onerror=\"document.title='x'\"></script><b>%{y}"
    solver = f"""
        def solve(objective, seed, fails_from=4):
            if seed >= fails_from:
                raise ValueError({cause!r})
            objective([seed] * objective.dimension)
    """
    write_modules(tmp_path, solver=solver)
    flags = ["--suite=cec2020", "--dim=5", "--functions=1", "--runs=4", "--budget=9", "--jobs=1", "--out=r"]
    flags += ["--algorithms", "Flaky=solver.py:solve,Broken=solver.py:solve"]
    flags += ["--set", "Flaky.fails_from=2", "--set", "Broken.fails_from=0"]
    cli("run", *flags, cwd=tmp_path, status=1)
    with opened(browser, tmp_path / "r", tmp_path) as page:
        for text in page.locator("#verdict, figcaption").all_text_contents():
            assert f"2 of 4 runs of Flaky failed (ValueError: {cause}" in text
            assert "4 of 4 runs of Broken failed" in text
        assert page.locator("img, figure b").count() == 0
        figure = figure_of(page, "final-errors")
        assert shown(figure, "title.text") == "f1 (basic) [6 failed]"
        with page.expect_download() as download:
            figure.get_by_role("button", name="Download data").click()
        rows = csv_rows(download.value.path().read_text(encoding="utf-8"))
        assert [(row["algorithm"], row["runs"], row["failed"]) for row in rows] == [
            ("Flaky", "2", "2"),
            ("Broken", "", "4"),
        ]
        figure.locator(".js-plotly-plot").hover()
        with page.expect_download() as download:
            figure.locator('[data-title="Download as PNG"]').click()
        download.value.save_as(tmp_path / "saved.png")
        below_the_plot = matplotlib.image.imread(tmp_path / "saved.png")[shown(figure, "height") :]
        assert below_the_plot[..., :3].min() < 0.5  # the footnote's ink
