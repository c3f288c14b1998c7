import json
import os
import shutil
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

import pvakit as pk
from pvakit.chapter import publishing
from pvakit.chapter.building import last_build
from pvakit.chapter.publishing import exclusive, fresh_folder, publish
from pvakit.chapter.run.kernel_launcher import KernelLauncher, is_running
from pvakit.paths import BUNDLED
from pvakit.wording import slugs

EVERY_FAMILY = """\
  "=slide *1*": {family: abundance, points: [[0, 0], [900, 0.3]], populations: [Mill & Bear],
                 label: "=slide *1*"}
  grid: {family: matrix, seeding: [crt], survival_quantiles: [0.5], survival_correlation: 0.5,
         rates: [[0, 0.1], [0.2, 0.3]], populations: [Elochoman/Skamokawa]}
  mine: {family: python, function: mine.py:flat, populations: [Mill & Bear]}
"""


def start_build(study):
    arguments = [sys.executable, "-m", "pvakit", "build", str(study), "--format", "html"]
    return subprocess.Popen(arguments, stderr=subprocess.PIPE, encoding="utf-8")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_a_bare_study_with_every_family_and_awkward_names_makes_a_chapter(small_study, command):
    small_study.with_name("mine.py").write_text("def flat(seen):\n    return 0.1\n")
    with small_study.open("a") as study:
        study.write(EVERY_FAMILY)
    small_study.with_name("populations").mkdir()
    (small_study.with_name("populations") / "mill-bear.qmd").write_text("A note of our own.")
    done = command("build", small_study)
    assert done.returncode == 0, done.stderr
    assert last_build(small_study).current
    output = small_study.with_name("_output")
    page = " ".join((output / "chapter.html").read_text(encoding="utf-8").split())
    for text in ("Mill &amp; Bear", "Elochoman/Skamokawa", "=slide *1*", "A note of our own."):
        assert text in page
    assert (output / "chapter.pdf").read_bytes().startswith(b"%PDF")
    assert (output / "chapter.docx").read_bytes().startswith(b"PK")
    results = (output / "tables/results.csv").read_text(encoding="utf-8")
    assert sorted(results.splitlines()) == sorted(
        command("simulate", small_study).stdout.splitlines()
    )
    executed = nbformat.read(output / "notebooks/matrix-elochoman-skamokawa.ipynb", 4)
    nbformat.validate(executed)
    assert executed.metadata.papermill.parameters.population == "Elochoman/Skamokawa"


@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("1 / 0", "ZeroDivisionError"),
        ("import os; os._exit(3)", "kernel died"),
        ("%matplotlb inline", "magic function `%matplotlb` not found"),
    ],
)
@pytest.mark.slow
def test_a_failed_notebook_is_named_and_the_last_chapter_stays(
    quick_study, notebook, contents, code, words
):
    good = contents(pk.build(quick_study, "html").output)
    notebook("total", "print('so far')", code)
    with pytest.raises(
        pk.PvakitError, match=f"(?s)total.ipynb.*study_file='study.yml'.*cell 4.*{words}"
    ):
        pk.build(quick_study, "html")
    assert "so far\\n" in (quick_study.with_name("_build") / "failed/total.ipynb").read_text(
        "utf-8"
    )
    assert contents(quick_study.with_name("_output")) == good


@pytest.mark.slow
def test_an_unresolved_variable_fails_the_build(quick_study, edit):
    edit(quick_study.with_name("chapter.qmd"), "total.fish", "total.fsh")
    with pytest.raises(pk.PvakitError, match="total.fsh"):
        pk.build(quick_study, "html")
    assert not quick_study.with_name("_output").exists()


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("constant.ipynb", '"parameters"', '"params"', "0 cells are tagged"),
        ("constant.ipynb", "population = ", "stock = ", "does not set 'population'"),
        ("constant.ipynb", '"cells"', "cells", "not a notebook"),
        ("study.yml", "  total:", "  totl:", "Did you mean 'total.ipynb'"),
    ],
)
def test_a_notebook_that_would_ignore_its_parameters_is_refused(
    quick_study, edit, file, old, new, words
):
    edit(quick_study.with_name(file), old, new)
    with pytest.raises(pk.InputError, match=words):
        pk.build(quick_study, "html")


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
@pytest.mark.slow
def test_an_interrupted_build_leaves_the_chapter_and_no_process(
    quick_study, notebook, contents, name
):
    good = contents(pk.build(quick_study, "html").output)
    notebook("total", "import time; open('started', 'w').close(); time.sleep(300)")
    with start_build(quick_study) as build:
        wait_until(quick_study.with_name("started").exists)
        children = psutil.Process(build.pid).children(recursive=True)
        build.send_signal(getattr(signal, name))
        assert build.wait() != 0
        wait_until(lambda: not any(map(is_running, children)))
        assert "Traceback" not in build.stderr.read()
    assert children
    assert contents(quick_study.with_name("_output")) == good


@pytest.mark.slow
def test_two_builds_at_once_take_turns(quick_study):
    builds = [start_build(quick_study) for _ in range(2)]
    messages = "".join(build.communicate()[1] for build in builds)
    assert [build.returncode for build in builds] == [0, 0]
    assert "3 run, 0 unchanged" in messages
    assert "0 run, 3 unchanged" in messages


@pytest.mark.parametrize("fork", [sys.platform == "linux", False], ids=["default", "as on Windows"])
@pytest.mark.slow
def test_kernels_use_our_interpreter_and_share_no_state(
    quick_study, notebook, monkeypatch, tmp_path, fork
):
    stale = tmp_path / "jupyter/kernels/python3"
    stale.mkdir(parents=True)
    (stale / "kernel.json").write_text(
        '{"argv": ["absent"], "display_name": "", "language": "python"}'
    )
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    for module in ("kernel_launcher", "execution"):
        monkeypatch.setattr(f"pvakit.chapter.run.{module}.CAN_FORK", fork)
    code = "import sys\npk.values(prefix=sys.prefix, leaked=str(hasattr(pk, 'mark')))\npk.mark = 1"
    notebook("constant", code)
    built = pk.build(quick_study, "html", jobs=1)
    values = json.loads((built.output / "manifest.json").read_text(encoding="utf-8"))["variables"]
    assert [text for key, text in values.items() if key.endswith("leaked")] == ["False", "False"]
    assert values["constant-mill-bear.prefix"] == sys.prefix


@pytest.mark.slow
def test_output_held_open_by_word_is_left_whole(quick_study, edit, contents, monkeypatch):
    output = pk.build(quick_study, "html,docx").output
    mine = ["my comments.txt", "tables/mine.csv", "notebooks/mine.ipynb", "tables/old/a.csv"]
    (output / "tables/old").mkdir()
    for name in mine:
        (output / name).write_text("Keep this.\nAll, of, it.")
    assert (pk.build(quick_study, "html").output / "chapter.docx").exists()
    good, rename = contents(output), Path.rename

    def as_on_windows(source, target):
        if source == output:
            raise PermissionError(13, "Access is denied")
        return rename(source, target)

    edit(quick_study.with_name("chapter.qmd"), "There are", "We count")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "rename", as_on_windows)
        with pytest.raises(pk.InputError, match="Word.*Close"):
            pk.build(quick_study, "html")
    assert contents(output) == good
    edit(quick_study.with_name("constant.ipynb"), '\\"results\\"', '\\"renamed\\"')
    after = contents(pk.build(quick_study, "html").output)
    assert all(after[name].startswith(b"Keep this.") for name in mine)
    assert "tables/renamed.csv" in after and "tables/results.csv" not in after
    assert "mine" not in str(pk.diff_builds(quick_study))
    assert "chapter.docx" not in after  # it would hold the old prose
    assert after["chapter-out-of-date.docx"] == good["chapter.docx"]


@pytest.mark.slow
def test_the_last_chapter_and_its_comparison_outlast_idle_and_failed_builds(quick_study, edit):
    def names(paths):
        return [path.name for path in paths]

    chapter = quick_study.with_name("chapter.qmd")
    assert last_build(quick_study) is None
    pk.build(quick_study, "html,docx")
    edit(quick_study.with_name("populations.csv"), "4,500", "4,400")
    assert not last_build(quick_study).current
    assert names(pk.build(quick_study, "html").outdated) == ["chapter-out-of-date.docx"]
    moved = list(pk.diff_builds(quick_study).sentences["new"])
    assert "There are 2,400 fish." in moved
    for options in ({"formats": "html"}, {"formats": "docx"}, {"formats": "html", "force": True}):
        pk.build(quick_study, **options)
        assert list(pk.diff_builds(quick_study).sentences["new"]) == moved
    last = last_build(quick_study)
    assert names(last.files) == ["chapter.html", "chapter.docx", "tables.xlsx"]
    assert last.current and not last.outdated
    edit(chapter, "total.fish", "total.fowl")
    with pytest.raises(pk.InputError):
        pk.build(quick_study, "html")
    assert (last_build(quick_study).files, last_build(quick_study).current) == (last.files, False)
    assert list(pk.diff_builds(quick_study).sentences["new"]) == moved


@pytest.fixture
def held(monkeypatch):
    """As on Windows, nothing can be deleted that is read-only, or whose name is in this set."""
    names = set()

    def refusing(delete):
        def call(path, *, dir_fd=None):
            is_writable = os.lstat(path, dir_fd=dir_fd).st_mode & stat.S_IWUSR
            if not is_writable or Path(path).name in names:
                raise PermissionError(13, "Access is denied")
            delete(path, dir_fd=dir_fd)

        return call

    for name in ("unlink", "rmdir"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    monkeypatch.setattr(time, "sleep", lambda _: None)
    return names


def publish_draft(home, number):
    with exclusive(home):
        staged = fresh_folder(home / "_build/staged")
        (staged / "tables").mkdir()
        for name in ("manifest.json", "chapter.docx", "tables/results.csv"):
            (staged / name).write_text(json.dumps({"draft": number}))
        return publish(staged, home)


def drafts(home, name):
    folders = (home / "_build/previous", home / "_output")
    return [json.loads((folder / name).read_text())["draft"] for folder in folders]


def test_read_only_files_and_folders_cost_no_build_and_no_comparison(tmp_path, held):
    publish_draft(tmp_path, 0)
    for number in range(1, 5):
        for path in tmp_path.rglob("*"):
            path.chmod(0o555)
        assert publish_draft(tmp_path, number) == []
        assert drafts(tmp_path, "manifest.json") == [number - 1, number]
    assert {path.name for path in (tmp_path / "_build").iterdir()} <= {"lock", "previous"}


def test_an_open_file_of_the_previous_build_is_named_and_the_comparison_kept(
    tmp_path, held, monkeypatch
):
    def while_open(name, number):
        remove = publishing.remove

        def only_in_previous(folder):
            held.update([name] * (folder.name == "previous"))
            try:
                return remove(folder)
            finally:
                held.clear()

        with monkeypatch.context() as patch:
            patch.setattr(publishing, "remove", only_in_previous)
            return publish_draft(tmp_path, number)

    for number in (1, 2):
        publish_draft(tmp_path, number)
    [warned] = while_open("chapter.docx", 3)
    assert "chapter.docx is open" in warned.cause
    assert drafts(tmp_path, "tables/results.csv") == drafts(tmp_path, "manifest.json") == [2, 3]
    with pytest.raises(pk.InputError, match="results.csv.*Close it"):
        while_open("results.csv", 4)
    publish_draft(tmp_path, 4)
    assert drafts(tmp_path, "tables/results.csv") == drafts(tmp_path, "chapter.docx") == [3, 4]


@pytest.mark.slow
def test_a_fault_in_a_notebooks_sentence_is_given_once_in_its_authors_terms(quick_study, notebook):
    table = "pk.values(risk=1); pk.table(pandas.DataFrame({'a': [1]}), 'rates', 'Rates.')"
    prose = "It is {{< var this.rsk >}} or {{risk}} (@tbl-raets)."
    path = notebook("constant", "import pandas", table, prose=prose)
    with pytest.raises(pk.InputError) as caught:
        pk.build(quick_study, "html")
    assert {(problem.file, problem.place) for problem in caught.value.problems} == {
        (str(path), "cell 5")
    }
    variable, braces, label = map(str, caught.value.problems)
    assert variable.endswith("Unknown variable 'this.rsk'. Did you mean 'this.risk'?")
    assert "'{{risk}}' is malformed" in braces
    assert label.endswith("Nothing has the label 'tbl-raets'. Did you mean 'tbl-rates'?")


@pytest.mark.slow
def test_a_notebook_or_an_edit_that_does_not_reach_the_chapter_is_reported(
    quick_study, notebook, edit
):
    def warned():
        return " ".join(map(str, pk.build(quick_study, "html").warnings))

    table = "pk.table(pandas.DataFrame({'a': [1]}), 'few', 'A few.')"
    chart = "altair.Chart(pandas.DataFrame({'a': [1]})).mark_point()"
    path = notebook("mine", "import altair, pandas", table, chart, prose="Our own words.")
    cells = nbformat.read(path, 4)
    cells.cells[3].metadata.tags = ["notebook-only"]
    nbformat.write(cells, path)
    edit(quick_study, "  total:", "  mine:\n  total:")
    edit(quick_study.with_name("chapter.qmd"), "There are", "It is not mine. There are")
    include = "{{< include _fragments/mine/index.qmd >}}"
    for said in (warned(), warned()):
        assert "'mine' runs, but the chapter shows nothing of it" in said and include in said
        assert "cell 5: This cell draws a chart" in said and "'total'" not in said
    edit(quick_study.with_name("chapter.qmd"), "# Findings", f"# Findings\n\n{include}")
    edit(path, "Our own", "Our very own")
    edit(path, "A few.", "Some.")
    said = warned()
    assert "shows nothing" not in said and said.count("You edited") == 1
    assert "cell 4: You edited" in said and "_fragments/mine/tbl-few.qmd" in said


@pytest.mark.slow
def test_pvakits_own_notebooks_share_a_kernel_but_an_edited_one_is_its_last(
    small_study, edit, contents, monkeypatch
):
    small_study.with_name("chapter.qmd").write_text("{{< include _fragments/populations.qmd >}}")
    with small_study.open("a") as study:
        study.write("notebooks: {}\n")
    started, launch = [], KernelLauncher.launch
    monkeypatch.setattr(KernelLauncher, "launch", lambda *a: started.append(1) or launch(*a))
    shared = contents(pk.build(small_study, "html", jobs=1).output)
    assert len(started) == 1
    own = shutil.copy(BUNDLED / "notebooks/constant.ipynb", small_study.parent)
    edit(Path(own), "import pvakit as pk", "import pvakit as  pk")
    alone = contents(pk.build(small_study, "html", jobs=1).output)
    assert len(started) == 3
    assert all(alone[name] == shared[name] for name in ("chapter.html", "tables/results.csv"))


def test_names_that_differ_only_in_punctuation_or_script_get_distinct_slugs():
    short = slugs(["Mill & Bear", "Mill/Bear", "mill bear", "鮭", "鱒", "Río"])
    assert len(set(short.values())) == 6
    assert short["Río"] == "rio"


@pytest.mark.slow
def test_a_file_that_is_briefly_locked_is_tried_again(quick_study, monkeypatch):
    refused, write = set(), Path.write_bytes

    def as_a_sync_client(path, content):
        if "_fragments" in path.parts and not refused:
            refused.add(path)
            raise PermissionError(13, "In use")
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", as_a_sync_client)
    built = pk.build(quick_study, "html")
    assert refused.pop().exists() and ">chapter.html</a>" in built._repr_html_()


@pytest.mark.slow
def test_values_are_found_with_the_text_to_paste(quick_study, command):
    assert "Run pvakit build" in command("variables", quick_study, "fish").stderr
    pk.build(quick_study, "html")
    found = command("variables", quick_study, "total", "FISH").stdout.splitlines()
    assert found == ["name,value,paste", 'total.fish,"2,500",{{< var total.fish >}}']
    with pytest.raises(pk.InputError, match="Did you mean 'fish'"):
        pk.find_variables(quick_study, "fishh")
