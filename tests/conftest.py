import os
import subprocess
import sys

import pytest

os.environ["PVAKIT_ENGINE"] = "pandoc"  # Quarto is slow, so its own tests ask for it
os.environ["PVAKIT_COMMAND"] = "pvakit"  # however it is started, offered commands read alike

POPULATIONS = """\
population,curve,productivity,neq,crt,variance
Elochoman/Skamokawa,beverton_holt,3,2000,300,1
Mill & Bear,hockey_stick,4,500,150,0.7
"""
STUDY = """\
title: Two creeks
data:
  populations: populations.csv
model:
  iterations: 200
  years: 30
rules:
  er-0: {family: constant, rate: 0}
  er-20: {family: constant, rate: 0.2}
"""


@pytest.fixture
def small_study(tmp_path):
    """A synthetic study, with awkward names and an awkward path."""
    folder = tmp_path / "my {study} é"
    folder.mkdir()
    (folder / "populations.csv").write_text(POPULATIONS, encoding="utf-8")
    (folder / "study.yml").write_text(STUDY, encoding="utf-8")
    return folder / "study.yml"


@pytest.fixture
def edit():
    def replace(path, old, new):
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")

    return replace


@pytest.fixture
def command():
    """Run the command line as a user would."""

    def run(*arguments, cwd=None, **environment):
        return subprocess.run(
            [sys.executable, "-m", "pvakit", *map(str, arguments)],
            capture_output=True,
            encoding="utf-8",
            cwd=cwd,
            env={**os.environ, **environment},
        )

    return run
