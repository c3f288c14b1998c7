"""Tell Markdown's prose from its code and comments, and write plain text as Markdown."""

import re

_SPECIAL = re.compile(r"""[\\`*_{}\[\]<>#|$@~^&"']|(?<=-)-|(?<=\.)\.|!$""")
_BLOCK_MARK = re.compile(r"^(?:[-+:%=(]|(?:\d+|[A-Za-z]|[ivxlcdmIVXLCDM]+)[.)](?= |$))")
_BLANKS = re.compile(r"[\x00-\x20\x7f\x85\u2028\u2029]+")
# Quarto looks for shortcodes in variables after it has removed their backslashes. An empty span
# inside {{< and >}} prints nothing and breaks them up.
_BRACES = re.compile(r"(?<=\\\{)(?=\\\{\\<)|(?<=\\>)(?=\\\}\\\})")
_EMPTY_SPAN = "[]{}"
_IN_PARAGRAPH = r"(?:[^\n]|\n(?![ \t]*\n))"
_NOT_PROSE = re.compile(
    r"(?P<escaped>\\[^\w\s])"
    r"|(?P<comment><!--.*?-->)"
    r"|(?P<code>^[ \t]*(?P<fence>`{3,}(?=[^`\n]*$)|~{3,}).*?\n[ \t]*(?P=fence)[`~]*[ \t]*$"
    rf"|(?<!`)(?P<ticks>`+)(?!`){_IN_PARAGRAPH}+?(?<!`)(?P=ticks)(?!`))"
    rf"|(?P<math>\$\${_IN_PARAGRAPH}+?\$\$"
    rf"|\$(?!\s)(?:\\.|(?![$\\]){_IN_PARAGRAPH})+(?<!\s)\$(?!\d))",
    re.S | re.M,
)


def stretches(text: str) -> list[tuple[str, int, int]]:
    """Cut ``text`` into (kind, start, end): prose, code, math, comment or escaped."""
    found, start = [], 0
    for match in _NOT_PROSE.finditer(text):
        found += [("prose", start, match.start()), (str(match.lastgroup), *match.span())]
        start = match.end()
    return [*found, ("prose", start, len(text))]


def masked(text: str, *kinds: str) -> str:
    """``text`` with stretches of these kinds blanked, and everything else where it was."""
    return "".join(
        re.sub(r"[^\n]", " ", text[start:end]) if kind in kinds else text[start:end]
        for kind, start, end in stretches(text)
    )


def one_line(text: str) -> str:
    """``text`` with single spaces in place of line breaks and control characters."""
    return _BLANKS.sub(" ", text).strip(" ")


def escape(text: str) -> str:
    """One line of Markdown that prints as ``text``, wherever it stands."""
    text = _SPECIAL.sub(r"\\\g<0>", one_line(text))
    text = _BLOCK_MARK.sub(lambda mark: f"{mark[0][:-1]}\\{mark[0][-1]}", text)
    return _BRACES.sub(_EMPTY_SPAN, text)


def unescape(markdown: str) -> str:
    """The text that ``escape`` was given."""
    return re.sub(r"\\([!-/:-@\[-`{-~])", r"\1", markdown.replace(_EMPTY_SPAN, ""))
