"""``pvakit lab`` on loopback, with settings of its own, in Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds


@contextmanager
def jupyterlab(target, home):
    """Run ``pvakit lab TARGET``, and yield its address."""
    homes = "JUPYTER_CONFIG_DIR JUPYTER_DATA_DIR JUPYTER_RUNTIME_DIR IPYTHONDIR"
    env = {name: str(home / name.lower()) for name in homes.split()}
    env |= {"PYTHONPATH": str(ROOT), "JUPYTER_TOKEN": secrets.token_hex(16)}
    options = (
        "--no-browser --allow-root --ip=127.0.0.1 --port=0 --log-level=ERROR "
        "--expose-app-in-browser --LabApp.news_url=None --LabApp.extension_manager=readonly "
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"
    )
    unused = ("apputils-extension:announcements", "debugger-extension")
    quick = {"buildCheck": False, "disabledExtensions": {f"@jupyterlab/{x}": True for x in unused}}
    (config := Path(env["JUPYTER_CONFIG_DIR"], "labconfig")).mkdir(parents=True)
    (config / "page_config.json").write_text(json.dumps(quick), encoding="utf-8")
    command = [sys.executable, "-m", "pvakit", "lab", target, *options.split()]
    with subprocess.Popen(command, cwd=home, env=os.environ | env) as server:
        try:
            port = _port(Path(env["JUPYTER_RUNTIME_DIR"]), server)
            yield f"http://127.0.0.1:{port}/?token={env['JUPYTER_TOKEN']}"
        finally:
            server.terminate()


def _port(runtime, server):
    deadline = time.monotonic() + PATIENCE
    while server.poll() is None and time.monotonic() < deadline:
        for file in runtime.glob("jpserver-*.json"):
            if (text := file.read_text(encoding="utf-8")).endswith("}"):
                return json.loads(text)["port"]
        time.sleep(0.1)
    raise RuntimeError("JupyterLab did not start")


@contextmanager
def lab_page(target, home):
    """The page that ``pvakit lab TARGET`` opens."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE * 1000)
    with jupyterlab(target, home) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        size, clipboard = {"width": 1400, "height": 1500}, ["clipboard-read", "clipboard-write"]
        page = browser.new_page(viewport=size, permissions=clipboard)
        page.set_default_timeout(PATIENCE * 1000)
        page.goto(address)
        try:
            yield page
        finally:
            page.screenshot(path=home / "last.png")


def command(page, name, **arguments):
    """Do what a menu item does."""
    script = "([name, given]) => jupyterapp.commands.execute(name, given).then(() => {})"
    page.evaluate(script, [name, arguments])


def run_all(page):
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
    )
    command(page, "notebook:run-all-cells")


def enter(page, label, value):
    box = page.get_by_label(label, exact=True)
    box.fill(str(value))
    box.press("Enter")
