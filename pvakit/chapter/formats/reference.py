"""The Word reference document: the workgroup's ``reference.docx``, or else pvakit's own."""

import io
import zipfile
from pathlib import Path

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.programs import pandoc
from pvakit.errors import InputError, Problem

TABLE_TEXT = "Table Text"
_ACCENT, _MUTED = "1F4E6B", "56616B"
# Style: (typeface, size, bold, colour, space before, space after), in points.
_STYLES = {
    "Normal": ("Times New Roman", 11, None, None, 0, 8),
    "Body Text": (None, None, None, None, 0, 8),
    "Compact": (None, None, None, None, 0, 3),
    "Title": ("Arial", 16, True, _ACCENT, 0, 3),
    "Subtitle": ("Arial", 10, False, _MUTED, 0, 0),
    "Author": ("Arial", 11, False, _MUTED, 0, 3),
    "Date": ("Arial", 11, False, _MUTED, 0, 3),
    "Heading 1": ("Arial", 15, True, _ACCENT, 16, 6),
    "Heading 2": ("Arial", 12.5, True, _ACCENT, 14, 5),
    "Heading 3": ("Arial", 11, True, _ACCENT, 12, 4),
    "Heading 4": ("Arial", 10, True, _ACCENT, 10, 4),
    "Caption": ("Arial", 9, False, None, 4, 12),
    "Table Caption": (None, None, None, None, 12, 4),
    "TOC Heading": ("Arial", 15, True, _ACCENT, 16, 6),
    TABLE_TEXT: ("Arial", 9, None, None, 2, 2),
    "Boxed Text": ("Arial", 9, None, None, 3, 3),
    "toc 1": (None, 10, True, None, 3, 0),
    "toc 2": (None, 10, None, None, 0, 0),
    "toc 3": (None, 10, None, None, 0, 0),
}
_BOX = """
<w:pPr {namespaces}>
  <w:pBdr><w:left w:val="single" w:sz="18" w:space="6" w:color="B26A00"/></w:pBdr>
  <w:shd w:val="clear" w:color="auto" w:fill="FFF6E0"/>
</w:pPr>"""
_TABLE_STYLE = """
<w:style {namespaces} w:type="table" w:default="1" w:styleId="Table">
  <w:name w:val="Table"/><w:qFormat/>
  <w:tblPr>
    <w:tblBorders>
      <w:top w:val="single" w:sz="8"/><w:bottom w:val="single" w:sz="8"/>
      <w:insideH w:val="single" w:sz="2" w:color="D5DBE0"/>
    </w:tblBorders>
    <w:tblCellMar><w:left w:w="60" w:type="dxa"/><w:right w:w="60" w:type="dxa"/></w:tblCellMar>
  </w:tblPr>
  <w:tblStylePr w:type="firstRow">
    <w:rPr><w:b/></w:rPr>
    <w:tcPr>
      <w:tcBorders><w:bottom w:val="single" w:sz="4"/></w:tcBorders><w:vAlign w:val="bottom"/>
    </w:tcPr>
  </w:tblStylePr>
</w:style>"""


def reference_document(document: Document) -> Path:
    """The file whose styles, margins, headers and footers the Word chapter takes."""
    named = document.option("docx", "reference-doc")
    own = document.folder / str(named or "reference.docx")
    if not named and not own.exists():
        return default_reference(document)
    try:
        with zipfile.ZipFile(own) as archive:
            archive.getinfo("word/styles.xml")
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        cause = "This reference document is missing or cannot be read as a Word file."
        raise InputError(Problem(cause, "Save it from Word as .docx.", str(own))) from error
    return own


def default_reference(document: Document) -> Path:
    """Pandoc's reference document, restyled, on letter paper with page numbers."""
    path = document.tree.with_name("reference.docx")
    if not path.exists():
        path.write_bytes(_restyled(document.folder))
    return path


def _restyled(folder: Path) -> bytes:
    import docx
    from docx.enum.style import WD_STYLE_TYPE
    from docx.enum.text import WD_ALIGN_PARAGRAPH as Align
    from docx.enum.text import WD_TAB_ALIGNMENT, WD_TAB_LEADER
    from docx.oxml import parse_xml
    from docx.oxml.ns import nsdecls
    from docx.shared import Inches, Pt, RGBColor

    plain = pandoc("--print-default-data-file=reference.docx", folder=folder)
    word = docx.Document(io.BytesIO(plain))
    for name in [name for name in _STYLES if name not in [style.name for style in word.styles]]:
        added = word.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))
        added.base_style = word.styles["Normal"]
    styles = {style.name: style for style in word.styles}
    for name, (typeface, size, bold, colour, before, after) in _STYLES.items():
        style = styles[name]
        style.element._remove_rPr()  # theme fonts and colours would override those set here
        style.font.name, style.font.bold = typeface, bold
        style.font.size = Pt(size) if size else None
        if colour:
            style.font.color.rgb = RGBColor.from_string(colour)
        layout = style.paragraph_format
        layout.space_before, layout.space_after = Pt(before), Pt(after)
        layout.alignment = Align.LEFT
    styles["Body Text"].paragraph_format.line_spacing = 1.05
    for level in (1, 2, 3):
        entry = styles[f"toc {level}"].paragraph_format
        entry.left_indent = Inches(0.2 * (level - 1))
        entry.tab_stops.add_tab_stop(Inches(6.5), WD_TAB_ALIGNMENT.RIGHT, WD_TAB_LEADER.DOTS)
    styles["Boxed Text"].element.pPr[:0] = list(parse_xml(_BOX.format(namespaces=nsdecls("w"))))
    styles["Caption"].paragraph_format.keep_together = True
    styles["Hyperlink"].font.color.rgb = RGBColor.from_string(_ACCENT)
    references = styles["Bibliography"].paragraph_format
    references.left_indent, references.first_line_indent = Inches(0.3), Inches(-0.3)
    for name in ("Figure", "Captioned Figure"):
        layout = styles[name].paragraph_format
        layout.alignment, layout.space_before, layout.space_after = Align.CENTER, Pt(8), Pt(0)
    table = parse_xml(_TABLE_STYLE.format(namespaces=nsdecls("w")))
    word.styles.element.replace(styles["Table"].element, table)

    page = word.sections[0]
    page.page_width, page.page_height = Inches(8.5), Inches(11)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Inches(1)
    page.header_distance = page.footer_distance = Inches(0.5)
    page.gutter = Inches(0)
    footer = page.footer.paragraphs[0]
    footer.style, footer.alignment = styles["Normal"], Align.CENTER
    number = f'<w:fldSimple {nsdecls("w")} w:instr="PAGE"><w:r><w:t>1</w:t></w:r></w:fldSimple>'
    footer._p.append(parse_xml(number))
    content = io.BytesIO()
    word.save(content)
    return content.getvalue()
