"""The start page's widgets, worked from Python."""

import json
from pathlib import Path

import pytest

import pvakit as pk
from pvakit.lab import Start
from pvakit.lab.launching import START, prepare
from pvakit.lab.spreadsheet import parse_options

COUNTS = (Path(__file__).parents[2] / "docs" / "examples" / "freshwater.csv").read_bytes()


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def text(panel):
    return json.dumps(panel.outputs, ensure_ascii=False)


def press(widget, words):
    """Press the one button in a widget that has these words."""

    def buttons(parent):
        for child in getattr(parent, "children", ()):
            yield from [child] if hasattr(child, "click") else buttons(child)

    [button] = (button for button in buttons(widget) if words in button.description)
    button.click()


@pytest.fixture
def start(tmp_path):
    page = Start(tmp_path)
    page.counts.take("Freshwater.csv", COUNTS)
    press(page.choose, "Make the study")
    return page


def test_in_an_empty_folder_each_button_says_what_it_needs(tmp_path):
    page = Start(tmp_path)
    press(page.choose, "Make the study")
    press(page.add_year, "Update")
    press(page.build, "Build")
    assert "Choose a spreadsheet" in text(page.made)
    assert "no study yet" in text(page.updated) and "no study yet" in text(page.built)
    assert not files(tmp_path)


def test_opening_the_page_and_choosing_files_changes_nothing(start, tmp_path):
    before = files(tmp_path)
    page = Start(tmp_path)
    page.new_counts.take("new.csv", b"population,year,spawners\nFreshwater,2018,5\n")
    page.counts.take("Freshwater.csv", COUNTS)
    assert "2018" in text(page.new_counts.panel) and "Constant 20%" in text(page.seen)
    press(page.choose, "Make the study")
    assert "already exists" in text(page.made)
    assert files(tmp_path) == before


def test_an_update_reaches_every_step(start):
    start.explorer.controls["rate"].value = 0.33
    before = start.explorer.results
    start.new_counts.take("new.csv", b"population,year,spawners,er\nFreshwater,2018,30,0.1\n")
    press(start.add_year, "Update")
    assert "2000 to 2018" in text(start.seen) and start.new_counts.path is None
    assert start.explorer.controls["rate"].value == 0.33
    assert not start.explorer.results.equals(before)


def test_a_broken_study_is_named_and_no_result_of_it_stays(start, edit):
    edit(start.path, "rate: 0.2}", "rate: 20}")
    press(start.look, "Read again")
    assert "rules.er-20.rate" in text(start.seen)
    assert start.study is None and start.explorer.widget not in start.try_rule.children


def test_what_is_unclear_is_settled_by_a_button_and_saved(tmp_path):
    header, *rows = COUNTS.decode().splitlines()
    cells = (row.split(",") for row in rows)
    lines = [header, *(f"<b>Elk,{year},{int(n) / 1000},{rate}" for _, year, n, rate in cells)]
    page = Start(tmp_path)
    page.counts.take("elk.csv", "\n".join(lines).encode())
    press(page.counts.answers, "thousands")
    assert "1,807" in text(page.counts.panel) and not page.counts.answers.children
    assert "&lt;b&gt;Elk" in text(page.counts.panel)
    press(page.choose, "Make the study")
    assert page.study.table("escapement")["spawners"].max() == pytest.approx(1807)


def test_options_are_typed_as_on_the_command_line():
    typed = """--sheet "Coho 2024" --sum --where='Run=Fall run'"""
    assert parse_options(typed) == [("sheet", "Coho 2024"), ("sum", ""), ("where", "Run=Fall run")]
    for bad, message in (
        ("--shet a", "'--sheet'"),
        ("--sheet", "no value"),
        ('--sheet "', "quote"),
    ):
        with pytest.raises(pk.InputError, match=message):
            parse_options(bad)


def test_lab_adds_the_start_page_to_an_older_workspace_and_never_replaces_one(tmp_path):
    home = tmp_path.resolve() / "reports" / "elk"
    home.mkdir(parents=True)
    (home / "study.yml").write_text("title: Elk", encoding="utf-8")
    root = home.parents[1]
    assert prepare(home) == (root, START, [root / START])
    (root / START).write_text("mine", encoding="utf-8")
    assert prepare(root) == (root, START, []) and (root / START).read_text("utf-8") == "mine"
    assert prepare(home / "study.yml")[:2] == (root, "reports/elk/study.yml")
