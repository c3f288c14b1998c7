import random
import string
import struct

import lxml.html
import pytest

from pvakit import PvakitError
from pvakit.chapter import formats as render
from pvakit.chapter.formats.markdown import PAGE_POINTS, fit_columns
from pvakit.chapter.formats.programs import pandoc
from pvakit.notebook.claims import escape, unescape

PIECES = [*string.punctuation, *"a1 é", "  ", "1. ", "iv) ", "--", "...", "{{<", ">}}", "&amp;"]


def random_texts(count):
    chance = random.Random(1)
    texts = ("".join(chance.choices(PIECES, k=chance.randint(1, 6))) for _ in range(count))
    return [" ".join(text.split()) for text in texts if text.strip()]


def as_html(markdown, folder):
    html = pandoc("--from=markdown", "--wrap=none", folder=folder, given=markdown.encode())
    return lxml.html.fragment_fromstring(html.decode(), create_parent=True)


@pytest.mark.slow
def test_any_escaped_text_prints_as_itself_in_a_paragraph(tmp_path):
    texts = random_texts(3000)
    page = as_html("\n\n".join(map(escape, texts)), tmp_path)
    assert [(block.tag, block.text_content()) for block in page] == [("p", text) for text in texts]
    assert [unescape(escape(text)) for text in texts] == texts


@pytest.mark.slow
def test_any_text_survives_in_cells_captions_and_alt_text(tmp_path):
    texts = random_texts(300)
    floats = [
        render.table_markdown(f"tbl-{n}", text, ["A", text], [[text, "1"]])
        + "\n"
        + render.figure_markdown(f"fig-{n}", text, text, "a b/c")
        for n, text in enumerate(texts)
    ]
    page = as_html("\n".join(floats), tmp_path)
    for path in ("//caption", "//th[2]", "//td[1]", "//figcaption"):
        assert [element.text_content() for element in page.xpath(path)] == texts
    assert page.xpath("//img/@data-fig-alt") == [text.replace("{{<", "{ {<") for text in texts]


def test_numbers_are_left_readable_and_lines_are_joined():
    assert escape("1,870.5 (13%)\r\nRogue/Scott") == "1,870.5 (13%) Rogue/Scott"


def test_no_word_of_a_variable_opens_or_closes_a_quarto_shortcode():
    # Quarto 1.7 crashes on a variable with a word that starts with >}}, even if it was escaped.
    escaped = escape("{{< var x >}}")
    assert r"\{\{\<" not in escaped and r"\>\}\}" not in escaped


def test_numbers_align_right_and_text_left():
    rows = [["Rogue", "1,870", "0.21 ± 0.01", "ER 13%"], ["Scott", "–", "<0.01", "ER 7%"]]
    rule = render.table_markdown("tbl-a", "A", list("abcd"), rows).splitlines()[1]
    assert [part.endswith(":") for part in rule.strip("|").split("|")] == [False, True, True, False]


def test_prose_columns_wrap_before_numbers_do_and_type_shrinks_last():
    points, widths = fit_columns([["Note", "Risk"], ["word " * 80, "0.21 ± 0.01"]])
    assert points == 9 and sum(widths) == pytest.approx(PAGE_POINTS)
    assert 45 < widths[1] < 60
    assert fit_columns([["Rate"] * 15, ["0.125"] * 15])[0] == 8
    assert fit_columns([["Rate"] * 15, ["125,000"] * 15])[0] == 8  # the least allowed


def test_a_charts_png_prints_at_96_pixels_to_the_inch(pristine):
    png = (pristine / "_fragments/run/fig-risk.png").read_bytes()
    svg = lxml.etree.parse(pristine / "_fragments/run/fig-risk.svg").getroot()
    [dots] = struct.unpack(">I", png[16:20])
    [per_metre] = struct.unpack_from(">I", png, png.index(b"pHYs") + 4)
    assert dots / per_metre / 0.0254 == pytest.approx(float(svg.get("width")) / 96, rel=0.01)


def test_a_chart_that_cannot_be_drawn_is_named(tmp_path):
    with pytest.raises(PvakitError, match="fig-bad could not be drawn"):
        render.draw_chart({"data": {"values": []}}, tmp_path / "fig-bad")
