"""The files of a new workspace, and of a study made from one table of spawners."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template
from textwrap import indent
from typing import Any

import pandas as pd
import yaml

from pvakit.chapter.starter import chapter_files
from pvakit.errors import InputError, Problem, raise_errors
from pvakit.fitting import methods
from pvakit.fitting.broods.ages import Shares, life_histories, mean_shares, typical_ages
from pvakit.fitting.curves import check_curve
from pvakit.fitting.section import FittingSection
from pvakit.model.settings import Settings
from pvakit.paths import BUNDLED, Files
from pvakit.study.contents import Contents, Row
from pvakit.study.parameters import ASSUMED_AGES, Parameters
from pvakit.study.pink import separate_lines
from pvakit.study.results import decisions_table, result_files
from pvakit.tables.inputs import checked
from pvakit.tables.kinds import identify
from pvakit.tables.source import TableSource
from pvakit.tables.unclear import Use
from pvakit.wording import quote
from pvakit.workspace.saving import options_of
from pvakit.workspace.sheets import csv_bytes

_TEMPLATES = Path(__file__).parent / "templates"
_BUILD_PRODUCTS = {
    "_output",
    "_build",
    "_fragments",
    "_variables.yml",
    "_quarto-output",
    "__pycache__",
}
_DEFAULT_STUDY = re.compile(r"/reports/[\w-]+/study\.yml")
_DEFAULT_POPULATION = re.compile(r'^population = "[^"]*"', re.MULTILINE)


def template(file: str, **fields: str) -> str:
    """A file under templates/, with each ``$field`` filled in if any are given."""
    text = (_TEMPLATES / file).read_text(encoding="utf-8")
    return Template(text).substitute(fields) if fields else text


def bundled(folders: Iterable[str]) -> Files:
    """The bundled files in ``folders``, without anything that a build or an editor left there."""
    files = {}
    for folder in folders:
        for path in sorted((BUNDLED / folder).rglob("*")):
            name = path.relative_to(BUNDLED)
            left_over = any(part in _BUILD_PRODUCTS or part[0] in ".~" for part in name.parts)
            if path.is_file() and not left_over:
                files[name.as_posix()] = path.read_bytes()
    return files


def retarget(notebook: bytes, study: str, population: str) -> bytes:
    """A bundled notebook whose defaults name another study, without the old study's results."""
    content = json.loads(notebook)
    line = f"population = {json.dumps(population, ensure_ascii=False)}"
    for cell in content["cells"]:
        if cell["cell_type"] != "code":
            continue
        cell["outputs"], cell["execution_count"] = [], None
        if "parameters" in cell["metadata"].get("tags", ()):
            source = _DEFAULT_STUDY.sub(f"/reports/{study}/study.yml", "".join(cell["source"]))
            cell["source"] = line.join(_DEFAULT_POPULATION.split(source)).splitlines(True)
    return (json.dumps(content, indent=1, ensure_ascii=False) + "\n").encode()


_AGES_FROM_DATA = "# The ages at return are those of the life history, or else of the counts."


@dataclass
class NewStudy:
    """A study that is ready to be written."""

    name: str
    files: Files = field(default_factory=dict)
    #: The study file's ``data:`` section.
    data: dict[str, Any] = field(default_factory=dict)
    populations: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def add_original(
        self, kind: str, source: TableSource, has_rates: bool = False
    ) -> pd.DataFrame | None:
        """Read the user's file, and take a copy of it with the options needed to read that."""
        use: Use = "reconstruction" if kind == "escapement" else "reading"
        frame = checked(source, kind, self.problems, use=use, has_rates=has_rates)
        if frame is None:
            return None
        suffix = source.path.suffix.lower()
        path = f"data/{self.name}/{kind}{suffix if suffix in ('.tsv', '.txt', '.xlsx') else '.csv'}"
        self.files[path] = source.path.read_bytes()
        options = options_of(source)
        if "population" in frame and set(frame["population"]) == {source.path.stem}:
            options["population"] = source.path.stem  # the copy has another name
        self.data[kind] = {"path": f"../../{path}", **options} if options else f"../../{path}"
        return frame


def new_study(
    name: str,
    title: str,
    source: TableSource,
    exploitation: TableSource | None,
    ages: Shares | None,
    life_history: TableSource | None = None,
    curve: str | None = None,
) -> NewStudy:
    """Read, reconstruct and fit. Raises ``InputError`` if no population can be assessed."""
    mark = "" if curve else "ASSUMED: "
    check_curve(curve := curve or methods.DEFAULT_CURVE)
    study = NewStudy(name, data={"populations": f"../../data/{name}/populations.csv"})
    kind = "broods" if identify(source, ("escapement", "broods")) == "broods" else "escapement"
    years = study.add_original(kind, source, exploitation is not None)
    rates = study.add_original("exploitation", exploitation) if exploitation else None
    cycles = study.add_original("life_history", life_history) if life_history else None
    if kind == "broods" and exploitation:
        cause = "This table already has recruits, so exploitation rates would not be used."
        fix = "Leave out the rates, or ignore its recruits with --schema escapement."
        study.problems.append(Problem(cause, fix, str(source.path)))
    raise_errors(study.problems)
    assert years is not None
    tables = {kind: years} | ({} if rates is None else {"exploitation": rates})
    names = list(years["population"].unique())
    given = typical_ages(years) if kind == "escapement" else {}
    if life_history and cycles is not None:
        tables["life_history"] = cycles
        lives, problems = life_histories(cycles, names, str(life_history.path))
        if ages and len(lives) == len(names):
            problems.append(Problem("The life history gives the ages.", "Leave out --ages."))
        raise_errors(problems)
        study.problems += problems
        given |= {name: life.ages for name, life in lives.items()}
    model, line = _ages(ages, given, names)
    fitting = {"parameters": methods.DEFAULT, "data": kind, "curve": curve}
    contents = Contents(title, {"format": 2, "model": model}, Settings(**model), stored=tables)
    contents.sections["fitting"] = FittingSection.model_validate(fitting)
    separate_lines(contents)
    contents.rows = {each: Row({"population": each, "assumed": "crt"}) for each in contents.counted}
    parameters = Parameters(contents, name)
    study.problems += parameters.fitter.notices + parameters.fitter.doubts
    omissions = [
        Problem(f"{quote(population)} is left out. {reason}", "", str(source.path), "", "warning")
        for population, reason in parameters.left_out.items()
    ]
    if not parameters.names:
        raise InputError(
            *(replace(problem, severity="error") for problem in omissions[:25]),
            Problem("No population has enough data for a study.", "Add years or fill in blanks."),
        )
    study.problems += omissions
    study.populations = parameters.names
    table = decisions_table(parameters).sort_values("crt", key=pd.isna, kind="stable")
    study.files[f"data/{name}/populations.csv"] = csv_bytes(table)
    tables["populations"] = table
    notebooks = {"data": {"parameters": {"ages": "model"}}} if kind == "escapement" else {}
    notebooks |= {"assumptions": {}, "hindcast": {}, "methods": {}, "summary": {}}
    notebooks |= {"status": {}} if life_history else {}
    text = template(
        "study.yml",
        title=_yaml({"title": title}),
        data=indent(_yaml(study.data), "  "),
        method=methods.DEFAULT,
        kind=kind,
        curve=curve,
        mark=mark,
        ages=line,
        notebooks=indent(_yaml(notebooks).replace(": {}", ":"), "  "),
    )
    files = {"study.yml": text.encode(), **chapter_files(list(notebooks))}
    files |= {file: csv_bytes(table) for file, table in result_files(parameters).items()}
    study.files |= {f"reports/{name}/{file}": content for file, content in files.items()}
    return study


def _ages(
    typed: Shares | None, given: Mapping[str, Shares], names: list[str]
) -> tuple[dict[str, Any], str]:
    """The ``model:`` section's ages, if it needs any, and the line that says so."""
    if typed is None and given.keys() >= {*names}:
        return {}, _AGES_FROM_DATA
    ages = dict(typed or (_whole_percents(mean_shares(given.values())) if given else ASSUMED_AGES))
    shares = yaml.safe_dump(ages, default_flow_style=True, width=1000).strip()
    mark = "ASSUMED: " if typed is None and not given else ""
    return {"ages": ages}, f"ages: {shares} # {mark}the share of fish that return at each age"


def _whole_percents(ages: Shares) -> dict[int, float]:
    """Shares to two decimals that still add up to 1."""
    shares = pd.Series(ages).cumsum().round(2)
    return {age: s for age, s in shares.diff().fillna(shares).round(2).to_dict().items() if s}


def _yaml(content: Mapping[str, Any]) -> str:
    return yaml.safe_dump(content, allow_unicode=True, sort_keys=False, width=1000).rstrip()
