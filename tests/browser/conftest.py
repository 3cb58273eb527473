"""A real browser that reaches loopback only, and a JupyterLab to open. Run with `pytest -m browser`."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

HERE = Path(__file__).resolve().parent
NOTEBOOKS = HERE.parents[1] / "notebooks"
PATIENCE = 180  # seconds: a first run compiles the kernels
LOOPBACK = ("127.0.0.1", "localhost")


def _no_browser(reason):
    if os.environ.get("HYDROKIT_REQUIRE_BROWSER") == "1":
        pytest.fail(f"HYDROKIT_REQUIRE_BROWSER=1, but {reason}", pytrace=False)
    pytest.skip(reason)


def is_outside(url):
    parts = urlsplit(url)
    return parts.scheme in ("http", "https", "ws", "wss") and parts.hostname not in LOOPBACK


@pytest.fixture(scope="module")  # Playwright holds the thread's event loop, which other tests may need
def browser():
    """The system's Chromium if it is on the path, else Playwright's own."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _no_browser("Playwright is not installed: run `pip install playwright`")
    with sync_playwright() as playwright:
        system = shutil.which("chromium")
        if not system and not Path(playwright.chromium.executable_path).exists():
            _no_browser("there is no browser: put chromium on the path, or run `playwright install chromium`")
        # This rule also stops what `page` cannot route: web sockets and the browser's own requests.
        rule = "--host-resolver-rules=MAP * ~NOTFOUND" + "".join(f", EXCLUDE {host}" for host in LOOPBACK)
        chromium = playwright.chromium.launch(executable_path=system, args=[rule, "--no-proxy-server"])
        yield chromium
        chromium.close()


@pytest.fixture
def blocked():
    """The addresses beyond loopback that `page` asked for, and was refused."""
    return []


@pytest.fixture
def page(browser, blocked):
    """A page of 1280 by 900 pixels with no history."""

    def refuse(route):
        blocked.append(route.request.url)
        route.abort()

    context = browser.new_context(viewport={"width": 1280, "height": 900}, service_workers="block")
    context.set_default_timeout(1000 * PATIENCE)
    context.route(is_outside, refuse)
    yield context.new_page()
    context.close()


@dataclass(frozen=True)
class Lab:
    """A running JupyterLab, and the folder with its copy of the notebooks."""

    address: str
    token: str
    folder: Path

    def url(self, notebook):
        workspace = secrets.token_hex(4)  # a new one, so that no earlier tab opens again
        return f"{self.address}lab/workspaces/{workspace}/tree/{notebook}?token={self.token}"


def _address(server, runtime, log):
    """Wait until the server has written down where it listens."""
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for file in runtime.glob("jpserver-*.json"):
            if "is running at" in log.read_text(errors="replace"):
                return json.loads(file.read_text())["url"]
        time.sleep(0.1)
    pytest.fail(f"JupyterLab did not start:\n{log.read_text(errors='replace')}", pytrace=False)


def _stop(server):
    kernels = psutil.Process(server.pid).children(recursive=True) if server.poll() is None else []
    server.terminate()
    try:
        server.wait(20)
    except subprocess.TimeoutExpired:
        server.kill()
        server.wait()
    for kernel in psutil.wait_procs(kernels, timeout=2)[1]:
        kernel.kill()


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    """JupyterLab on a free loopback port. It runs on stand-ins, and touches none of the user's folders."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    folder, log = home / "notebooks", home / "server.log"
    folder.mkdir()
    for notebook in NOTEBOOKS.glob("*.ipynb"):
        shutil.copy(notebook, folder)
    private = (
        "JUPYTER_CONFIG_DIR JUPYTER_DATA_DIR JUPYTER_RUNTIME_DIR JUPYTERLAB_SETTINGS_DIR "
        "JUPYTERLAB_WORKSPACES_DIR IPYTHONDIR HYDROKIT_DATA"
    )
    env = {**os.environ, **{name: str(home / name.lower()) for name in private.split()}}
    env.update(JUPYTER_TOKEN=token, HYDROKIT_SLIDERS="live", TQDM_DISABLE="1")
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env.get("PATH", "")])
    env.pop("MPLBACKEND", None)
    news = Path(env["JUPYTERLAB_SETTINGS_DIR"], "@jupyterlab", "apputils-extension")
    news.mkdir(parents=True)
    (news / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')  # else a pop-up asks
    options = (
        "--no-browser --allow-root --expose-app-in-browser --ip=127.0.0.1 --port=0 "
        "--LabApp.extension_manager=readonly --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    with log.open("w") as output:
        command = [sys.executable, "-m", "jupyterlab", *options.split()]
        server = subprocess.Popen(
            command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        yield Lab(_address(server, Path(env["JUPYTER_RUNTIME_DIR"]), log), token, folder)
    finally:
        _stop(server)
