"""The fragments that a build adds to every chapter, whatever its prose includes."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from pvakit.chapter.formats.sources import ALERTS, CONDITIONS_FILTER, MORE_ALERTS
from pvakit.errors import Problem
from pvakit.notebook.markup import escape
from pvakit.paths import patiently

_ON_PAGE_ONE = 3
_FILTER = """\
-- Written by pvakit build, so that a plain `quarto render` settles the chapter's conditions too.
local verdicts = pandoc.json.decode([==[%s]==], false)

local function settle(element)
  for _, kind in ipairs({ "when", "unless", "claim" }) do
    local condition = element.attributes[kind]
    if condition then
      local holds = verdicts[condition:gsub("%%s+", " "):match("^ ?(.-) ?$")]
      if kind == "claim" and not holds then
        return element.content .. { pandoc.Strong(" [Check this claim.]") }
      elseif holds == nil then
        error("Run pvakit build first, to judge the condition: " .. condition)
      end
      return holds ~= (kind == "unless") and element.content or {}
    end
  end
end

return { { traverse = "topdown", Span = settle, Div = settle } }
"""


def _box(title: str, alerts: Sequence[Problem], last: str = "") -> bytes:
    """Paths are cut to their names, since the chapter is read on other machines."""
    texts = [escape(str(replace(alert, file=Path(alert.file).name))) for alert in alerts]
    return "\n\n".join(
        ["::: {.boxed}", f"**{title}** {texts[0]}", *texts[1:], last, ":::\n"]
    ).encode()


def alert_files(alerts: Sequence[Problem]) -> dict[str, bytes]:
    """A box of warnings for page one. If they would fill the page, the rest close the chapter."""
    alerts = list(dict.fromkeys(alerts))
    if len(alerts) <= _ON_PAGE_ONE + 1:
        return {ALERTS: _box("Warning.", alerts)} if alerts else {}
    first, rest = alerts[:_ON_PAGE_ONE], alerts[_ON_PAGE_ONE:]
    return {
        ALERTS: _box("Warning.", first, f"**{len(rest)} more warnings close the chapter.**"),
        MORE_ALERTS: b"# More warnings {.unnumbered}\n\n" + _box("Warning.", rest),
    }


def write_conditions(home: Path, verdicts: Mapping[str, bool]) -> None:
    listed = json.dumps(verdicts, sort_keys=True).replace("]", "\\u005d")
    patiently((home / CONDITIONS_FILTER).write_bytes, (_FILTER % listed).encode())
