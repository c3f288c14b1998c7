"""What a person sees in a real kernel."""

import nbformat
import pytest
import vl_convert
from nbclient import NotebookClient

import pvakit as pk
from pvakit.notebook import CHART_TYPE
from pvakit.paths import BUNDLED

CELLS = {
    "import": "import sys, warnings\nimport pvakit as pk\nprint('pandas' in sys.modules)",
    "load": "study = pk.load_study('soncc')",
    "again": "study = pk.load_study('soncc')",
    "foreign": "warnings.warn('not ours')",
    "misspelt": "study.population('Scot')",
    "study": "study",
    "population": "stock = study.population('Scott')\nstock",
    "simulation": "pk.simulate(stock, {'<all>': pk.ConstantRule(1)}, pk.Settings(iterations=200))",
    "constant": "pk.ConstantRule(0.1)",
    "abundance": "study.rules('Scott')['hcr-8']",
    "catalogue": "pk.catalogue_rule('escapement-goal', goal=500)",
    "matrix": "pk.MatrixRule(['crt', 0.5], [0.5], 0.6, [[0, 0.1], [0.1, 0.2], [0.2, 0.3]])",
    "export": "pk.export(study.table('escapement').head(3), 'results')",
}


@pytest.fixture(scope="module")
def outputs():
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS.values())))
    NotebookClient(notebook, allow_errors=True).execute(cwd=BUNDLED)
    return {name: cell.outputs for name, cell in zip(CELLS, notebook.cells, strict=True)}


def page(outputs):
    return "".join(output["data"].get("text/html", "") for output in outputs)


@pytest.mark.slow
def test_importing_pvakit_stays_light(outputs):
    assert outputs["import"][0].text == "False\n"


@pytest.mark.slow
def test_warnings_are_one_folded_line_each_time(outputs, monkeypatch):
    monkeypatch.chdir(BUNDLED)
    warned = [p for p in pk.validate_study("soncc") if p.severity == "warning"]
    for name in ("load", "again"):
        [line] = outputs[name]
        assert line.data["text/html"].startswith("<details")
        assert f"{len(warned)} warnings" in line.data["text/html"]
        assert all(problem.cause in line.data["text/plain"] for problem in warned)
    assert "UserWarning: not ours" in outputs["foreign"][0].text


def test_an_input_error_is_its_message_alone(outputs):
    [error] = outputs["misspelt"]
    assert error.traceback == [error.evalue] and error.evalue.endswith("Did you mean 'Scott'?")


def test_a_study_and_a_simulation_show_tables(outputs):
    assert all(x in page(outputs["study"]) for x in ("Trinity", "Constant 13%", "escapement.csv"))
    shown = page(outputs["simulation"])
    assert "&lt;all&gt;" in shown and "100-year risk" in shown and len(shown) < 2000


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("population", "Replacement"),
        ("constant", "Target exploitation rate"),
        ("abundance", "Forecast run"),
        ("catalogue", "Forecast run"),
        ("matrix", "the CRT to 50% of Neq"),
    ],
)
def test_populations_and_rules_draw_themselves(outputs, name, words):
    assert words in vl_convert.vegalite_to_svg(outputs[name][-1].data[CHART_TYPE])


def test_an_export_outside_a_build_says_that_it_is_not_written(outputs):
    said = outputs["export"][0].data["text/plain"]
    assert said.startswith("3 rows for _output/tables/results.csv. Not written")
