"""A browser finds a run's progress on both dashboards.

With EBCM_SCREENSHOTS=docs/images, this also takes the pictures for the manual.
"""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.prefect_api import artifacts, flow_runs
from tests.support.sweeping import spec_file

CHROMIUM = shutil.which("chromium")
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Dask draws its progress bars on a canvas, so their text is read from Bokeh's data.
TASKS_LEFT = """() => window.Bokeh?.documents.flatMap(document => [...document.all_models])
    .filter(model => model.data?.["show-name"]?.[0] == "solve_point")
    .map(model => model.data["all"][0])[0]"""


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1280, "height": 760})
        browser.close()


def photograph(page, name, height):
    if folder := os.environ.get("EBCM_SCREENSHOTS"):
        page.set_viewport_size({"width": 1280, "height": height})
        page.wait_for_timeout(3000)
        page.screenshot(path=f"{folder}/{name}.png")


def test_both_dashboards_show_the_run(page, prefect_server, cluster, launch, tmp_path):
    spec = spec_file(tmp_path, 400, material=[{"name": "glass", "eps_r": "2+0.2j"}])
    cluster.misbehave(pause=0.15, fail=[0.05], hold=[4.0])
    run = launch("ebcm", "run", spec, "--store", "glass.zarr", "--scheduler", cluster.address)
    ui = run.wait_for_output(r"Prefect UI: (\S+)")[1]
    page.goto(run.wait_for_output(r"Dask dashboard: (\S+)")[1])
    at_first = page.wait_for_function(TASKS_LEFT).json_value()
    page.wait_for_function(f"() => ({TASKS_LEFT})() < {at_first - 20}")
    photograph(page, "dask-dashboard", 720)

    page.goto(f"{ui}?tab=Artifacts")
    expect(page.get_by_label("breadcrumb")).to_contain_text("glass")
    expect(page.get_by_text(re.compile(r"[1-9]\d+ of 400 points")).first).to_be_visible()
    photograph(page, "prefect-progress", 850)

    cluster.misbehave()
    run.finish(3)
    shown = artifacts(prefect_server, flow_runs(prefect_server, "glass")[0])

    def open_artifact(key):
        page.goto(f"{ui.partition('/runs/')[0]}/artifacts/artifact/{shown[key]['id']}")

    open_artifact("summary")
    expect(page.get_by_text("glass.zarr: 400 points, 399 converged, 1 failed")).to_be_visible()
    open_artifact("flagged-points")
    expect(
        page.get_by_role("cell", name="[bold]made[/bold] to *fail* | <b>here</b>")
    ).to_be_visible()
    open_artifact("plot")
    page.wait_for_function(
        """() => document.querySelector("img[src^='data:image/png']")?.naturalWidth"""
    )
    photograph(page, "prefect-plot", 596)
