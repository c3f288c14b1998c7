"""Word the commands that pvakit offers, so that they work where they will be typed."""

import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def shell() -> str:
    """``posix``, ``powershell`` or ``cmd``: the nearest that started this process."""
    if os.name != "nt":
        return "posix"
    import psutil

    with suppress(psutil.Error, OSError):
        for parent in psutil.Process().parents():
            if (name := Path(parent.name()).stem.lower()) in ("cmd", "powershell", "pwsh", "bash"):
                return {"cmd": "cmd", "bash": "posix"}.get(name, "powershell")
    return "powershell"


def shell_word(text: str, always_quote: bool = False) -> str:
    """Text that the user's shell passes on unchanged."""
    posix = shell() == "posix"
    if not always_quote and re.fullmatch(r"[\w=./:,-]+" if posix else r"[\w=./:\\-]+", text):
        return text
    if shell() == "cmd":  # where a backslash before a quotation mark would escape it
        return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", text).replace('"', '""') + '"'
    if not re.search(r'["$`\\]|!(?!=)' if posix else r'["$`“”]|\\$', text):
        return f'"{text}"'
    return shlex.quote(text) if posix else "'" + re.sub("(['‘’])", r"\1\1", text) + "'"


def launcher() -> str:
    """What was typed to start pvakit, such as ``pvakit``, ``python -m pvakit`` or ``py run.py``."""
    if given := os.environ.get("PVAKIT_COMMAND"):  # from run.py, a word to a line
        program, *rest = given.splitlines()
    elif Path(sys.argv[0]).match("pvakit/__main__.py"):
        program, rest = sys.executable, ["-m", "pvakit"]
    elif Path(sys.argv[0]).stem == "pvakit":
        program, rest = sys.argv[0], []
    else:
        return "pvakit"
    path, found = Path(program), shutil.which(Path(program).stem)
    if found and Path(found).parent == path.parent:
        program = path.stem
    elif path.is_relative_to(Path.cwd()):
        program = os.path.join(os.curdir, path.relative_to(Path.cwd()))  # noqa: PTH118 (keeps the dot)
    words = " ".join(map(shell_word, [program, *rest]))
    return f"& {words}" if shell() == "powershell" and words[0] in "\"'" else words


def as_started(message: str, commands: Iterable[str]) -> str:
    """A message whose offers of ``pvakit COMMAND`` start as this process was started."""
    offer = rf"(?<![^\s(`])(?<!-m )pvakit(?= (?:{'|'.join(commands)})(?![\w/\\'\"-]))"
    return re.sub(offer, lambda _: launcher(), message)
