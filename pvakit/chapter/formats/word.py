"""The chapter as a Word file: Pandoc writes it, and either engine's file is then finished here."""

import copy
import io
import zipfile
from collections import defaultdict
from pathlib import Path
from urllib.parse import quote

from lxml import etree

from pvakit.chapter.formats.document import Document
from pvakit.chapter.formats.markdown import fit_columns, is_numeric, usual_points
from pvakit.chapter.formats.reference import TABLE_TEXT, default_reference, reference_document
from pvakit.chapter.formats.word_fields import (
    Element,
    W,
    child,
    fill_contents,
    find,
    link_numbers,
    merge_properties,
)

ROWS_KEPT_TOGETHER = 10
_TWIPS = 20  # to the point


def align_columns(table: Element) -> None:
    """Set numbers to the right and text to the left."""
    for column in zip(*(find(row, "w:tc") for row in find(table, "w:tr")), strict=False):
        side = "right" if is_numeric(["".join(cell.itertext()) for cell in column[1:]]) else "left"
        for cell in column:
            for alignment in find(cell, "w:p/w:pPr/w:jc"):
                alignment.set(f"{W}val", side)


def fit_table(table: Element, page: float, text_style: str) -> None:
    """Size the columns and the type for a page this many points wide, and repeat the header."""
    rows, columns = find(table, "w:tr"), find(table, "w:tblGrid/w:gridCol")
    texts = [["".join(cell.itertext()) for cell in find(row, "w:tc")] for row in rows]
    if not columns or any(len(row) != len(columns) for row in texts):
        return  # merged cells: the author has laid it out
    points, widths = fit_columns(texts, page)
    properties = table.find(f"{W}tblPr")
    child(properties, "tblW", type="dxa", w=round(page * _TWIPS))
    child(properties, "tblLayout", type="fixed")
    for column, width in zip(columns, widths, strict=True):
        column.set(f"{W}w", str(int(width * _TWIPS)))

    for index, row in enumerate(rows):
        child(child(row, "trPr"), "cantSplit")
        keep = index < len(rows) - 1 and (
            index < 2 or index == len(rows) - 2 or len(rows) <= ROWS_KEPT_TOGETHER + 1
        )
        for paragraph in row.iter(f"{W}p"):
            layout = child(paragraph, "pPr")
            child(layout, "pStyle", val=text_style)
            if keep:
                child(layout, "keepNext")
    if points < usual_points(1):
        for run in table.iter(f"{W}r"):
            child(child(run, "rPr"), "sz", val=round(2 * points))
    # A table has no space of its own below it.
    for following in find(table, "following-sibling::*[self::w:p or self::w:tbl][1][self::w:p]"):
        if find(following, "w:pPr/w:pStyle[@w:val = 'BodyText' or @w:val = 'FirstParagraph']"):
            child(child(following, "pPr"), "spacing", before=12 * _TWIPS)


_BODY, _STYLES, _SETTINGS = "word/document.xml", "word/styles.xml", "word/settings.xml"
_AFTER_COMPAT = (
    "docVars rsids mathPr attachedSchema themeFontLang clrSchemeMapping shapeDefaults "
    "decimalSymbol listSeparator"
)
_LETTER_TEXT_TWIPS = 9360
# Quarto's empty paragraph before a float that follows another.
_SPACER = "preceding-sibling::*[self::w:p or self::w:tbl][1][self::w:p][string(.) = ' ']"
_SPACER += "[not(.//w:drawing or .//w:br or .//w:sectPr)]"


def write_word(document: Document, target: Path) -> None:
    """Write the file with Pandoc."""
    images = []
    for index, picture in enumerate(document.pictures):
        image = picture.path
        if image.suffix.lower() == ".svg":  # Pandoc would need rsvg-convert for this
            import vl_convert

            image = document.tree.with_name(f"picture-{index}.png")
            svg = picture.path.read_text(encoding="utf-8")
            image.write_bytes(vl_convert.svg_to_png(svg, scale=0.75, ppi=192))
        images.append(quote(_relative(image, document.folder), safe="/:"))
    reference = f"--reference-doc={reference_document(document)}"
    document.write("--to=docx", f"--output={target}", reference, images=images)


def _relative(path: Path, folder: Path) -> str:
    """Pandoc could take the drive letter of a full Windows path for the start of a URL."""
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def finish_word(document: Document, target: Path) -> None:
    """Give the file alt text, caption styles, fields, and tables that fit their pages."""
    with zipfile.ZipFile(io.BytesIO(target.read_bytes())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    root, styles = etree.fromstring(parts[_BODY]), etree.fromstring(parts[_STYLES])
    ids = _complete_styles(styles, default_reference(document))
    for wrapper in find(root, "w:body/w:tbl[count(w:tr/w:tc) = 1][w:tr/w:tc/w:p/w:pPr/w:pStyle]"):
        _unwrap(wrapper, ids)
    for tree in (root, styles):
        merge_properties(tree)
    _complete_sections(root)
    for table in find(root, "//w:tbl[not(.//w:tbl or .//w:drawing)]"):
        fit_table(table, _text_width(table), ids[TABLE_TEXT.lower()])
    link_numbers(root, ids)
    depth = document.option("docx", "toc-depth", 2) if document.option("docx", "toc", True) else 0
    fill_contents(root, ids, str(document.option("docx", "toc-title", "Contents")), int(depth))
    _add_alt_text(root, parts, document)
    _leave_compatibility_mode(settings := etree.fromstring(parts[_SETTINGS]))
    for name, tree in ((_BODY, root), (_STYLES, styles), (_SETTINGS, settings)):
        parts[name] = etree.tostring(tree, xml_declaration=True, encoding="UTF-8", standalone=True)
    with zipfile.ZipFile(target, "w") as archive:
        for name, content in parts.items():
            packing = zipfile.ZIP_STORED if name.endswith(".png") else zipfile.ZIP_DEFLATED
            archive.writestr(zipfile.ZipInfo(name), content, packing, compresslevel=3)


def _leave_compatibility_mode(settings: Element) -> None:
    """Say that the file is for Word 2013 or later, unless the reference document names a mode."""
    if find(settings, "w:compat/w:compatSetting[@w:name = 'compatibilityMode']"):
        return
    if not find(settings, "w:compat"):
        later = [etree.QName(each).localname in _AFTER_COMPAT.split() for each in settings]
        settings.insert([*later, True].index(True), etree.Element(f"{W}compat"))
    mode = {"name": "compatibilityMode", "uri": "http://schemas.microsoft.com/office/word"}
    attributes = {W + key: value for key, value in (mode | {"val": "15"}).items()}
    etree.SubElement(settings.find(f"{W}compat"), f"{W}compatSetting", attributes)


def _complete_styles(styles: Element, default: Path) -> dict[str, str]:
    """Add the styles that a workgroup's reference document lacks; return the ids by name."""

    def name_of(style: Element) -> str:
        return "".join(find(style, "w:name/@w:val")).lower()

    ids = {name_of(style): style.get(f"{W}styleId") for style in find(styles, "w:style")}
    with zipfile.ZipFile(default) as archive:
        defaults = etree.fromstring(archive.read(_STYLES))
    for style in find(defaults, "w:style"):
        if name_of(style) not in ids and style.get(f"{W}styleId") not in ids.values():
            style.attrib.pop(f"{W}default", None)
            styles.append(style)
        ids.setdefault(name_of(style), style.get(f"{W}styleId"))
    return ids


def _unwrap(wrapper: Element, ids: dict[str, str]) -> None:
    """Lift a figure or table out of the one-cell table that Quarto puts round it.

    Word does not repeat the header of a nested table. Quarto also gives every caption the image
    caption's style, in a second set of paragraph properties, and the wrapper centres every cell.
    """
    [cell] = find(wrapper, "w:tr/w:tc")
    captions = find(cell, "w:p[w:pPr/w:pStyle/@w:val = 'ImageCaption']")
    if not captions or find(cell, "w:tbl//w:drawing"):  # subfigures keep their grid
        return
    for spacer in find(wrapper, _SPACER):  # a caption or a picture now parts it from the last
        spacer.getparent().remove(spacer)
    for table in find(cell, "w:tbl"):
        align_columns(table)
    caption_style = "table caption" if find(cell, "w:tbl") else "image caption"
    for block in find(cell, "*[not(self::w:tcPr or self::w:p[not(*[not(self::w:pPr)])])]"):
        style = None
        if block in captions:
            style = caption_style
        elif find(block, "self::w:p//w:drawing"):
            style = "captioned figure"
        if style:
            for properties in find(block, "w:pPr"):
                block.remove(properties)
            child(child(block, "pPr"), "pStyle", val=ids[style])
        wrapper.addprevious(block)
    wrapper.getparent().remove(wrapper)


def _complete_sections(root: Element) -> None:
    """Give the sections round a landscape part the paper, margins and footer of the last one."""
    for last in find(root, "w:body/w:sectPr"):
        for section in find(root, "w:body/w:p/w:pPr/w:sectPr[not(w:pgMar)]"):
            whole = copy.deepcopy(last)
            for size in find(whole, "w:pgSz") * len(find(section, "w:pgSz[@w:orient='landscape']")):
                short, long = sorted((size.get(f"{W}w"), size.get(f"{W}h")), key=int)
                size.attrib.update({f"{W}w": long, f"{W}h": short, f"{W}orient": "landscape"})
            section.getparent().replace(section, whole)


def _text_width(table: Element) -> float:
    """The width between the margins of a table's section, in points."""
    sizes = [
        find(table, f"following::w:sectPr[1]/w:{path}")
        for path in ("pgSz/@w:w", "pgMar/@w:left", "pgMar/@w:right")
    ]
    if not all(size and size[0].isdigit() for size in sizes):
        return _LETTER_TEXT_TWIPS / 20
    page, left, right = (int(size[0]) for size in sizes)
    return (page - left - right) / 20


def _add_alt_text(root: Element, parts: dict[str, bytes], document: Document) -> None:
    """Quarto drops ``fig-alt`` from Word. Images are matched by content, which it keeps."""
    alts = defaultdict(list)
    for picture in document.pictures:
        alts[picture.path.read_bytes()].append(picture.alt)
    links = etree.fromstring(parts["word/_rels/document.xml.rels"])
    media = {link.get("Id"): parts.get(f"word/{link.get('Target')}") for link in links}
    for drawing in find(root, "//w:drawing[.//a:blip/@r:embed]"):
        waiting = alts.get(media.get(find(drawing, ".//a:blip/@r:embed")[0]) or b"")
        [properties] = find(drawing, ".//wp:docPr")
        alt = waiting.pop(0) if waiting else properties.get("descr", "")
        for described in (properties, *find(drawing, ".//pic:cNvPr")):
            described.set("descr", alt)
