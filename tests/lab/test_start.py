"""The start page's widgets, worked from Python."""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest

import pvakit as pk
from pvakit.lab import Start, panel
from pvakit.lab.launching import START, prepare
from pvakit.lab.server import places
from pvakit.tables import TableSource

COUNTS = (Path(__file__).parents[2] / "docs" / "examples" / "freshwater.csv").read_bytes()
NEW_YEAR = b"population,year,spawners,er\nFreshwater,2018,30,0.1\n"


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def text(panel):
    return json.dumps(panel.outputs, ensure_ascii=False)


def find(widget, words):
    """The one button or box in a widget that has these words."""

    def leaves(parent):
        for child in getattr(parent, "children", ()):
            yield from leaves(child) if hasattr(child, "children") else [child]

    [found] = (x for x in leaves(widget) if words in getattr(x, "description", ""))
    return found


def press(widget, words):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(panel, "DOUBLE_CLICK", 0)
        find(widget, words).click()


def double_click(widget, words):
    button = find(widget, words)
    press(widget, words)
    button.click()


def origins(study):
    return study.provenance().set_index("parameter")["origin"]


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    page = Start(folder := tmp_path_factory.mktemp("made"))
    page.counts.take("Freshwater.csv", COUNTS)
    press(page.choose, "Make the study")
    return folder


@pytest.fixture
def start(workspace, tmp_path):
    shutil.copytree(workspace, tmp_path, dirs_exist_ok=True)
    return Start(tmp_path)


def test_in_an_empty_folder_each_button_says_what_it_needs(tmp_path):
    page = Start(tmp_path)
    press(page.choose, "Make the study")
    press(page.add_year, "Update")
    press(page.build, "Build")
    assert "Choose a spreadsheet" in text(page.made)
    assert "no study yet" in text(page.year.outcome)
    assert "no study yet" in text(page.chapter.outcome)
    assert not files(tmp_path)


@pytest.mark.slow
def test_opening_the_page_and_previewing_files_changes_nothing(start, workspace, tmp_path):
    start.year.counts.take("new.csv", NEW_YEAR)
    start.counts.take("Freshwater.csv", COUNTS)
    assert "preview" in text(start.year.counts.panel) and "2018" in text(start.year.counts.panel)
    press(start.choose, "Make the study")
    assert "already exists" in text(start.made) and "the box “Short name”" in text(start.made)
    assert sorted(files(tmp_path).values()) == sorted(files(workspace).values())


@pytest.mark.slow
def test_an_update_reaches_every_step_and_a_double_click_undoes_only_one(start):
    start.explorer.controls["rate"].value = 0.33
    results = [start.explorer.results]
    for year in (b"2018", b"2019"):
        start.year.counts.take("new.csv", NEW_YEAR.replace(b"2018", year))
        double_click(start.add_year, "Update the study")
        assert "Added" in text(start.year.outcome) and start.year.counts.path is None
        results.append(start.explorer.results)
    assert "2000 to 2019" in text(start.seen) and not results[2].equals(results[1])
    double_click(start.add_year, "Undo")
    assert "2000 to 2018" in text(start.seen) and start.explorer.results.equals(results[1])


@pytest.mark.slow
def test_large_revisions_and_later_edits_need_a_second_word(start, edit):
    header, *rows = (line.split(",") for line in COUNTS.decode().splitlines())
    lines = [header, *([name, year, str(3 * int(n)), rate] for name, year, n, rate in rows)]
    start.year.counts.take("new.csv", "\n".join(map(",".join, lines)).encode())
    assert "alert" in text(start.year.counts.panel)
    press(start.add_year, "Accept these revisions")
    assert start.study.table("escapement")["spawners"].max() == 3 * 1807
    edit(start.study.sources["escapement"].path, "5421", "5422")
    press(start.add_year, "Undo")
    assert "5422" in start.study.sources["escapement"].path.read_text("utf-8")
    press(start.add_year, "Undo all the same")
    assert start.study.table("escapement")["spawners"].max() == 1807


@pytest.mark.slow
def test_a_missing_rate_is_assumed_by_ticking_a_box(start):
    start.year.counts.take("new.csv", b"population,year,spawners\nFreshwater,2018,300\n")
    assert "tick “Assume recent means”" in text(start.year.counts.panel)
    start.year.assume.value = True
    press(start.add_year, "Update the study")
    assert start.study.table("escapement")["exploitation_rate"].notna().sum() == 19
    assert "assumed" in text(start.year.outcome) and not start.year.assume.value


@pytest.mark.slow
def test_the_crt_and_the_ages_are_set_on_the_page(start):
    assert set(origins(start.study)[["crt", "ages"]]) == {"assumed"}
    for bad in ("many", "1.500", "-3", "1,50"):
        find(start.look, "CRT of Freshwater").value = bad
        press(start.look, "Save")
        assert re.search(f"CRT of Freshwater: .*{bad}.* is not", text(start.assumptions.panel))
    find(start.look, "CRT of Freshwater").value = "1,200"
    find(start.look, "Ages at return").value = "3:0.2, 4:0.8"
    press(start.look, "Save")
    study = pk.load_study(start.path)
    population = study.population("Freshwater")
    settings = population.settings(study.settings)
    assert (population.crt, settings.ages, settings.generation) == (1200, {3: 0.2, 4: 0.8}, 4)
    assert set(origins(study)[["crt", "ages"]]) == {"workgroup"}
    assert start.explorer.controls["crt"].value == 1200


@pytest.mark.slow
def test_an_assumed_value_can_be_adopted_as_it_stands(start):
    before = start.study.population("Freshwater").crt
    find(start.assumptions._rows.children[1], "adopts").value = True
    press(start.look, "Save")
    assert start.study.population("Freshwater").crt == before
    assert [*origins(start.study)[["crt", "ages"]]] == ["workgroup", "assumed"]


@pytest.mark.slow
def test_nothing_of_one_study_is_left_for_the_next(start):
    start.year.counts.take("new.csv", NEW_YEAR)
    start.fields["title"].value, start.fields["ages"].value = "Mad River", "4"
    start.counts.take("mad.csv", COUNTS + b"Tiny Creek,2001,5,0.1\nTiny Creek,2002,9,0.1\n")
    double_click(start.choose, "Make the study")
    assert "Made the study" in text(start.made) and "alert" not in text(start.made)
    assert all("Tiny Creek" in text(step).split("<details")[0] for step in (start.made, start.seen))
    assert start.year.counts.path is None and not start.year.counts.panel.outputs
    start.counts.take("eel.csv", COUNTS)
    assert not start.made.outputs
    press(start.choose, "Make the study")
    assert (start.study.title, start.study.settings.ages) == ("eel", {3: 1})


@pytest.mark.slow
def test_a_broken_study_is_named_and_no_result_of_it_stays(start, edit):
    edit(start.path, "rate: 0.2}", "rate: 20}")
    press(start.look, "Read again")
    assert "rules.er-20.rate" in text(start.seen)
    assert start.study is None and start.explorer.widget not in start.try_rule.children


@pytest.mark.slow
def test_what_is_unclear_is_settled_by_a_button_and_saved(tmp_path):
    header, *rows = COUNTS.decode().splitlines()
    cells = (row.split(",") for row in rows)
    lines = [header, *(f"<b>Elk,{year},{int(n) / 1000},{rate}" for _, year, n, rate in cells)]
    page = Start(tmp_path)
    page.counts.take("elk.csv", "\n".join(lines).encode())
    assert not re.search(" --[a-z]|pvakit-upload", text(page.counts.panel))
    press(page.counts.answers, "thousands")
    assert page.counts.boxes["multiply"].value == "spawners=1000"
    assert "1,807" in text(page.counts.panel) and not page.counts.answers.children
    assert "&lt;b&gt;Elk" in text(page.counts.panel)
    press(page.choose, "Make the study")
    assert page.study.table("escapement")["spawners"].max() == pytest.approx(1807)


def test_every_reading_option_has_a_box(tmp_path):
    flags = {"columns": "column", "schema_name": "schema", "path": "new"}
    assert {*Start(tmp_path).counts.boxes} == {flags.get(x, x) for x in TableSource.model_fields}


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Give another --name, or stop.", "Give another name in the box “Short name”, or stop."),
        ("Use --schema escapement.", "Use escapement in the box “Kind of table”."),
        ('Add --where "Run=Fall run" too.', "Add Run=Fall run in the box “Rows to keep” too."),
        ("Use --missing -99.", "Use -99 in the box “Codes for missing”."),
        ("Use --column phos=.", "Use phos= in the box “Columns to read”."),
        ("--rows cannot be '4'.", "the box “Rows” cannot be '4'."),
        ("Use --sheet exploitation:B.", "Use B in the box “Sheet” of the rates file."),
        ("Run pvakit build.", "Run step 5."),
        (f"In {Path(tempfile.gettempdir(), 'pvakit-upload-a_1', 'a b.csv')}:", "In a b.csv:"),
    ],
)
def test_messages_name_the_pages_boxes(message, shown):
    assert panel.page_words(message) == shown


def test_each_cell_is_told_whether_it_reaches_the_chapter(tmp_path):
    def cell(kind, source, *tags):
        return {"cell_type": kind, "source": source, "metadata": {"tags": tags}, "outputs": []}

    def said():
        return [place and place["text"] for place in places(cells, tmp_path / "mine.ipynb")]

    def built(notebook, *included):
        runs = {"run": {"notebook": notebook}}
        manifest = {"runs": runs, "included": [f"_fragments/run/{x}.qmd" for x in included]}
        (tmp_path / "elk" / "_output").mkdir(parents=True, exist_ok=True)
        (tmp_path / "elk" / "_output" / "manifest.json").write_text(json.dumps(manifest), "utf-8")

    cells = [
        cell("code", 'study_file = "elk/study.yml"'),
        cell("markdown", "Risk is low."),
        cell("code", 'pk.figure(chart, "profile", "Risk.", "A line.")', "notebook-only"),
    ]
    assert said() == [None, "In the chapter.", "Not in the chapter."]
    built("mine.ipynb", "fig-profile")
    assert said()[1:] == [
        "Not in the elk chapter: chapter.qmd does not include it.",
        "In the elk chapter, which includes it by name.",
    ]
    built("mine.ipynb", "index", "fig-profile")  # the cell was tagged after this build
    (index := tmp_path / "elk/_fragments/run/index.qmd").parent.mkdir(parents=True)
    index.write_text("{{< include _fragments/run/fig-profile.qmd >}}", "utf-8")
    assert said()[1:] == ["In the elk chapter.", "Not in the elk chapter."]
    built("other.ipynb", "index")
    assert "did not run this notebook" in said()[1]


def test_lab_adds_the_start_page_to_an_older_workspace_and_never_replaces_one(tmp_path):
    home = tmp_path.resolve() / "reports" / "elk"
    home.mkdir(parents=True)
    (home / "study.yml").write_text("title: Elk", encoding="utf-8")
    root = home.parents[1]
    assert prepare(home) == (root, START, [root / START])
    (root / START).write_text("mine", encoding="utf-8")
    assert prepare(root) == (root, START, []) and (root / START).read_text("utf-8") == "mine"
    assert prepare(home / "study.yml")[:2] == (root, "reports/elk/study.yml")
