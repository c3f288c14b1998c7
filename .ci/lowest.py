"""Install the wheel beside the lowest declared versions, and update and build a small study."""

import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
EXAMPLES = ROOT / "docs" / "examples"

project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
lowest = [re.sub(r">=", "==", requirement) for requirement in project["dependencies"]]
with tempfile.TemporaryDirectory() as scratch:
    python = Path(scratch, "env", "bin", "python")
    install = ["-m", "pip", "install", "--quiet", "--no-compile", "--disable-pip-version-check"]
    for command in (
        [sys.executable, "-m", "venv", "env"],
        [python, *install, ROOT, *lowest],
        [python, "-m", "pvakit", "init", ".", "--from", EXAMPLES / "freshwater.csv"],
        [python, "-m", "pvakit", "update", "freshwater", EXAMPLES / "freshwater-new.csv"],
        [python, "-m", "pvakit", "build", "freshwater", "--engine", "pandoc"],
        [python, "-c", "import pvakit.lab.start, pvakit.lab.server, rattler, jupyterlab"],
    ):
        subprocess.run(command, cwd=scratch, check=True)
