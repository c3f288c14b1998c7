"""A few helpers for editing the XML inside a Word file."""

from functools import cache
from typing import Any

from lxml import etree

Element = Any

_OPEN_XML = "http://schemas.openxmlformats.org"
NAMESPACES = {
    "w": f"{_OPEN_XML}/wordprocessingml/2006/main",
    "r": f"{_OPEN_XML}/officeDocument/2006/relationships",
    "a": f"{_OPEN_XML}/drawingml/2006/main",
    "wp": f"{_OPEN_XML}/drawingml/2006/wordprocessingDrawing",
    "pic": f"{_OPEN_XML}/drawingml/2006/picture",
}
W = f"{{{NAMESPACES['w']}}}"

# Word rejects a file whose properties are out of this order.
_ORDER = {
    "tblPr": "tblStyle tblpPr tblOverlap bidiVisual tblStyleRowBandSize tblStyleColBandSize tblW "
    "jc tblCellSpacing tblInd tblBorders shd tblLayout tblCellMar tblLook",
    "tr": "tblPrEx trPr",
    "trPr": "cantSplit tblHeader",
    "p": "pPr",
    "pPr": "pStyle keepNext keepLines pageBreakBefore framePr widowControl numPr pBdr shd spacing",
    "r": "rPr",
    "rPr": "rStyle rFonts b bCs i iCs caps smallCaps strike color sz",
}


@cache
def _compiled(path: str) -> Any:
    return etree.XPath(path, namespaces=NAMESPACES)


def find(parent: Element, path: str) -> list[Any]:
    """What an XPath selects."""
    return _compiled(path)(parent)


def child(parent: Element, name: str, **attributes: object) -> Element:
    """The child of this name, made in its proper place if there is none, with these attributes."""
    found = parent.find(W + name)
    if found is None:
        found = etree.SubElement(parent, W + name)
        earlier = _earlier(parent.tag, name)
        parent.insert(sum(other.tag in earlier for other in parent), found)
    for key, value in attributes.items():
        found.set(W + key, str(value))
    return found


@cache
def _earlier(parent: str, name: str) -> set[str]:
    order = _ORDER[parent.removeprefix(W)].split()
    return {W + other for other in order[: order.index(name)]}
