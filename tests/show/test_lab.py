"""The sliders in a real JupyterLab on loopback: widgets can fail in the browser alone."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import time

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_notebook

CELL = """
import matplotlib.pyplot as plt
from hydrokit import show

def draw(size):
    return plt.figure(figsize=(size, 1 / (3 - size)), dpi=100)

show.sliders(draw, size=show.Slider("Size", [1, 2, 3]))
"""
IDLE = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"


@pytest.fixture
def lab_url(tmp_path):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(new_notebook(cells=[new_code_cell(CELL)], metadata=kernel), tmp_path / "a.ipynb")
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = free.getsockname()
    token = secrets.token_hex()
    options = (
        f"--no-browser --allow-root --expose-app-in-browser --ip=127.0.0.1 --port={address[1]} "
        "--LabApp.extension_manager=readonly --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    env = {**os.environ, "JUPYTER_TOKEN": token, "JUPYTER_CONFIG_DIR": str(tmp_path), "HYDROKIT_SLIDERS": ""}
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", *options.split()], cwd=tmp_path, env=env)
    for _ in range(300):
        with socket.socket() as probe:
            if probe.connect_ex(address) == 0:
                break
        time.sleep(0.2)
    yield f"http://127.0.0.1:{address[1]}/lab/tree/a.ipynb?token={token}"
    server.terminate()
    server.wait()


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium on the path")
def test_slider_redraws_and_reports_errors(lab_url):
    loopback_only = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=loopback_only)
        page = browser.new_page()
        page.set_default_timeout(90_000)
        page.goto(lab_url)
        page.wait_for_function(IDLE)
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        for width in (100, 200):
            page.wait_for_function(f"document.querySelector('img.widget-image')?.naturalWidth == {width}")
            page.locator(".noUi-handle").press("ArrowRight")
        assert "division by zero" in page.locator(".widget-html", has_text="ZeroDivisionError").inner_text()
