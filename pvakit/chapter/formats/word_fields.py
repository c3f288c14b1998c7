"""Edit a Word file's XML, to make its caption numbers, references and contents live fields."""

import copy
import re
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
    "tcPr": "cnfStyle tcW gridSpan hMerge vMerge tcBorders shd noWrap tcMar",
    "p": "pPr",
    "pPr": "pStyle keepNext keepLines pageBreakBefore framePr widowControl numPr "
    "suppressLineNumbers pBdr shd tabs suppressAutoHyphens kinsoku wordWrap overflowPunct "
    "topLinePunct autoSpaceDE autoSpaceDN bidi adjustRightInd snapToGrid spacing ind "
    "contextualSpacing mirrorIndents suppressOverlap jc",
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


def merge_properties(root: Element) -> None:
    """Quarto gives some properties twice, or out of order. Sort them, and keep the later of two."""
    for second in find(root, "//w:p/w:pPr[position() > 1]"):
        second.getparent().find(second.tag).extend(second)
        second.getparent().remove(second)
    for kind in ("pPr", "tblPr", "tcPr"):
        order = [W + name for name in _ORDER[kind].split()]
        for properties in find(root, f"//w:{kind}[*[2]]"):
            merged = {each.tag: each for each in properties}
            properties[:] = [*(merged.pop(tag) for tag in order if tag in merged), *merged.values()]


_CAPTION = re.compile(r"(?P<kind>[^\W\d]+)\s(?P<number>(?P<letter>[A-Z]*)(?P<count>\d+))(?=[:.]|$)")
_HEADING = re.compile(r"(?:Appendix\s|(?=\d|[A-Z]+\.\d))(?P<number>(?:\d+|[A-Z]+)(?:\.\d+)*)\b")
_PAGE_NUMBERS = "Each entry is a link. For page numbers, right-click here and choose Update Field."
_FIRST_BOOKMARK = 900_000  # above Pandoc's own


def _text(element: Element) -> str:
    return "".join(find(element, ".//w:t/text()"))


def _style(paragraph: Element) -> str:
    return "".join(find(paragraph, "w:pPr/w:pStyle/@w:val")[:1])


def _run(name: str, text: str | None = None, like: Element = None, **attributes: str) -> Element:
    """A run that holds one element, formatted as the run ``like``."""
    run = etree.Element(f"{W}r")
    run.extend(map(copy.deepcopy, find(like, "w:rPr") if like is not None else []))
    content = etree.SubElement(run, W + name, {W + key: v for key, v in attributes.items()})
    if text is not None:
        content.text = text
        content.set("{http://www.w3.org/XML/1998/namespace}space", "preserve")
    return run


def _field(instruction: str, shown: str, like: Element = None) -> list[Element]:
    begin, middle, end = (
        _run("fldChar", None, like, fldCharType=k) for k in ("begin", "separate", "end")
    )
    return [begin, _run("instrText", f" {instruction} ", like), middle, _run("t", shown, like), end]


def _take(parent: Element, start: int, end: int) -> list[Element]:
    """The runs that hold just these characters of a paragraph or link, split off as need be."""
    taken, offset = [], 0
    for run in find(parent, "w:r[w:t]"):
        text = _text(run)
        low, high = max(start - offset, 0), min(end - offset, len(text))
        offset += len(text)
        if low < high:
            taken.append(_run("t", text[low:high], run))
            before, after = ([_run("t", t, run)] * bool(t) for t in (text[:low], text[high:]))
            _replace([run], [*before, taken[-1], *after])
    return taken


def _replace(old: list[Element], new: list[Element]) -> None:
    for element in new:
        old[0].addprevious(element)
    for element in old:
        element.getparent().remove(element)


def _bookmarked(name: str, number: int, content: list[Element]) -> list[Element]:
    start = etree.Element(f"{W}bookmarkStart", {f"{W}id": str(number), f"{W}name": name})
    return [start, *content, etree.Element(f"{W}bookmarkEnd", {f"{W}id": str(number)})]


def link_numbers(root: Element, styles: dict[str, str]) -> None:
    """Count captions with SEQ fields, and refer to them and to headings with REF fields."""
    captions = {styles["image caption"], styles["table caption"]}
    headings = {styles.get(f"heading {level}") for level in range(1, 7)}
    targets: dict[str, tuple[str, str]] = {}  # by label: a bookmark, and the number inside it
    labels: list[str] = []
    for index, element in enumerate(find(root, "w:body/w:bookmarkStart | w:body/w:p")):
        if element.tag == f"{W}bookmarkStart":
            labels.append(element.get(f"{W}name"))
            continue
        style, text = _style(element), "".join(find(element, "w:r/w:t/text()"))
        found = (style in captions and _CAPTION.match(text)) or (
            style in headings and _HEADING.match(text)
        )
        if found:
            runs, number = _take(element, *found.span("number")), _FIRST_BOOKMARK + index
            content = [_run("t", found["number"], runs[0])]
            if style in captions:
                restart = " \\r 1" * bool(found["letter"] and found["count"] == "1")
                content = [_run("t", found["letter"], runs[0])] * bool(found["letter"])
                content += _field(
                    f"SEQ {found['kind']} \\* ARABIC{restart}", found["count"], runs[0]
                )
            _replace(runs, _bookmarked(f"_Ref{number}", number, content))
            targets |= dict.fromkeys(labels, (f"_Ref{number}", found["number"]))
        if text:
            labels = []
    for link in find(root, "//w:hyperlink[@w:anchor]"):
        name, shown = targets.get(link.get(f"{W}anchor"), ("", ""))
        if name and (found := re.search(rf"(?<!\S){re.escape(shown)}$", _text(link))):
            runs = _take(link, *found.span())
            _replace(runs, _field(f"REF {name} \\h \\* MERGEFORMAT", shown, runs[0]))


def fill_contents(root: Element, styles: dict[str, str], title: str, depth: int) -> None:
    """Write the headings into the place kept for the contents. With a depth of 0, drop it.

    Only Word knows the page numbers. Asking for them as the file opens would raise a prompt, and
    do nothing in Protected View. So the entries are links, under a line that an update replaces.
    """
    levels = {styles.get(f"heading {level}"): level for level in range(1, min(depth, 3) + 1)}
    headings = [each for each in find(root, "w:body/w:p") if _style(each) in levels]
    for place in find(root, "//w:sdtContent[not(*)]"):
        if not headings:
            place.getparent().getparent().remove(place.getparent())
            continue

        def add(style: str, place: Element = place) -> Element:
            paragraph = etree.SubElement(place, f"{W}p")
            child(child(paragraph, "pPr"), "pStyle", val=styles[style])
            return paragraph

        add("toc heading").append(_run("t", title))
        add("toc 2").append(hint := _run("t", _PAGE_NUMBERS))
        child(child(hint, "rPr"), "i")
        for number, heading in enumerate(headings, 2 * _FIRST_BOOKMARK):
            name = f"_Toc{number}"
            heading.extend(_bookmarked(name, number, find(heading, "*[not(self::w:pPr)]")))
            link = etree.SubElement(add(f"toc {levels[_style(heading)]}"), f"{W}hyperlink")
            link.set(f"{W}anchor", name)
            link.append(_run("t", _text(heading)))
        *opening, _, end = _field(f'TOC \\o "1-{depth}" \\h \\z \\u', "")
        place[1][1:1] = opening
        place[-1].append(end)
