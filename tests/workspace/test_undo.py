"""Nothing is lost: by an undo, a kill, a second update, or a file that is held open."""

import os
import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.study import journal
from pvakit.tables import TableSource
from pvakit.workspace import updating
from pvakit.workspace.saving import Revision
from tests.workspace.conftest import ELK


class Killed(BaseException):
    pass


def files(folder):
    """Every file's bytes, but for a draft of the journal, which a kill may leave."""
    found = (path for path in folder.rglob("*") if "unfinished.json.draft" not in path.name)
    return {path.relative_to(folder): path.read_bytes() for path in found if path.is_file()}


def spawners(path):
    return list(pk.load_study(path).table("escapement")["spawners"])


@contextmanager
def killed_at(step, folder):
    """The process dies at this step. From then on it changes nothing in ``folder``."""
    steps = []

    def mortal(action):
        def act(path, *rest, **options):
            if Path(path).is_relative_to(folder):
                steps.append(path)
                if len(steps) > step:
                    raise Killed
            return action(path, *rest, **options)

        return act

    with pytest.MonkeyPatch.context() as patch, suppress(Killed):
        for name in ("replace", "unlink", "mkdir", "rmdir", "chmod"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        yield steps


@pytest.fixture
def workbook(tmp_path, counts):
    """A study whose first update must turn its workbook into a CSV file, and rewrite its entry."""
    both = pd.concat([counts(species="coho"), counts([7] * 9, species="chum")])
    both.to_excel(tmp_path / "elk.xlsx", index=False)
    source = TableSource(path=tmp_path / "elk.xlsx", where={"species": "coho"})
    path = pk.init_workspace(tmp_path / "w", source)
    shutil.rmtree(tmp_path / "w" / "notebooks")
    return path, (tmp_path / "w").resolve()


def test_a_kill_at_every_step_of_a_commit_leaves_all_of_it_or_none(tmp_path):
    old = {"study.yml": b"old", "data/a.xlsx": b"book", "data/b.csv": b"1"}
    changes = {"study.yml": b"new", "data/a.xlsx": None, "data/a.csv": b"2", "data/b.csv": b"3"}
    new = {name: data for name, data in changes.items() if data}
    outcomes = []
    for step in range(40):
        home = (tmp_path / str(step)).resolve()
        (home / "data").mkdir(parents=True)
        for name, data in old.items():
            (home / name).write_bytes(data)
        with killed_at(step, home):
            journal.commit(home / "study.yml", {home / x: data for x, data in changes.items()})
        table = "a.xlsx" if (home / "study.yml").read_bytes() == b"old" else "a.csv"
        assert (home / "data" / table).exists()
        with killed_at(step % 7, home):
            journal.recover(home / "study.yml")
        journal.recover(home / "study.yml")
        outcomes.append({name.as_posix(): data for name, data in files(home).items()})
    assert all(outcome in (old, new) for outcome in outcomes)
    assert (outcomes[0], outcomes[-1]) == (old, new)


@pytest.mark.parametrize(
    ("seed", "length"), [(0, 5), *(pytest.param(n, 14, marks=pytest.mark.slow) for n in (1, 2, 3))]
)
def test_any_updates_undos_and_kills_end_in_a_state_that_was_asked_for(
    workbook, counts, saved, seed, length
):
    (path, home), draw = workbook, random.Random(seed)
    history = [(files(home), ELK)]
    for _ in range(length):
        before, series = history[-1]
        undo = len(history) > 1 and draw.random() < 0.45
        wanted = [*series, draw.randint(300, 2000)]
        wanted[draw.randrange(len(series))] += 1
        new = saved(counts(wanted, species="coho"))
        step, finished = draw.choice([1000, draw.randrange(45)]), False
        with killed_at(step, home):
            pk.undo_update(path) if undo else pk.update(path, new)
            finished = True
        now = spawners(path)
        if now == series:
            assert not finished and files(home) == before
        elif undo:
            history.pop()
            assert (files(home), now) == history[-1]
        else:
            assert now == wanted
            history.append((files(home), now))
    for earlier, _ in reversed(history[:-1]):
        pk.undo_update(path)
        assert files(home) == earlier
    with pytest.raises(pk.InputError, match="no update to undo"):
        pk.undo_update(path)


@pytest.mark.slow
def test_the_commands_preview_update_and_undo_in_a_moved_workspace(workbook, counts, saved):
    path, home = workbook
    before, new = files(home), str(saved(counts([930, 90], 2021)))
    tried = CliRunner().invoke(app, ["update", str(path), new, "--dry-run"])
    assert "escapement,Elk,2021,spawners,revised,465,930" in tried.stdout
    assert "add --yes" in tried.stderr and tried.exit_code == 0 and files(home) == before
    assert CliRunner().invoke(app, ["update", str(path), new, "--yes"]).stdout == tried.stdout
    moved = home.rename(home.with_name("moved"))
    undo = ["update", str(moved / "reports" / "elk"), "--undo"]
    assert (
        "would undo the update from new.csv" in CliRunner().invoke(app, [*undo, "--dry-run"]).stderr
    )
    assert CliRunner().invoke(app, undo).exit_code == 0 and files(moved) == before


@pytest.mark.slow
def test_undo_asks_before_it_replaces_a_later_edit_and_keeps_a_copy(workbook, counts, saved):
    path, home = workbook
    pk.update(path, saved(counts([90], 2022)))
    path.write_bytes(edited := path.read_bytes() + b"# Agreed in March.\n")
    before = files(home)
    with pytest.raises(pk.InputError, match=r"study\.yml changed after the update"):
        pk.undo_update(path)
    assert files(home) == before
    pk.undo_update(path, yes=True)
    assert spawners(path) == ELK
    assert [kept.read_bytes() for kept in path.parent.glob("previous/*")] == [edited]


@pytest.mark.slow
def test_two_updates_at_once_are_both_kept(start, counts, saved, monkeypatch):
    path, _ = start(counts())
    opened = updating.opened
    monkeypatch.setattr(updating, "opened", lambda at: (opened(at), time.sleep(0.2))[0])
    both = [saved(counts([90], 2022), "a.csv"), saved(counts([70], 2023), "b.csv")]
    with ThreadPoolExecutor() as pool:
        list(pool.map(pk.update, [path, path], both))
    assert spawners(path) == [*ELK, 90, 70]


def test_a_table_that_is_saved_during_an_update_is_not_replaced(start, counts):
    path, data = start(counts())
    with pytest.raises(pk.InputError, match="Something else changed"), Revision(path) as revision:
        revision.write(data / "escapement.csv", b"ours")
        (data / "escapement.csv").write_bytes(b"theirs")
    assert (data / "escapement.csv").read_bytes() == b"theirs"


@pytest.mark.slow
def test_a_file_that_is_held_open_stops_an_update_or_an_undo_whole(
    workbook, counts, saved, monkeypatch
):
    """Windows refuses to replace or delete a file that Excel has open."""
    (path, home), unlink = workbook, os.unlink

    def held_open(file, *rest, **options):
        if Path(file) == home / f"data/elk/escapement.{held}":
            raise PermissionError(13, "Permission denied")
        return unlink(file, *rest, **options)

    monkeypatch.setattr(time, "sleep", lambda _: None)
    monkeypatch.setattr(os, "unlink", held_open)
    held, before, new = "xlsx", files(home), saved(counts([90], 2022))
    with pytest.raises(pk.InputError, match=r"escapement\.xlsx: .* such as Excel"):
        pk.update(path, new)
    assert files(home) == before
    held = "csv"
    pk.update(path, new)
    after = files(home)
    with pytest.raises(pk.InputError, match=r"escapement\.csv: .* such as Excel"):
        pk.undo_update(path)
    assert files(home) == after


@pytest.mark.slow
def test_a_read_only_table_is_left_alone(start, counts, saved, monkeypatch):
    path, data = start(counts())
    before = files(data.parents[1])
    monkeypatch.setattr(os, "access", lambda file, _: Path(file) != data / "escapement.csv")
    with pytest.raises(pk.InputError, match="read-only"):
        pk.update(path, saved(counts([90], 2022)))
    assert files(data.parents[1]) == before


@pytest.mark.slow
def test_comments_options_and_footnotes_survive(tmp_path, counts, saved):
    table = counts([n / 1000 for n in ELK], species="coho").astype(str)
    table.loc[3, "spawners"] += "*"
    text = f"Elk River weir, in thousands\n{table.to_csv(index=False)}* Weir out in May, June\n"
    (tmp_path / "elk.csv").write_text(text)
    options = {"multiply": {"spawners": 1000}, "where": {"species": "coho"}, "missing": ["lost"]}
    path = pk.init_workspace(tmp_path / "w", TableSource(path=tmp_path / "elk.csv", **options))
    text = path.read_text().replace("    where:\n", "    # No chum.\n    where:  # by Ann\n")
    path.write_text(text)
    for year in (2022, 2023):
        new = TableSource(path=saved(counts([90], year)), multiply={"spawners": 1})
        pk.update(path, new)
    study, written = pk.load_study(path), (tmp_path / "w/data/elk/escapement.csv").read_text()
    assert spawners(path) == pytest.approx([*ELK, 90, 90])
    for words in (
        "Elk River weir, in thousands",
        "Weir out in May, June",
        "as 0.826*",
        "converted",
    ):
        assert written.count(words) == 1
    assert "# No chum." in path.read_text() and "# by Ann" in path.read_text()
    assert study.written["imports"]["escapement"] == options | {"multiply": {"spawners": 1}}
