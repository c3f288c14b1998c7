import shlex
import warnings

import openpyxl
import pytest
from typer.testing import CliRunner

from pvakit.cli import app
from pvakit.errors import InputError
from pvakit.tables import TableSource, check_table


class Outcome:
    """What the reader made of a file."""

    def __init__(self, frame, problems):
        self.frame, self.problems = frame, problems

    def said(self, severity):
        return "\n".join(str(p) for p in self.problems if p.severity == severity)

    def rows(self, *columns):
        assert self.frame is not None, self.said("error")
        table = self.frame[list(columns or self.frame.columns)].astype(object)
        return [tuple(row) for row in table.where(table.notna(), None).to_numpy()]

    @property
    def errors(self):
        assert self.frame is None, self.frame
        return self.said("error")


@pytest.fixture
def read(tmp_path):
    """Save text, bytes, a workbook or {sheet: rows} as a file, and read it."""

    def read(content, kind="escapement", **options):
        path = tmp_path / "counts.csv"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            content = book
        if isinstance(content, openpyxl.Workbook):
            path = path.with_suffix(".xlsx")
            content.save(path)
        else:
            path.write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return Outcome(*check_table(TableSource(path=path, **options), kind))

    return read


class Ran:
    """What a command printed, and the command that it offered."""

    def __init__(self, arguments, typed=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = CliRunner().invoke(app, arguments, input=typed)
        if not isinstance(result.exception, InputError | SystemExit | None):
            raise result.exception
        raised = [f"{p.severity}: {p}" for p in getattr(result.exception, "problems", [])]
        lines = [*(f"warning: {w.message}" for w in caught), result.stderr.strip(), *raised]
        self.ok, self.out = result.exit_code == 0, result.stdout
        self.said = "\n".join(filter(None, lines))
        self.errors = [line for line in self.said.splitlines() if line.startswith("error: ")]
        last = self.said.rpartition("\n")[2]
        self.offered = last.removeprefix("pvakit ") if last.startswith("pvakit ") else None


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Run a command line in an empty folder, after saving any files given as name=text."""
    monkeypatch.chdir(tmp_path)

    def cli(line, typed=None, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return Ran(shlex.split(line), typed)

    return cli
