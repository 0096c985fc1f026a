"""Drives a real JupyterLab, and opens the site, in Chromium: `make check-browser`."""

import os
import re
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.common import HIKER, PUMP, ROOT, python, wait_for

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@pytest.fixture
def address(tmp_path):
    """JupyterLab on a copy of the notebooks, with settings of its own. {} is for a file's name."""
    shutil.copytree(ROOT / "notebooks", tmp_path / "notebooks")
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port, token = free.getsockname()[1], secrets.token_hex()
    names = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"
    environment = os.environ | {name: str(tmp_path / name) for name in names}
    environment["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    command = [sys.executable, "-m", "jupyterlab", "--no-browser", "--allow-root", f"--port={port}"]
    command += ["--ip=127.0.0.1", f"--IdentityProvider.token={token}", "--LabApp.news_url="]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    command += ["--LabApp.extension_manager=readonly"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stderr=subprocess.DEVNULL) as lab:
        try:
            wait_for(lambda: listening(port))
            yield f"http://127.0.0.1:{port}/lab/tree/notebooks/{{}}?token={token}"
        finally:
            lab.terminate()


@pytest.fixture
def page():
    """Uses the Chromium in CHROMIUM or on the PATH, or else that of `playwright install`."""
    found = map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))
    path = os.environ.get("CHROMIUM") or next(filter(None, found), None)
    expect.set_options(timeout=120_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield browser.new_page(viewport={"width": 1400, "height": 1500})


def run_all(page):
    expect(page.get_by_text("| Idle")).to_be_visible()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()


def upload(page, path):
    with page.expect_file_chooser() as chooser:
        page.locator("button.widget-upload").click()
    chooser.value.set_files(path)


def choose(page, label, option):
    named = page.locator("label", has_text=re.compile(f"^{label}$"))
    page.locator(".widget-dropdown", has=named).locator("select").select_option(option)


def test_the_plan_follows_a_slider_and_each_upload(address, page, tmp_path):
    page.goto(address.format("12-explorer.ipynb"))
    run_all(page)
    plan, picture = page.locator(".widget-html-content"), page.locator("img.widget-image")
    expect(plan).to_contain_text("20 jobs on 4 machines")

    before = picture.get_attribute("src")
    box = page.locator(".widget-slider", has_text="machines").locator(".noUi-handle").bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 10, y, steps=5)
    start = time.perf_counter()
    page.mouse.up()
    wait_for(lambda: "on 4 machines" not in plan.inner_text())
    print(f"\nThe plan followed the slider in {time.perf_counter() - start:.2f} s.")
    assert "25 jobs on 5 machines" in plan.inner_text()
    expect(picture).not_to_have_attribute("src", before)

    upload(page, PUMP)
    expect(plan).to_contain_text("The plan for pump-tests.csv")
    assert "12 jobs on 5 machines" in plan.inner_text()

    (tmp_path / "large.csv").write_bytes(PUMP.read_bytes().ljust(12_000_000, b"\n"))
    upload(page, tmp_path / "large.csv")
    expect(plan).to_contain_text("large.csv has 12,000,000 bytes")
    expect(picture).to_be_hidden()
    assert "Expected cost" not in plan.inner_text()

    # The largest that is allowed gets through, which shows that Jupyter can carry the limit.
    (tmp_path / "largest.json").write_bytes(b"{}".ljust(10_000_000))
    upload(page, tmp_path / "largest.json")
    expect(plan).to_contain_text("largest.json")
    assert "bytes" not in plan.inner_text()

    choose(page, "problem", "search")
    upload(page, HIKER)
    expect(plan).to_contain_text("The plan for lost-hiker.csv")
    assert all(text in plan.inner_text() for text in ("river bank", "Proven optimal", " on 5 "))

    widget = page.locator(".jp-OutputArea-output .widget-vbox")  # for docs/explorer.png
    widget.screenshot(path=tmp_path / "explorer.png", style=".Toastify { display: none }")
    print("Screenshot:", tmp_path / "explorer.png")

    choose(page, "problem", "testing")
    expect(plan).to_contain_text("choose the problem “search”")
    expect(picture).to_be_hidden()

    own = tmp_path / "own.csv"
    own.write_text("task,minutes,risk,Include\nfuse,2,0.3,yes\nrelay,9,0.05,no\n")
    upload(page, own)
    expect(plan).to_contain_text("choose the columns above")
    for field, heading in ("name", "task"), ("cost", "minutes"), ("probability", "risk"):
        choose(page, field, heading)
    expect(plan).to_contain_text("choose “risk” as the chance of “failing”")
    choose(page, "chance of", "failing")
    expect(plan).to_contain_text("select “Include” under “ignore”")
    page.locator(".widget-select-multiple select").select_option("Include")
    expect(plan).to_contain_text("The plan for own.csv")

    own.write_text(own.read_text() + "lamp,4,0.1,yes\n")
    upload(page, own)
    expect(plan).to_contain_text("3 jobs")


def test_a_mistyped_parameter_stops_a_kernel_that_has_run_before(address, page, tmp_path):
    path = tmp_path / "notebooks/02-formulations.ipynb"
    notebook = nbformat.read(path, 4)
    notebook.cells[1].source += '\nprofile, machines, deadlines, jobs = "smoke", 2, 2, 1'
    notebook.cells[1].source += '\nproblems, results = "both", "records"'
    notebook.cells[3:] = [nbformat.v4.new_code_cell('print("rows:", len(study.exact))')]
    nbformat.write(notebook, path)
    page.goto(address.format(path.name))
    run_all(page)
    outputs, red = page.locator(".jp-OutputArea-output"), "[data-mime-type$='stderr']"
    expect(outputs.filter(has_text="rows:")).to_contain_text("exact solver: 100%")
    assert page.locator(red).count() == 0

    page.locator(".jp-CodeCell .cm-content").first.click()
    page.keyboard.press("Control+End")
    page.keyboard.insert_text("\nmachine = 5")
    run_all(page)
    expect(page.locator(red)).to_contain_text("this notebook has no parameter 'machine'")
    assert "Traceback" not in page.locator(red).inner_text()
    expect(page.locator(".jp-InputPrompt", has_text="[*]")).to_have_count(0)
    assert outputs.filter(has_text="rows:").count() == 0


def test_the_site_builds_beside_a_stray_file_and_can_be_read(page, tmp_path):
    left_out = shutil.ignore_patterns(".*", "build", "runs", "__pycache__")
    clone, site = shutil.copytree(ROOT, tmp_path / "clone", ignore=left_out), tmp_path / "site"
    (clone / "NOTES.md").write_text("A stray file")
    done = python("-m", "sphinx", "-q", "-W", "-c", "docs", ".", site, cwd=clone)
    assert done.returncode == 0, done.stderr
    page.route("https://**", lambda request: request.abort())  # MathJax

    page.goto((site / "figures/notebooks/02-formulations.html").as_uri())
    paddings = page.locator(".cell_output td").evaluate_all(
        "cells => cells.map(cell => parseFloat(getComputedStyle(cell).paddingRight))"
    )
    assert min(paddings) >= 4
    assert "$" not in "".join(page.locator(".cell_output").all_inner_texts())

    page.goto((site / "figures/notebooks/12-explorer.html").as_uri())
    assert page.locator("article img").evaluate("image => image.naturalWidth") > 0
    page.goto((site / "README.html").as_uri())
    page.locator("article").get_by_role("link", name="figures/", exact=True).click()
    page.locator("article").get_by_role("link", name="paper/report.html", exact=True).click()
    assert "report" in page.title()
