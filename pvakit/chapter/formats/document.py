"""Parse a chapter once, numbering it and checking that all it refers to exists."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pvakit.chapter.formats.checks import (
    content_problems,
    label_problems,
    missing_files,
    stray_labels,
)
from pvakit.chapter.formats.programs import ASSETS, pandoc
from pvakit.chapter.formats.shortcodes import fill, flatten, parse_yaml, read_variables, read_yaml
from pvakit.chapter.formats.sources import CHAPTER, FRONT_MATTER, Source, read_source
from pvakit.errors import InputError, Problem, PvakitError, raise_errors

_SHARED_OPTIONS = (
    "title subtitle author date abstract lang bibliography csl nocite link-citations "
    "number-sections toc-depth toc-title"
)


@dataclass(frozen=True)
class Picture:
    """An image in the chapter. ``label`` is its figure's, if it has one."""

    path: Path
    alt: str
    label: str

    @property
    def spec(self) -> Path | None:
        """The Vega-Lite specification, if the image is a chart."""
        spec = self.path.with_suffix(".vl.json")
        return spec if spec.is_file() else None

    @property
    def sharpest(self) -> Path:
        """A chart's SVG, or else the image itself."""
        svg = self.path.with_suffix(".svg")
        return svg if self.spec and svg.is_file() else self.path


@dataclass(frozen=True)
class Document:
    """A checked chapter. ``tree`` is the file that holds Pandoc's syntax tree."""

    source: Source
    tree: Path
    pictures: list[Picture]
    project: dict[str, Any]

    @property
    def folder(self) -> Path:
        return self.source.folder

    def option(self, output: str, key: str, default: Any = None) -> Any:
        """An option of ``_quarto.yml``, for one format or else for all."""
        formats = self.project.get("format")
        own = formats.get(output) if isinstance(formats, dict) else None
        return (self.project | (own if isinstance(own, dict) else {})).get(key, default)

    def write(self, *arguments: str | Path, images: list[str]) -> bytes:
        """Run one of Pandoc's writers, with ``images`` in place of the pictures' paths."""
        return pandoc(
            *(self.tree, "--from=json", "--wrap=none", f"--lua-filter={ASSETS / 'formats.lua'}"),
            *arguments,
            folder=self.folder,
            given=json.dumps(images).encode(),
        )


def read_document(folder: Path, work: Path, quarto: bool = False) -> Document:
    """Parse the chapter in ``folder`` into ``work``, or raise all its problems at once.

    Pandoc's own parse says what is a reference, a label or an image, so that nothing else is
    taken for one. The text is searched only to find the line.
    """
    variables = read_variables(folder)
    source = read_source(folder, variables)
    project = read_yaml(folder / "_quarto.yml")
    front = FRONT_MATTER.match(source.text)
    options = project | (parse_yaml(front[1], folder / CHAPTER, 2) if front else {})
    values = {"var": variables, "meta": flatten(options)}
    text, problems = fill(source, values, quarto)
    problems = source.problems + problems
    if missing := missing_files(source, options):
        raise InputError(*problems, *missing)

    shared = {key: project[key] for key in _SHARED_OPTIONS.split() if key in project}
    (work / "options.json").write_text(json.dumps(shared, default=str), encoding="utf-8")
    (work / "chapter.md").write_text(text, encoding="utf-8")
    tree = work / "chapter.json"
    try:
        found = pandoc(
            *(work / "chapter.md", "--from=markdown", "--to=json", f"--output={tree}"),
            f"--metadata-file={work / 'options.json'}",
            f"--lua-filter={ASSETS / 'labels.lua'}",
            folder=folder,
        )
    except PvakitError as error:
        raise InputError(*problems, Problem(str(error), file=str(folder / CHAPTER))) from error
    report = json.loads(found)
    pictures = [
        Picture(folder / unquote(image["src"]), image["alt"], image["label"])
        for image in report["images"]
    ]
    problems += label_problems(source, report) + stray_labels(source, report, tree.read_bytes())
    raise_errors(problems + content_problems(source, report))
    return Document(source, tree, pictures, project)
