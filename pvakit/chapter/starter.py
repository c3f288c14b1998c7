"""A first chapter for a study, for its authors to edit."""

import re
from collections.abc import Sequence
from pathlib import Path
from string import Template

from pvakit.loading import read_study
from pvakit.model.rules import FAMILIES
from pvakit.paths import BUNDLED, Files, write_new

_PLACED = ("data", "assumptions", "hindcast", "methods", "summary")
# <!-- if x --> ... <!-- end --> marks the parts of the template that need x.
_OPTIONAL = re.compile(r"<!-- if (\w+) -->\n(.*?)<!-- end -->\n", re.DOTALL)


def chapter_files(notebooks: Sequence[str], by_population: bool = True, cite: bool = True) -> Files:
    """chapter.qmd around these study-wide notebooks, with its settings and bibliography."""
    present = {*notebooks, *["populations"] * by_population}
    if "methods" in present and cite:
        present.add("citation")
    others = "".join(
        f"# {name.replace('-', ' ').replace('_', ' ').capitalize()}\n\n"
        f"{{{{< include _fragments/{name}/index.qmd >}}}}\n\n"
        for name in notebooks
        if name not in _PLACED
    )
    template = Template(Path(__file__).with_suffix(".qmd").read_text(encoding="utf-8"))
    text = _OPTIONAL.sub(
        lambda part: part[2] * (part[1] in present), template.substitute(others=others)
    )
    files = {"chapter.qmd": re.sub(r"\n{3,}", "\n\n", text).encode()}
    for name in ("_quarto.yml", "references.bib"):
        files[name] = (BUNDLED / "reports" / "soncc" / name).read_bytes()
    return files


def starter_chapter(study: str | Path) -> list[Path]:
    """Write whichever of chapter.qmd, _quarto.yml and references.bib a study lacks.

    ``study`` is its folder or its study file. Returns the files that were written.
    """
    path = Path(study) / "study.yml" if Path(study).is_dir() else Path(study)
    notebooks, by_population = ["methods", "summary"], True
    if path.is_file():
        loaded = read_study(path)[0]
        listed = loaded.notebooks
        if listed is not None or not loaded.rule_names:
            entries = {name: spec for name, spec in (listed or {}).items() if name not in FAMILIES}
            notebooks = [name for name, spec in entries.items() if spec.populations is None]
            by_population = bool(loaded.rule_names) or len(notebooks) < len(entries)
    # The authors' own bibliography will not have our keys.
    cite = not any((path.parent / name).exists() for name in ("references.bib", "_quarto.yml"))
    return write_new(path.parent, chapter_files(notebooks, by_population, cite))[0]
