"""How Quarto is called. A stand-in plays it, so that these run where it is not installed."""

import codecs
import os
import shlex
import shutil
import subprocess
import sys

import docx
import pytest

from pvakit import InputError, PvakitError
from pvakit.chapter import formats as render
from pvakit.chapter.formats.programs import pandoc_path

CAPTION = (
    '`<w:pPr><w:jc w:val="start"/><w:pStyle w:val="ImageCaption"/></w:pPr>`{=openxml}'  # Quarto's
)
# Quarto 1.7 puts each float and its caption in a centred one-cell table, and drops fig-alt.
WRAP = """
function Div(div)
  local cell = pandoc.SimpleTable({}, {"AlignCenter"}, {1}, {}, {{div.content}})
  return pandoc.utils.from_simple_table(cell)
end
"""
FLOATS = f"""
::: float
![](_fragments/run/fig-risk.png)

{CAPTION}Figure 1: Risk
:::

::: float
{CAPTION}Table 1: Rates

| Name | Rate |
|:-----|-----:|
| Rogue | 13% |
:::
"""


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    if os.name == "nt":
        pytest.skip("The stand-in is a POSIX script")

    def install(code):
        program = tmp_path / "bin" / "quarto"
        program.parent.mkdir()
        script = program.with_suffix(".py")
        script.write_text(f"import os, sys\n{code}\n", encoding="utf-8")
        program.write_text(f'#!/bin/sh\nexec {shlex.join([sys.executable, str(script)])} "$@"\n')
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(program.parent))

    return install


def test_quartos_wrapper_tables_become_plain_word_floats(study, tmp_path, stand_in, awkward):
    (study / "floats.md").write_text(FLOATS, encoding="utf-8")
    (study / "wrap.lua").write_text(WRAP, encoding="utf-8")
    chapter = (study / "chapter.qmd").read_bytes()
    (study / "chapter.qmd").write_bytes(codecs.BOM_UTF8 + chapter)
    stand_in(
        "assert ' '.join(sys.argv[1:6]) == 'render chapter.qmd --to docx --output-dir'\n"
        "os.mkdir('_quarto-output')\n"
        "words = 'pandoc floats.md -L wrap.lua -o _quarto-output/chapter.docx'.split()\n"
        f"os.execv({pandoc_path()!r}, words + sys.argv[7:])"
    )
    assert render.render_chapter(study, tmp_path, ["docx"]) == "quarto"
    word = docx.Document(tmp_path / "chapter.docx")
    assert [p.style.name for p in word.paragraphs if p.text] == ["Image Caption", "Table Caption"]
    assert not word.element.xpath("//w:p[count(w:pPr) > 1]")
    assert word.element.xpath("//wp:docPr/@descr") == [f"One bar for {awkward}"]
    [table] = word.tables
    cells = [(cell.text, cell.paragraphs[0].alignment.name) for cell in table.rows[1].cells]
    assert cells == [("Rogue", "LEFT"), ("13%", "RIGHT")]
    assert (study / "chapter.qmd").read_bytes() == chapter


def test_quartos_failure_is_passed_on_without_its_stack(study, tmp_path, stand_in):
    stand_in("sys.exit('ERROR: Validation of YAML failed\\n\\nStack trace:\\n  at render.js')")
    with pytest.raises(PvakitError, match="YAML failed\nTo render without Quarto"):
        render.render_chapter(study, tmp_path, ["html"])


def test_an_unknown_variable_fails_before_quarto_can_pass_it(study, tmp_path, stand_in):
    stand_in("")
    (study / "chapter.qmd").write_text("{{< var nothing >}}", encoding="utf-8")
    with pytest.raises(InputError, match="line 1: Unknown variable 'nothing'"):
        render.render_chapter(study, tmp_path, ["html"], "quarto")


def test_without_quarto_auto_falls_back_and_asking_for_it_fails(study, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert render.choose_engine(study) == "pandoc"
    with pytest.raises(InputError, match="Quarto is not on PATH"):
        render.choose_engine(study, "quarto")


@pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on PATH")
def test_plain_quarto_render_works_and_leaves_the_build_alone(study):
    (study / "_output").mkdir()
    (study / "_output" / "chapter.html").write_text("built", encoding="utf-8")
    subprocess.run([shutil.which("quarto"), "render"], cwd=study, check=True)
    assert all((study / "_quarto-output" / f"chapter.{name}").exists() for name in render.FORMATS)
    assert (study / "_output" / "chapter.html").read_text(encoding="utf-8") == "built"
