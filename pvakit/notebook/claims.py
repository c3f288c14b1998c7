"""Conditional text and checked claims, in a chapter or in a notebook's Markdown.

``[text]{when="..."}`` is shown only if the condition holds, and ``unless`` only if it does not.
``[text]{claim="..."}`` is always shown, and is marked if the condition fails. Each also fences
whole paragraphs, from ``::: {when="..."}`` to ``:::``.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from pvakit.errors import InputError, Problem, suggest
from pvakit.notebook.conditions import Condition
from pvakit.wording import quote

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


_KINDS = ("when", "unless", "claim")
_ATTRIBUTE = re.compile(r"""\{\s*(\w+)="((?:[^"\n]|\n(?!\s*\n))*)"\s*\}""")
_MENTION = re.compile(r"""\{(?!\{)(?:[^{}\n]*\s)?(?:when|unless|claim)\s*=""")
_FENCE = re.compile(r"^[ \t]*:{3,}[ \t]*(?P<opens>[^\s:])?.*", re.M)
_VARIABLE = re.compile(r"\{\{<\s*var\s+(\S+)\s*>\}\}")


@dataclass
class Resolved:
    """Markdown with its conditions settled, and the first line number of each of its lines."""

    text: str = ""
    lines: list[int] = field(default_factory=list)
    failed: list[Problem] = field(default_factory=list)  # claims that do not hold
    errors: list[Problem] = field(default_factory=list)
    verdicts: dict[str, bool] = field(default_factory=dict)  # by condition


@dataclass(frozen=True)
class _Passage:
    """Marked text, with the offsets of its marks: ``start`` [ ``body`` ]{...} ``end``."""

    kind: str
    condition: str
    start: int
    body: slice
    end: int
    fenced: bool


def resolve(text: str, values: Mapping[str, str], file: str = "") -> Resolved:
    """Drop what is hidden and mark the claims that fail. ``{{< var >}}`` is left to be filled in.

    ``values`` holds printed text by dotted name, with a notebook's own under ``this.``.
    """
    result = Resolved()
    edits: list[tuple[int, int, str]] = []

    def place(offset: int) -> str:
        return f"line {text.count(chr(10), 0, offset) + 1}"

    prose = masked(text, "comment", "code", "escaped", "math")
    passages = dict(_passages(prose))
    for offset, fault in _malformed(prose, passages):
        result.errors.append(Problem(*fault, file, place(offset)))
    hidden_from = hidden_until = 0
    for passage in sorted(passages.values(), key=lambda passage: passage.start):
        if passage.start < hidden_until:
            continue
        try:
            condition = Condition(passage.condition, values)
        except InputError as error:
            result.errors += error.located(file, place(passage.start))
            continue
        result.verdicts[condition.text] = condition.holds
        before, after = ("\n", "\n") if passage.fenced else ("", "")
        if passage.kind != "claim" and condition.holds != (passage.kind == "when"):
            if hidden_until and not text[hidden_until : passage.start].strip(" \t"):
                edits.pop()  # hidden neighbours go as one, or they could leave a blank line
            else:
                hidden_from = passage.start
            edits.append(_removal(text, replace(passage, start=hidden_from)))
            hidden_until = passage.end
            continue
        if passage.kind == "claim" and not condition.holds:
            words = _VARIABLE.sub(lambda name: values.get(name[1], name[0]), text[passage.body])
            cause = f"This claim no longer holds: {quote(' '.join(words.split()), 200)}"
            fix = f"{condition.reason} Reword it."
            result.failed.append(Problem(cause, fix, file, place(passage.start), "warning"))
            flag = f"**{escape(f'[Check this claim. {condition.reason}]')}**"
            marks = (f"\n[{flag}]{{.mark}}\n", "\n"), ("[", f" {flag}]{{.mark}}")
            before, after = marks[0] if passage.fenced else marks[1]
        edits += [
            (passage.start, passage.body.start, before),
            (passage.body.stop, passage.end, after),
        ]

    position, line, result.lines = 0, 1, [1]
    for start, end, new in [*sorted(edits), (len(text), len(text), "")]:
        kept = text[position:start]
        result.text += kept + new
        result.lines += range(line + 1, line + 1 + kept.count("\n"))
        line += text.count("\n", position, end)
        result.lines += [line] * new.count("\n")
        if not result.text.rpartition("\n")[2]:
            result.lines[-1] = line
        position = max(position, end)
    return result


def _removal(text: str, passage: _Passage) -> tuple[int, int, str]:
    """A hidden phrase takes its line with it, or the paragraph would be split or indented."""
    start, end = passage.start, passage.end
    if not passage.fenced and not text[text.rfind("\n", 0, start) + 1 : start].strip():
        rest = re.compile(r"[ \t]*\n?").match(text, end)
        end = rest.end() if rest else end
        if text[end - 1] == "\n":  # its indent would pass to the next line
            start = text.rfind("\n", 0, start) + 1
    elif not passage.fenced and re.match(
        r" (?:[ \n.,;:]|$)", text[start - 1] + text[end : end + 1]
    ):
        start -= 1
    return start, end, ""


def _passages(prose: str) -> Iterator[tuple[int, _Passage]]:
    """Each well-formed passage, by the offset of its attribute."""
    for found in _ATTRIBUTE.finditer(prose):
        kind, condition, at = found[1], found[2], found.start()
        line_start = prose.rfind("\n", 0, at) + 1
        if kind not in _KINDS:
            continue
        if prose[at - 1 : at] == "]" and (start := _opening_bracket(prose, at - 1)) is not None:
            yield at, _Passage(kind, condition, start, slice(start + 1, at - 1), found.end(), False)
        elif re.fullmatch(r"[ \t]*:{3,}[ \t]*", prose[line_start:at]):
            depth = 1
            for fence in _FENCE.finditer(prose, found.end()):
                depth += 1 if fence["opens"] else -1
                if not depth:
                    body = slice(found.end(), fence.start())
                    yield at, _Passage(kind, condition, line_start, body, fence.end(), True)
                    break


def _opening_bracket(prose: str, closing: int) -> int | None:
    depth, paragraph = 0, max(prose.rfind("\n\n", 0, closing), 0)
    for offset in range(closing, paragraph - 1, -1):
        depth += {"]": 1, "[": -1}.get(prose[offset], 0)
        if not depth:
            return offset
    return None


def _malformed(
    prose: str, passages: Mapping[int, _Passage]
) -> Iterator[tuple[int, tuple[str, str]]]:
    """Pandoc would take these for plain attributes, and show the text unchecked."""
    for found in _MENTION.finditer(prose):
        if found.start() not in passages:
            fix = 'Write [text]{when="..."}, or ::: {when="..."} and ::: on lines of their own.'
            yield found.start(), ("This condition is not attached to any text.", fix)
    for found in _ATTRIBUTE.finditer(prose):
        fix = suggest(found[1], _KINDS)
        if found[1] not in _KINDS and (found[1] == "if" or fix.startswith("Did you mean")):
            yield found.start(), (f"'{found[1]}' is not a kind of condition.", fix)
