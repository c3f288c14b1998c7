"""Find and run the programs that rendering needs."""

import importlib.util
import os
import shutil
import subprocess
from functools import cache
from pathlib import Path

from pvakit.errors import PvakitError

ASSETS = Path(__file__).parent / "assets"


@cache
def pandoc_path() -> str:
    """The Pandoc in pypandoc-binary, which is preferred to one on PATH of unknown age."""
    package = importlib.util.find_spec("pypandoc")
    if package and package.origin:
        bundled = Path(package.origin).parent / "files" / f"pandoc{'.exe' * (os.name == 'nt')}"
        if bundled.is_file():
            return str(bundled)
    if found := shutil.which("pandoc"):
        return found
    raise PvakitError("Pandoc is missing. Install it with: pip install pypandoc-binary")


def run(
    program: str,
    *arguments: str | Path,
    folder: Path,
    given: bytes = b"",
    environment: dict[str, str] | None = None,
    task: str = "render the chapter",
) -> subprocess.CompletedProcess[bytes]:
    """Run a program in ``folder``. If it fails, raise what it said."""
    name = Path(program).stem.capitalize().replace("Deno", "Quarto")
    try:
        done = subprocess.run(
            [program, *arguments],
            cwd=folder,
            input=given,
            capture_output=True,
            env=os.environ | {"NO_COLOR": "1"} | (environment or {}),
        )
    except OSError as error:
        raise PvakitError(f"{name} ({program}) did not start: {error.strerror}.") from error
    if done.returncode:
        said = (done.stderr or done.stdout).decode("utf-8", "replace")
        last = said.partition("Stack trace:")[0].strip().splitlines()[-20:]
        last = last or [f"It ended with code {done.returncode:#x}."]
        raise PvakitError("\n".join([f"{name} could not {task}:", *last]))
    return done


def pandoc(*arguments: str | Path, folder: Path, given: bytes = b"") -> bytes:
    """Pandoc's standard output."""
    # Of the allocation areas from 2 to 32 MB, this one renders a chapter fastest.
    return run(pandoc_path(), "+RTS", "-A8m", "-RTS", *arguments, folder=folder, given=given).stdout
