"""Lay out a Word table so that it fits the page and breaks well."""

from pvakit.chapter.formats.columns import fit_columns, is_numeric, usual_points
from pvakit.chapter.formats.ooxml import Element, W, child, find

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
