"""The formats and the engines, and which engine a build uses."""

import os
from pathlib import Path

from pvakit.chapter.formats.installer import Quarto, find_quarto
from pvakit.chapter.formats.sources import CHAPTER, PROJECT
from pvakit.errors import InputError, Problem, suggest

FORMATS = ("html", "docx", "pdf")
ENGINES = ("auto", "quarto", "pandoc")


def choose_engine(study_folder: Path, engine: str = "auto") -> Quarto | None:
    """The Quarto to use, or ``None`` for Pandoc. Raises if the one asked for cannot run."""
    if engine == "auto":
        engine = os.environ.get("PVAKIT_ENGINE") or engine
    if engine not in ENGINES:
        raise InputError(Problem(f"Unknown engine '{engine}'.", suggest(engine, ENGINES)))
    if engine == "pandoc":
        return None
    # A study without a chapter is given both files.
    project = (study_folder / PROJECT).is_file() or not (study_folder / CHAPTER).exists()
    if engine == "auto":
        return find_quarto() if project else None
    if not (quarto := find_quarto(oldest=(1, 7))):
        fix = "Run pvakit install-quarto, or use --engine pandoc."
        raise InputError(Problem("Quarto is not on PATH, or is too old.", fix))
    if not project:
        fix = "Copy the one in reports/soncc, or use --engine pandoc."
        raise InputError(Problem("Quarto needs this file.", fix, str(study_folder / PROJECT)))
    return quarto
