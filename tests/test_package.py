import ast
import json
import re
import runpy
import subprocess
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import pvakit as pk

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("data/*/README.md")]


def modules_after(code):
    probe = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    done = subprocess.run([sys.executable, "-c", probe], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return set(done.stderr.split())


def test_help_loads_no_plotting_notebook_or_table_library():
    loaded = modules_after("import pvakit.cli; pvakit.cli.app(['--help'])")
    assert "typer" in loaded
    assert not loaded & {"altair", "papermill", "IPython", "nbformat", "jax", "pandas", "scipy"}


def test_the_model_needs_only_numpy():
    loaded = modules_after("import pvakit.model.simulation, pvakit.model.catalogue")
    assert "numpy" in loaded
    assert not loaded & {"pandas", "scipy", "pydantic", "pvakit.tables", "pvakit.study"}


def test_every_public_name_resolves():
    assert all(getattr(pk, name).__doc__ for name in pk.__all__)


def test_prose_and_tables_round_a_tie_alike():
    for share in (0.8645, np.float64(0.8645)):
        assert (pk.percent(share, 1), pk.probability(share)) == ("86.5%", "0.865")


@pytest.mark.slow
def test_the_api_reference_is_current_and_its_example_runs(monkeypatch):
    writer = runpy.run_path(str(ROOT / "docs/write_api.py"))
    assert writer["PAGE"].read_text(encoding="utf-8") == writer["page"](), "run docs/write_api.py"
    monkeypatch.chdir(ROOT)
    exec(re.search("```python(.*?)```", writer["OPENING"], re.DOTALL)[1], names := {})
    assert 0 < names["se"] < names["risk"] < 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_in_the_manual_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.slow
def test_every_library_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    listed = [*project["dependencies"], *extras["bayes"], *extras["cluster"]]
    assert all(">=" in requirement for requirement in listed)
    declared = {canonicalize_name(Requirement(requirement).name) for requirement in listed}
    sources = [path.read_text(encoding="utf-8") for path in ROOT.glob("pvakit/**/*.py")]
    for path in ROOT.glob("notebooks/**/*.ipynb"):
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        sources += ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    names = [x.name for node in nodes if isinstance(node, ast.Import) for x in node.names]
    names += [x.module for x in nodes if isinstance(x, ast.ImportFrom) and not x.level]
    imported = {name.partition(".")[0] for name in names} - {*sys.stdlib_module_names, "pvakit"}
    owners = metadata.packages_distributions()
    assert len(imported) > 20
    assert not {x for x in imported if not declared & set(map(canonicalize_name, owners[x]))}


@pytest.mark.slow
def test_mypy_checks_a_users_script_against_real_signatures(tmp_path):
    script = tmp_path / "script.py"
    script.write_text("import pvakit as pk\npk.percent(0.1)\npk.percent('a')\npk.percnt(0.1)\n")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", script]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, encoding="utf-8").stdout
    assert re.findall(r"script.py:(\d): error", said) == ["3", "4"]
