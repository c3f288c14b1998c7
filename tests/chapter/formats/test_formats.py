"""What each engine's HTML, Word and PDF hold."""

import re
import shutil
import subprocess
import sys

import docx
import lxml.html
import pypdf
import pytest
from docx.shared import Inches, Pt

from pvakit import InputError
from pvakit.chapter import formats as render


def page_of(out):
    return lxml.html.fromstring((out / "chapter.html").read_text(encoding="utf-8"))


def text_of(out, suffix):
    if suffix == "html":
        page = page_of(out)
        lxml.etree.strip_elements(page, "script", "style")
        text = page.text_content()
    elif suffix == "docx":
        text = " ".join(p.text for p in docx.Document(out / "chapter.docx").paragraphs)
    else:
        text = " ".join(p.extract_text() for p in pypdf.PdfReader(out / "chapter.pdf").pages)
    return "".join(text.split())


@pytest.mark.parametrize("suffix", render.FORMATS)
def test_variables_references_and_citations_are_filled_in(rendered, awkward, suffix):
    text = text_of(rendered, suffix)
    for expected in (
        "Coho: Mill & Bear",
        f"Risk is 13.5% in {awkward}, as Figure 1 and Table 1 show.",
        "Section 1.1 gives Equation 1, the curve (Ricker 1954). Write {{< var x >}} for that.",
        "Figure 1: Risk by rate",
        f"Table 1: Rates of {awkward}",
        "Ricker, W. E. 1954.",
    ):
        assert "".join(expected.split()) in text


def test_html_is_one_file_with_contents_mathml_and_alt_text(rendered, awkward):
    page = page_of(rendered)
    assert all(link.startswith("data:") for link in page.xpath("//@src | //link/@href"))
    assert page.xpath("//math//mfrac")
    assert page.xpath("//nav//a[@href='#sec-model']")
    assert page.xpath("//*[@id='fig-risk']//img/@alt") == [f"One bar for {awkward}"]


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on PATH")
def test_html_chart_shows_a_tooltip_without_the_network(rendered):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, requests = browser.new_page(offline=True), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((rendered / "chapter.html").as_uri())
        page.locator("#fig-risk").scroll_into_view_if_needed()
        page.locator("#fig-risk .live-chart .mark-rect path").hover()
        expect(page.locator("#vg-tooltip-element")).to_contain_text("Rogue</script>")
        expect(page.locator("#fig-risk img")).to_be_hidden()
    assert not [url for url in requests if url.startswith("http")]


def test_word_has_real_styles_alt_text_and_page_numbers(rendered, awkward):
    word = docx.Document(rendered / "chapter.docx")
    styles = {" ".join(p.text.split())[:8]: p.style.name for p in word.paragraphs}
    assert (styles["Figure 1"], styles["Table 1:"]) == ("Image Caption", "Table Caption")
    assert (styles["1.1 Mode"], styles["Referenc"]) == ("Heading 2", "Heading 1")
    assert word.element.xpath("//wp:docPr/@descr") == [f"One bar for {awkward}"]
    assert 'w:instr="PAGE"' in word.sections[0].footer._element.xml
    assert Inches(3) < word.inline_shapes[0].width < Inches(4)


def test_word_table_fits_the_page_and_repeats_its_header(rendered):
    [table] = docx.Document(rendered / "chapter.docx").tables
    assert len(table.rows) == 71
    assert len(table._element.xpath("w:tr/w:trPr/w:tblHeader")) == 1
    assert Inches(6.4) < sum(column.width for column in table.columns) <= Inches(6.5)
    assert [cell.paragraphs[0].alignment.name for cell in table.rows[1].cells[:2]] == [
        "LEFT",
        "RIGHT",
    ]


def test_pdf_is_numbered_letter_paper_and_its_long_table_breaks(rendered):
    pages = pypdf.PdfReader(rendered / "chapter.pdf").pages
    assert {(page.mediabox.width, page.mediabox.height) for page in pages} == {(612, 792)}
    texts = [page.extract_text() for page in pages]
    assert all(text.endswith(str(number)) for number, text in enumerate(texts, 1))
    with_rows = [text for text in texts if "Creek" in text]
    assert len(with_rows) > 1
    assert all("Population" in text for text in with_rows)
    assert len(re.findall(r"Creek\s\d+", " ".join(with_rows))) == 70


def test_a_workgroups_reference_document_sets_styles_and_margins(study, tmp_path):
    own = docx.Document()  # like a new Word file, it lacks Pandoc's styles
    own.styles["Heading 1"].font.size = Pt(31)
    own.sections[0].left_margin = own.sections[0].right_margin = Inches(1.5)
    own.save(study / "reference.docx")
    render.render_chapter(study, tmp_path, ["docx"], "pandoc")
    word = docx.Document(tmp_path / "chapter.docx")
    assert word.styles["Heading 1"].font.size == Pt(31)
    assert sum(column.width for column in word.tables[0].columns) <= Inches(5.5)
    assert word.tables[0].cell(0, 0).paragraphs[0].style.name == "Table Text"
    assert "Image Caption" in {paragraph.style.name for paragraph in word.paragraphs}


def test_a_reference_document_that_is_not_a_word_file_is_named(study, tmp_path):
    (study / "reference.docx").write_text("old .doc", encoding="utf-8")
    with pytest.raises(InputError, match=r"reference\.docx: .*Save it from Word"):
        render.render_chapter(study, tmp_path, ["docx"], "pandoc")


def test_a_damaged_cache_heals(study, tmp_path):
    render.render_chapter(study, tmp_path, ["docx"], "pandoc")
    for kept in (study / "_build" / "render").iterdir():
        kept.write_bytes(kept.read_bytes()[:100])
    render.render_chapter(study, tmp_path, ["docx"], "pandoc")
    assert docx.Document(tmp_path / "chapter.docx").tables


def test_own_images_and_div_floats_reach_every_format(study, tmp_path):
    shutil.copy(study / "_fragments/run/fig-risk.png", tmp_path / "the map.png")
    shutil.copy(study / "_fragments/run/fig-risk.svg", study / "flow.svg")
    (study / "chapter.qmd").write_text(
        '![A map](<../the map.png>){#fig-map width="50%" fig-alt="Rivers"}\n\n'
        "{{< pagebreak >}}\n\n"
        "::: {#fig-flow}\n![](flow.svg){fig-alt='Boxes'}\n\nThe flow\n:::\n\n"
        "::: {#tbl-own}\n| a |\n|---|\n| 1 |\n\nOwn table\n:::\n\n"
        "See [@fig-map; @fig-flow], [-@tbl-own].\n\n> A quote\n\n---\n\n```python\nx = 1\n```\n",
        encoding="utf-8",
    )
    render.render_chapter(study, tmp_path, engine="pandoc")
    for suffix in render.FORMATS:
        text = text_of(tmp_path, suffix)
        assert all(part in text for part in ("Figure2:Theflow", "SeeFigure1,Figure2,1.", "1:Own"))
    word = docx.Document(tmp_path / "chapter.docx")
    assert word.element.xpath("//wp:docPr/@descr") == ["Rivers", "Boxes"]


def test_rendering_loads_neither_pandas_nor_altair():
    code = "import sys, pvakit.chapter.formats.engines"
    code += "; print({'pandas', 'altair'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
