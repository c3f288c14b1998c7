"""How long the explorer takes to redraw at 1,000 iterations, against a budget of 0.5 s.

    python tests/benchmarks/bench_explorer.py

It times the kernel's part for each kind of change and then, if Chromium is on PATH, the whole
wait in JupyterLab: from pressing Enter in the productivity box to the new charts being painted.
"""

import shutil
import statistics
import sys
import tempfile
import time
import warnings
from pathlib import Path

ROOT = Path(__file__).parents[2]
sys.path.insert(0, str(ROOT))

import pvakit as pk  # noqa: E402
from pvakit.lab import Explorer  # noqa: E402
from tests.lab.browser import lab_page, run_all  # noqa: E402

BUDGET = 0.5
REPEATS = 10
CHANGES = {
    "rate": (0.1, 0.2),
    "productivity": (3, 5),
    "rule": ("hcr-8", "matrix"),
    "population": ("Trinity", "Scott"),
}
WATCH = """() => {
  const old = document.querySelector(".vega-embed canvas");
  window.redrawn = new Promise((resolve) => {
    document.addEventListener("keydown", () => {
      const start = performance.now();
      const look = () => {
        const canvas = document.querySelector(".vega-embed canvas");
        const drawn = canvas && canvas !== old && canvas.width > 500;
        requestAnimationFrame(drawn ? () => resolve((performance.now() - start) / 1000) : look);
      };
      look();
    }, { once: true, capture: true });
  });
}"""


def in_kernel(explorer, key, values):
    for repeat in range(REPEATS):
        start = time.perf_counter()
        explorer.controls[key].value = values[repeat % 2]
        yield time.perf_counter() - start


def explorer_page(folder):
    pk.init_workspace(folder / "workspace")
    return lab_page(folder / "workspace" / "notebooks" / "explore.ipynb", folder)


def in_browser():
    with tempfile.TemporaryDirectory() as folder, explorer_page(Path(folder)) as page:
        run_all(page)
        page.locator(".vega-embed canvas").wait_for()
        box = page.get_by_label("Productivity", exact=True)
        for repeat in range(REPEATS):
            page.wait_for_timeout(500)
            box.fill(str(3 + repeat / 10))
            page.evaluate(WATCH)
            box.press("Enter")
            yield page.evaluate("window.redrawn")


def show(name, seconds):
    median = statistics.median(seconds := list(seconds))
    print(f"{name:26} {median:.3f} s (slowest {max(seconds):.3f}), {median / BUDGET:.0%} of budget")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    soncc = Explorer(ROOT / "reports" / "soncc")
    for control, alternatives in CHANGES.items():
        show(f"kernel, {control}", in_kernel(soncc, control, alternatives))
    if shutil.which("chromium"):
        show("JupyterLab, productivity", in_browser())
