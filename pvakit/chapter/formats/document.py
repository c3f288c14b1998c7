"""Parse a chapter once, numbering it and checking that all it refers to exists."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from pvakit.chapter.formats.checks import (
    beyond_pandoc,
    code_cells,
    content_problems,
    label_problems,
    missing_files,
    stray_labels,
    wide_tables,
)
from pvakit.chapter.formats.programs import ASSETS, pandoc
from pvakit.chapter.formats.shortcodes import fill, flatten, parse_yaml, read_variables, read_yaml
from pvakit.chapter.formats.sources import (
    CHAPTER,
    CONDITIONS_FILTER,
    FRONT_MATTER,
    PROJECT,
    Source,
    read_source,
)
from pvakit.errors import InputError, Problem, PvakitError, raise_errors
from pvakit.paths import folder_sources

#: Each format, and its name in ``_quarto.yml``.
WRITERS = {"html": "html", "docx": "docx", "pdf": "typst"}
# What makes Quarto's output depend on more than the chapter's files.
_CHANGEABLE = re.compile(r"\{\{< *(?:env|embed)|-profile=|-render'|date\W+(?:today|now|last-mod)")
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
    for_quarto: str  # the text, with its includes and variables in place
    files: list[Path]  # all that rendering may read
    warnings: list[Problem]
    repeatable: bool  # whether the same text and files always give the same chapter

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


def read_documents(
    folder: Path, work: Path, formats: Sequence[str], quarto: bool = False
) -> dict[str, Document]:
    """Parse the chapter in ``folder`` into ``work`` for each format, or raise all its problems.

    Pandoc's own parse says what is a reference, a label or an image, so that nothing else is
    taken for one. The text is searched only to find the line.
    """
    variables = read_variables(folder)
    source = read_source(folder, variables)
    project = read_yaml(folder / PROJECT)
    if CONDITIONS_FILTER in (project.get("filters") or []):  # the conditions are settled already
        project["filters"].remove(CONDITIONS_FILTER)
    front = FRONT_MATTER.match(source.text)
    options = project | (parse_yaml(front[1], folder / CHAPTER, 2) if front else {})
    text, for_quarto, problems = fill(source, {"var": variables, "meta": flatten(options)}, quarto)
    problems = source.problems + problems
    if missing := missing_files(source, options):
        raise InputError(*problems, *missing)

    shared = {key: project[key] for key in _SHARED_OPTIONS.split() if key in project}
    (work / "options.json").write_text(json.dumps(shared, default=str), encoding="utf-8")
    text = re.sub(
        r"^(\s*`{3,}) ?\{(\w+)[^}\n]*\}", r"\1\2", text, flags=re.M
    )  # cells, as plain code
    (work / "chapter.md").write_text(text, encoding="utf-8")
    files = {*folder_sources(folder), *named_files(folder, options)}
    files |= {folder / name for name in source.included if not name.startswith("_fragments/")}
    files |= {path for path in (folder / "_extensions").rglob("*") if path.is_file()}

    def parse(name: str) -> Document:
        tree = work / f"{name}.json"
        try:
            found = pandoc(
                *(work / "chapter.md", "--from=markdown", "--to=json", f"--output={tree}"),
                *(f"--metadata-file={work / 'options.json'}", f"--metadata=pvakit-format:{name}"),
                f"--lua-filter={ASSETS / 'labels.lua'}",
                folder=folder,
            )
        except PvakitError as error:
            raise InputError(*problems, Problem(str(error), file=str(folder / CHAPTER))) from error
        report = json.loads(found)
        faults = [] if quarto else beyond_pandoc(source, options, report)
        faults += label_problems(source, report) + stray_labels(source, report, tree.read_bytes())
        faults += content_problems(source, report) + wide_tables(source, report)
        raise_errors(dict.fromkeys(problems + faults))  # a notebook's are alike in all its runs
        pictures = [
            Picture(folder / unquote(image["src"]), image["alt"], image["label"])
            for image in report["images"]
        ]
        images = {
            path for each in pictures for path in (each.path, each.sharpest, each.spec) if path
        }
        repeatable = not (quarto and _CHANGEABLE.search(f"{for_quarto}\n{project}"))
        return Document(
            *(source, tree, pictures, project, for_quarto, sorted(files | images)),
            *(source.failed_claims + faults, repeatable and not code_cells(source)),
        )

    names = [name for name in WRITERS if name in formats]
    if re.search("(when|unless)-format=", text):
        return {name: parse(name) for name in names}
    return dict.fromkeys(names, parse("html"))


def named_files(folder: Path, option: Any) -> Iterator[Path]:
    """The files that options name, such as a bibliography, a style sheet or a filter."""
    if isinstance(option, dict | list):
        for item in option.values() if isinstance(option, dict) else option:
            yield from named_files(folder, item)
    elif isinstance(option, str):
        path = folder / option.replace("\\", "/")
        if os.path.isfile(path):  # noqa: PTH113 (never raises)
            yield path
