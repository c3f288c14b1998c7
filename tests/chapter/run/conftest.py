import nbformat
import pytest

SETUP = "import pvakit as pk"
PARAMETERS = 'study_file = ""\npopulation = ""'
RISK = """\
study = pk.load_study(study_file)
results = study.simulate(population)
pk.export(results, "results")
pk.values(risk=pk.percent(results["value"][1], 1))"""
CHAPTER = """\
---
title: "{{< var study.title >}}"
---

# Findings

There are {{< var total.fish >}} fish.

{{< include _fragments/populations.qmd >}}
"""


@pytest.fixture
def notebook(small_study):
    def write(name, *code, prose="Text."):
        new = nbformat.v4
        cells = [
            new.new_code_cell(SETUP),
            new.new_code_cell(PARAMETERS, metadata={"tags": ["parameters"]}),
        ]
        cells += [*map(new.new_code_cell, code), new.new_markdown_cell(prose)]
        path = small_study.with_name(f"{name}.ipynb")
        nbformat.write(new.new_notebook(cells=cells), path)
        return path

    return write


@pytest.fixture
def quick_study(small_study, notebook):
    """The small study, with notebooks of its own that draw nothing."""
    from pvakit.paths import BUNDLED

    notebook("constant", RISK, prose="The risk is {{< var this.risk >}}.")
    notebook(
        "total", "pk.values(fish=sum(c.population.neq for c in pk.load_study(study_file).cases()))"
    )
    with small_study.open("a") as study:
        study.write("notebooks:\n  total:\n")
    small_study.with_name("chapter.qmd").write_text(CHAPTER, encoding="utf-8")
    small_study.with_name("references.bib").touch()
    small_study.with_name("_quarto.yml").write_bytes(
        (BUNDLED / "reports/soncc/_quarto.yml").read_bytes()
    )
    return small_study


@pytest.fixture
def contents():
    return lambda folder: {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")
    }
