import zipfile
from pathlib import Path

import pandas as pd
import pytest
import yaml

import pvakit as pk
from pvakit.fitting import methods

# Synthetic counts. The two poor years that follow them change the advice.
ELK = [450, 1200, 225, 826, 1962, 247, 1725, 922, 380, 2715, 1136]
ELK += [650, 1512, 1845, 1034, 1409, 645, 874, 843, 539, 494, 465]


def restudy(path, **sections):
    content = yaml.safe_load(path.read_text(encoding="utf-8"))
    for name, values in sections.items():
        content[name] = content.get(name, {}) | values
    path.write_text(yaml.safe_dump(content, sort_keys=False), encoding="utf-8")


@pytest.fixture
def counts():
    def table(spawners=ELK, first=2000, population="Elk", **columns):
        years = range(first, first + len(spawners))
        columns = {"exploitation_rate": 0.3} | columns
        columns = {key: value for key, value in columns.items() if value is not None}
        return pd.DataFrame(
            {"population": population, "year": years, "spawners": spawners, **columns}
        )

    return table


@pytest.fixture
def saved(tmp_path):
    def write(table, name="new.csv"):
        table.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


@pytest.fixture
def least_squares(monkeypatch):
    """New studies fit a hockey stick by least squares, which can be checked by hand."""
    monkeypatch.setattr(methods, "DEFAULT", "least_squares")
    monkeypatch.setattr(methods, "DEFAULT_CURVE", "hockey_stick")


@pytest.fixture
def start(tmp_path, saved, least_squares):
    """A new workspace from a table: its study file, and the folder of its data."""

    def init(table, folder="live", **options):
        study = pk.init_workspace(tmp_path / folder, saved(table, "elk.csv"), **options)
        return study, tmp_path / folder / "data" / "elk"

    return init


@pytest.fixture
def released(tmp_path):
    """The workspace that release 7b28662 made with init --from."""
    with zipfile.ZipFile(Path(__file__).parents[1] / "released/7b28662/workspaces.zip") as archive:
        archive.extractall(tmp_path, [name for name in archive.namelist() if name[:4] == "elk/"])
    return tmp_path / "elk/reports/elk/study.yml", tmp_path / "elk/data/elk"


@pytest.fixture
def cell():
    """Type values in the first row of a populations table."""

    def type_in(data, **values):
        table = pd.read_csv(data / "populations.csv", dtype=object)
        for column, value in values.items():
            table.loc[0, column] = str(value)
        table.to_csv(data / "populations.csv", index=False)

    return type_in


@pytest.fixture
def append():
    def add(path, table):
        pd.concat([pd.read_csv(path), table]).to_csv(path, index=False)

    return add
