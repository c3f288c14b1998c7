"""Each bundled chapter, built whole with the real Quarto by a wheel outside the checkout."""

import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import docx
import pandas as pd
import pypdf
import pytest

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """Run the wheel's pvakit in a workspace that it laid out."""
    folder = tmp_path_factory.mktemp("installed here")
    build = [sys.executable, "-m", "hatchling", "build", "--target=wheel", "--directory", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")

    def run(*arguments):
        done = subprocess.run(
            [sys.executable, *arguments],
            cwd=run.workspace,
            env={**os.environ, "PYTHONPATH": str(folder / "site")},
            capture_output=True,
            encoding="utf-8",
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    run.workspace = folder / "our workspace"
    run.workspace.mkdir()
    assert run("-c", "import pvakit; print(pvakit.__file__)").startswith(str(folder))
    run("-m", "pvakit", "init", ".")
    return run


def build_chapter(installed, study):
    installed("-m", "pvakit", "build", study, "--engine", "quarto")
    output = installed.workspace / "reports" / study / "_output"
    pdf = " ".join(page.extract_text() for page in pypdf.PdfReader(output / "chapter.pdf").pages)
    word = docx.Document(output / "chapter.docx")
    page = (output / "chapter.html").read_text(encoding="utf-8")
    for text in (pdf, page, " ".join(paragraph.text for paragraph in word.paragraphs)):
        assert "reanalysis" in text
        assert "?var:" not in text and "{{<" not in text
        assert "Check this claim" not in text
    pictures = word.element.xpath("//wp:docPr")
    assert len(pictures) >= 5 and all(picture.get("descr") for picture in pictures)
    values = json.loads((output / "manifest.json").read_text(encoding="utf-8"))["variables"]
    assert not [name for name, text in values.items() if "nan" in text.lower().split()]
    return lambda table: pd.read_csv(output / "tables" / f"{table}.csv")


def test_init_lays_out_the_checkouts_own_files(installed):
    ours = [
        *ROOT.glob("data/*/*.*"),
        *ROOT.glob("schemas/**/*.yml"),
        *ROOT.glob("notebooks/**/*.ipynb"),
        *(path for path in ROOT.glob("reports/*/*.*") if path.suffix in (".qmd", ".bib")),
        *ROOT.glob("reports/*/[!_]*/*.qmd"),
    ]
    assert len(ours) > 100
    for path in ours:
        assert (installed.workspace / path.relative_to(ROOT)).read_bytes() == path.read_bytes()
    assert not list(installed.workspace.glob("reports/*/_output"))


def test_soncc(installed):
    results = build_chapter(installed, "soncc")("results")
    assert results.query("rule == 'er-13'")["population"].nunique() == 9
    assert results.query("rule == 'matrix'")["population"].nunique() == 6
    assert results.query("rule == 'hcr-8'")["population"].nunique() == 4


def test_lower_columbia(installed):
    results = build_chapter(installed, "lower-columbia")("results")
    assert results["population"].nunique() == 6
    assert results["rule"].nunique() == 11


def test_viability(installed):
    curves = build_chapter(installed, "viability")("curves")
    assert list(curves)[:6] == ["species", "size", "basis", "risk", "productivity", "neq"]
    assert set(curves["risk"]) == {0.01, 0.05, 0.25, 0.4}
    assert set(curves["species"]) >= {"chum", "chinook", "coho", "steelhead"}


def test_oregon_coast(installed):
    chances = build_chapter(installed, "oregon-coast")("rebuilding")
    assert list(chances)[:5] == ["regime", "marine_survival", "brood", "benchmark", "probability"]
    cell = "marine_survival == 'medium' and brood == 1996 and benchmark == 'full_seeding'"
    assert set(chances.query(cell)["regime"]) == {"no-harvest", "amendment-11", "amendment-13"}


def test_chinook(installed):
    tables = build_chapter(installed, "chinook")
    harvest = tables("results").query("rule == 'de-minimis'").set_index("metric")["value"]
    parts = harvest["mean_preterminal_harvest"] + harvest["mean_terminal_harvest"]
    assert parts == pytest.approx(harvest["mean_harvest"])
    # The counts were made with VRAP's curve, whose rate at MSY is 1 - 9.276 ** -0.5, or 67%.
    [status] = tables("status").itertuples()
    assert status.msy_rate_p10 < 1 - 9.27599154**-0.5 < status.msy_rate_p90
    assert "rebuilding" in set(tables("highest-rates")["standard"])


def test_the_plain_papermill_command_runs_a_workspaces_notebook(installed):
    folder = installed.workspace / "notebooks"
    options = ("--cwd", folder, "-p", "population", "Scott", "--no-progress-bar")
    installed("-m", "papermill", folder / "abundance.ipynb", "out.ipynb", *options)
    assert "Scott under abundance" in (installed.workspace / "out.ipynb").read_text("utf-8")
