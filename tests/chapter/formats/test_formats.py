"""What each engine's HTML, Word and PDF hold."""

import functools
import inspect
import re
import shutil
import subprocess
import sys
from types import SimpleNamespace

import docx
import lxml.html
import pypdf
import pytest
from docx.shared import Inches, Pt

from pvakit import InputError
from pvakit.chapter import formats as render
from pvakit.chapter.formats import page as web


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


@pytest.mark.slow
def test_a_long_table_keeps_every_row_in_order(rendered):
    cells = docx.Document(rendered / "chapter.docx").element.xpath("//w:tc")
    in_word = ["".join(cell.xpath(".//w:t/text()")) for cell in cells]
    in_html = [cell.text_content() for cell in page_of(rendered).iter("td")]
    for texts in (in_word, in_html):
        names = [" ".join(text.split()) for text in texts if text.startswith("Creek")]
        assert names == [f"Creek {number}" for number in range(70)]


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


@pytest.mark.parametrize("suffix", render.FORMATS)
def test_warnings_conditions_and_appendices_read_alike_everywhere(rendered, awkward, suffix):
    text = text_of(rendered, suffix)
    for expected in (
        f"Warning. Stale {awkward}",
        "It is high. It is rare. [Check this claim. It needs run.risk < 1%, but run.risk is 13.5%",
        "See Appendix A, Appendix A.1 and Table A1.",
        "Appendix A Extra",
        f"A.1 On {'paper' if suffix == 'pdf' else 'screen'}",
        "Table A1: Wide",
        "Table A1, continued",
        "Table A2: Sideways",
    ):
        assert "".join(expected.split()) in text
    assert text.index("Warning.") < text.index("Riskis")
    assert "Secret" not in text and "Itislow" not in text
    assert ("Onpaper" in text) != ("Onscreen" in text)


def test_word_has_contents_caption_fields_and_live_references(rendered):
    body = docx.Document(rendered / "chapter.docx").element
    fields = [text.split() for text in body.xpath("//w:instrText/text()")]
    assert [field[1] for field in fields if field[0] == "SEQ"] == ["Figure", *["Table"] * 3]
    assert [field[0] for field in fields].count("TOC") == 1
    referred = [field[1] for field in fields if field[0] == "REF"]
    numbers = [
        body.xpath(f"//w:bookmarkStart[@w:name='{name}']/following::w:t[1]/text()")[0]
        for name in referred
    ]
    assert numbers[:6] == ["1", "1", "1.1", "A", "A.1", "A"]
    entries = body.xpath("//w:sdt//w:hyperlink/w:r[1]/w:t/text()")
    assert entries[1] == "1.1 Model"
    assert body.xpath("//w:sdt/preceding::w:t[contains(., 'It is high')]")


def test_words_properties_stand_once_and_in_the_schemas_order(rendered):
    """The order is that which python-docx has from the standard."""
    word, seen = docx.Document(rendered / "chapter.docx"), set()
    parts = (word.element, word.styles.element, word.settings.element)
    for element in (each for part in parts for each in part.iter()):
        names = [f"w:{lxml.etree.QName(each).localname}" for each in element]
        if element.tag.endswith("main}p"):
            assert "w:pPr" not in names[1:]
        elif element is not word.styles.element and (order := schema_order(type(element))):
            places = [order.index(name) for name in names if not name.endswith("Reference")]
            assert places == sorted(set(places)), names
            seen.add(lxml.etree.QName(element).localname)
    assert seen >= {"pPr", "rPr", "tblPr", "trPr", "sectPr", "style", "settings"}


@functools.cache
def schema_order(kind):
    source = inspect.getsource(kind) if kind.__module__.startswith("docx.") else ""
    found = re.search(r"_tag_seq = \((.*?)\)", source, re.S)
    return re.findall(r'"(\w+:\w+)"', found[1]) if found else []


def test_word_opens_without_a_prompt_or_compatibility_mode(rendered):
    word = docx.Document(rendered / "chapter.docx")
    settings = word.settings.element
    assert settings.xpath("//w:compatSetting[@w:name='compatibilityMode']/@w:val") == ["15"]
    assert not word.element.xpath("//@w:dirty") and not settings.xpath("w:updateFields")


def test_a_landscape_section_keeps_its_paper_footer_and_width(rendered):
    word = docx.Document(rendered / "chapter.docx")
    sizes = [(section.page_width.inches, section.page_height.inches) for section in word.sections]
    assert sizes == [(8.5, 11), (11, 8.5), (8.5, 11)]
    assert all('w:instr="PAGE"' in section.footer._element.xml for section in word.sections)
    assert word.tables[-1].columns[0].width == Inches(9)


def test_no_type_is_under_eight_points(rendered):
    sizes = docx.Document(rendered / "chapter.docx").element.xpath("//w:r/w:rPr/w:sz/@w:val")
    assert min(map(int, sizes)) == 16
    drawn = []

    def note(text, matrix, text_matrix, _, size):
        if "0.125" in text:
            drawn.append(size * abs(matrix[0] * text_matrix[0]))

    for page in pypdf.PdfReader(rendered / "chapter.pdf").pages:
        page.extract_text(visitor_text=note)
    assert min(drawn) >= 8


def test_html_is_one_file_with_contents_mathml_and_alt_text(rendered, awkward):
    page = page_of(rendered)
    assert all(link.startswith("data:") for link in page.xpath("//@src | //link/@href"))
    assert page.xpath("//math//mfrac")
    assert page.xpath("//nav//a[@href='#sec-model']")
    assert page.xpath("//*[@id='fig-risk']//img/@alt") == [f"One bar for {awkward}"]


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on PATH")
def test_html_suits_a_phone_and_a_laptop_and_links_to_its_other_forms(rendered):
    from playwright.sync_api import expect, sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto((rendered / "chapter.html").as_uri())
        expect(page.locator("#pvakit-forms a:visible")).to_have_text(["Word", "PDF"])
        expect(page.locator(".pvakit-more").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 390
        page.get_by_text("Contents").locator("visible=true").click()
        page.locator("#pvakit-contents").get_by_text("Extra").click()
        expect(page.locator("#sec-extra h1")).to_be_in_viewport()
        page.set_viewport_size({"width": 1280, "height": 800})
        expect(page.locator(".pvakit-more:visible")).to_have_count(0)
        expect(page.locator("#TOC")).to_be_visible()


def test_html_links_only_to_forms_that_are_beside_it(rendered, tmp_path):
    for name in ("chapter.html", "chapter.pdf"):
        shutil.copy(rendered / name, tmp_path)
    web.link_forms(tmp_path)
    assert page_of(tmp_path).xpath("//*[@id='pvakit-forms']/a/@href") == ["chapter.pdf"]


@pytest.mark.parametrize("engine", ["pandoc", pytest.param("quarto", marks=pytest.mark.slow)])
def test_pdf_keeps_page_ones_figure_and_the_order_of_the_rest(study, tmp_path, engine, request):
    if engine == "quarto":
        request.getfixturevalue("quarto")

    def figure(number, width):
        return f"![Drawn](_fragments/run/fig-risk.png){{#fig-{number} width={width}%}}"

    prose = "A sentence that fills some of the page. " * 18
    rows = "\n".join(f"| Row {number} |" for number in range(70))
    blocks = ["# One", *[prose] * 6, figure(1, 50), "# Two", figure(2, 100), figure(3, 20)]
    blocks += [figure(4, 100), f"| a |\n|---|\n{rows}"]
    (study / "chapter.qmd").write_text("\n\n".join(blocks), encoding="utf-8")
    render.render_chapter(study, tmp_path, ["pdf"], engine)
    pages = [page.extract_text() for page in pypdf.PdfReader(tmp_path / "chapter.pdf").pages]
    assert re.findall(r"Figure\s(\d)", pages[0]) == ["1"]
    found = re.findall(r"(?:Figure|Row)\s(\d+)", " ".join(pages))
    assert list(map(int, found)) == [1, 2, 3, 4, *range(70)]


@pytest.mark.slow
def test_pdf_allows_a_page_break_and_a_landscape_page_in_the_first_section(study, tmp_path):
    for inside in ("{{< pagebreak >}}", "::: {.landscape}\nWide\n:::"):
        (study / "chapter.qmd").write_text(f"# One\n\n{inside}\n\nText\n\n# Two\n", "utf-8")
        render.render_chapter(study, tmp_path, ["pdf"], "pandoc")
        assert "Text" in pypdf.PdfReader(tmp_path / "chapter.pdf").pages[-1].extract_text()


def test_word_has_real_styles_alt_text_and_page_numbers(rendered, awkward):
    word = docx.Document(rendered / "chapter.docx")
    styles = {" ".join(p.text.split())[:8]: p.style.name for p in word.paragraphs}
    assert (styles["Figure 1"], styles["Table 1:"]) == ("Image Caption", "Table Caption")
    assert (styles["1.1 Mode"], styles["Referenc"]) == ("Heading 2", "Heading 1")
    assert word.element.xpath("//wp:docPr/@descr")[-1:] == [f"One bar for {awkward}"]
    assert 'w:instr="PAGE"' in word.sections[0].footer._element.xml
    assert Inches(3) < word.inline_shapes[-1].width < Inches(4)


def test_word_table_fits_the_page_and_repeats_its_header(rendered):
    [table] = [t for t in docx.Document(rendered / "chapter.docx").tables if len(t.rows) == 71]
    assert len(table._element.xpath("w:tr/w:trPr/w:tblHeader")) == 1
    assert Inches(6.4) < sum(column.width for column in table.columns) <= Inches(6.5)
    assert [cell.paragraphs[0].alignment.name for cell in table.rows[1].cells[:2]] == [
        "LEFT",
        "RIGHT",
    ]


@pytest.mark.slow
def test_pdf_is_numbered_letter_paper_and_its_long_table_breaks(rendered):
    pages = pypdf.PdfReader(rendered / "chapter.pdf").pages
    assert {(page.mediabox.width, page.mediabox.height) for page in pages} == {
        (612, 792),
        (792, 612),
    }
    texts = [page.extract_text() for page in pages]
    assert all(text.endswith(str(number)) for number, text in enumerate(texts, 1))
    with_rows = [text for text in texts if "Creek" in text]
    assert len(with_rows) > 1
    assert all("Population" in text for text in with_rows)
    assert len(re.findall(r"Creek\s\d+", " ".join(with_rows))) == 70


@pytest.mark.slow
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


def test_the_charts_script_is_bundled_once_and_again_if_damaged(tmp_path, monkeypatch):
    made = []

    def bundle(*_, **__):
        made.append(1)
        return SimpleNamespace(stdout=b"draw('</script>')" * 50)

    monkeypatch.setattr(web, "run", bundle)
    monkeypatch.setattr(web.platformdirs, "user_cache_path", lambda *_, **__: tmp_path / "c")
    script = web._vega(tmp_path)
    assert "</script" not in script and web._vega(tmp_path) == script and len(made) == 1
    [kept] = (tmp_path / "c").iterdir()
    kept.write_bytes(kept.read_bytes()[:-9])
    assert web._vega(tmp_path) == script and len(made) == 2


@pytest.mark.slow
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
