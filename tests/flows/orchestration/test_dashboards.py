"""A browser finds a run's progress on both dashboards.

With EBCM_SCREENSHOTS=docs/images, this also takes the pictures for the manual.
"""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.prefect_api import artifacts, flow_runs
from tests.support.processes import wait_for
from tests.support.sweeping import saved, spec_file

CHROMIUM = shutil.which("chromium")
OFFLINE = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Dask draws its progress bars on a canvas, so their text is read from Bokeh's data.
DASK_PROGRESS = """() => window.Bokeh?.documents.flatMap(document => [...document.all_models])
    .filter(model => model.data?.["show-name"]?.length)
    .map(model => model.data["show-name"][0] + " " + model.data["done"][0])[0]"""


@pytest.fixture
def page():
    if not CHROMIUM:
        pytest.skip("chromium is not on PATH")
    expect.set_options(timeout=60_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=OFFLINE)
        yield browser.new_page(viewport={"width": 1280, "height": 760})
        browser.close()


def photograph(page, name):
    if folder := os.environ.get("EBCM_SCREENSHOTS"):
        page.wait_for_timeout(1500)
        page.screenshot(path=f"{folder}/{name}.png")


def test_both_dashboards_show_the_run(page, prefect_server, cluster, launch, tmp_path):
    spec = spec_file(tmp_path, 400, material=[{"name": "glass", "eps_r": "2+0.2j"}])
    cluster.misbehave(pause=0.2, fail=[0.05], hold=[4.0])
    run = launch("ebcm", "run", spec, "--store", "watched.zarr", "--scheduler", cluster.address)
    ui = run.wait_for_output(r"Prefect UI: (\S+)")[1]
    page.goto(run.wait_for_output(r"Dask dashboard: (\S+)")[1])
    wait_for(lambda: saved(tmp_path / "watched.zarr") > 30, "some points")
    assert re.fullmatch(
        r"solve_point \d+ / \d+ *", page.wait_for_function(DASK_PROGRESS).json_value()
    )
    photograph(page, "dask-dashboard")

    page.goto(ui)
    expect(page.get_by_text("watched").first).to_be_visible()
    page.get_by_role("tab", name="Artifacts").click()
    expect(page.get_by_text(re.compile(r"[1-9]\d+ of 400 points"))).to_be_visible()
    photograph(page, "prefect-progress")

    cluster.misbehave()
    run.finish(3)
    shown = artifacts(prefect_server, flow_runs(prefect_server, "watched")[0])
    page.reload()
    photograph(page, "prefect-report")
    for key, text in (
        ("summary", "400 points, 399 converged, 1 failed"),
        ("flagged-points", "[bold]made[/bold] to *fail* | <b>here</b>"),
    ):
        page.goto(f"{ui.partition('/runs/')[0]}/artifacts/artifact/{shown[key]['id']}")
        expect(page.get_by_text(text)).to_be_visible()
        photograph(page, key)
    page.goto(f"{ui.partition('/runs/')[0]}/artifacts/artifact/{shown['plot']['id']}")
    page.wait_for_function(
        "() => document.querySelector('img[src^=\"data:image/png\"]')?.naturalWidth"
    )
    photograph(page, "plot")
