import os
import py_compile
import shutil
import sqlite3
import urllib.request
from contextlib import closing

import pytest

import pvakit as pk
from pvakit.chapter.watching import Preview

ELOCHOMAN, MILL = "constant-elochoman-skamokawa", "constant-mill-bear"
ALL = {ELOCHOMAN, MILL, "total"}


@pytest.mark.slow
def test_each_kind_of_edit_reruns_only_what_it_touches_and_equals_a_cold_build(
    quick_study, edit, contents
):
    assert set(pk.build(quick_study, "html").executed) == ALL
    for file, old, new, expected in [
        ("chapter.qmd", "There are", "We count", set()),
        ("constant.ipynb", "The risk is", "Its risk is", set()),
        ("study.yml", "Two creeks", "Both creeks", set()),
        ("populations.csv", "4,500", "4,400", {MILL, "total"}),
        ("study.yml", "rate: 0.2", "rate: 0.2, populations: [Mill & Bear]", {ELOCHOMAN, "total"}),
        ("study.yml", "years: 30", "years: 25", ALL),
        ("total.ipynb", "population.neq", "population.crt", {"total"}),
    ]:
        before = contents(quick_study.with_name("_output"))
        edit(quick_study.with_name(file), old, new)
        cached = pk.build(quick_study, "html")
        assert set(cached.executed) == expected, new
        after = contents(cached.output)
        assert after != before, new
        cold = pk.build(quick_study, "html", force=True)
        assert set(cold.executed) == ALL
        assert contents(cold.output) == after, new


@pytest.mark.slow
def test_files_and_modules_that_a_notebook_opens_itself_are_inputs(quick_study, notebook, edit):
    quick_study.with_name("extra.csv").write_text("fish\n7\n")
    quick_study.with_name("helper.py").write_text("FACTOR = 2\n")
    code = "pk.values(fish=helper.FACTOR * pandas.read_csv('extra.csv').fish[0])"
    notebook("total", "import helper, pandas", code)
    pk.build(quick_study, "html")
    for file, old, new, fish in [("extra.csv", "7", "8", 16), ("helper.py", "2", "10", 80)]:
        edit(quick_study.with_name(file), old, new)
        built = pk.build(quick_study, "html")
        assert built.executed == ("total",)
        assert f'"total.fish": "{fish}"' in (built.output / "manifest.json").read_text("utf-8")
    assert pk.build(quick_study, "html").executed == ()


def fish(study):
    pk.build(study, "html")
    return pk.find_variables(study, "total.fish")["value"][0]


@pytest.mark.skipif(os.name == "nt", reason="Windows lets few users make links")
@pytest.mark.slow
def test_a_build_follows_links_that_are_pointed_elsewhere(quick_study, notebook):
    home = quick_study.parent
    table = home / "populations.csv"
    for version, neq in (("old", "500"), ("new", "600")):
        (home / version).mkdir()
        (home / version / table.name).write_text(table.read_text().replace("4,500", f"4,{neq}"))
        (home / version / "n.txt").write_text(version)

    def point(link, target):
        (home / link).unlink(missing_ok=True)
        (home / link).symlink_to(target)

    links = {table.name: "{}/populations.csv", "opened.txt": "{}/n.txt", "resolved": "{}"}
    for link, target in links.items():
        point(link, target.format("old"))
    code = (
        "neq = pk.load_study(study_file).population('Mill & Bear').neq\n"
        "words = open('opened.txt').read(), Path('resolved/n.txt').resolve().read_text()\n"
        "pk.values(fish=[int(neq), *words])"
    )
    notebook("total", "from pathlib import Path", code)
    found = [fish(quick_study)]
    for link, target in links.items():
        point(link, target.format("new"))
        found.append(fish(quick_study))
    assert found == [
        "500, old and old",
        "600, old and old",
        "600, new and old",
        "600, new and new",
    ]


@pytest.mark.slow
def test_a_build_finds_what_a_notebook_once_looked_for_in_vain(quick_study, notebook):
    code = (
        "try:\n    from helper import N\nexcept ImportError:\n    N = 0\n"
        "pk.values(fish=N + Path('a.csv').exists() + 10 * os.path.isfile('more/b.csv'))"
    )
    notebook("total", "import os; from pathlib import Path", code)
    quick_study.with_name("more").mkdir()
    assert fish(quick_study) == "0"
    for file, expected in [("a.csv", "1"), ("more/b.csv", "11"), ("helper.py", "111")]:
        (quick_study.parent / file).write_text("N = 100")
        assert fish(quick_study) == expected
    assert pk.build(quick_study, "html").executed == ()


@pytest.mark.slow
def test_a_module_edited_without_a_change_of_size_or_time_is_read_again(quick_study, notebook):
    helper = quick_study.with_name("helper.py")
    helper.write_text("N = 1")
    py_compile.compile(helper, invalidation_mode=py_compile.PycInvalidationMode.TIMESTAMP)
    notebook("total", "import helper", "pk.values(fish=helper.N)")
    assert fish(quick_study) == "1"
    was = helper.stat()
    helper.write_text("N = 2")
    os.utime(helper, ns=(was.st_atime_ns, was.st_mtime_ns))
    assert fish(quick_study) == "2"


@pytest.mark.slow
def test_a_damaged_cache_heals_and_new_library_code_empties_it(quick_study, contents, monkeypatch):
    good = contents(pk.build(quick_study, "html").output)
    work = quick_study.with_name("_build")
    entry = work / "cache/total.zip"
    entry.write_bytes(entry.read_bytes().replace(b"2,500", b"9,500"))
    (work / f"cache/{MILL}.zip").write_bytes(b"")
    shutil.rmtree(quick_study.with_name("_fragments") / ELOCHOMAN)
    healed = pk.build(quick_study, "html")
    assert set(healed.executed) == {"total", MILL}
    assert contents(healed.output) == good
    for module in ("run.cache", "receipt"):
        monkeypatch.setattr(f"pvakit.chapter.{module}.code_digest", lambda: "other")
    assert set(pk.build(quick_study, "html").executed) == ALL


@pytest.mark.slow
def test_watch_builds_again_after_an_edit_and_outlives_an_error(quick_study, edit):
    builds = pk.watch(quick_study, formats="html")
    assert set(next(builds).executed) == ALL
    edit(quick_study.with_name("populations.csv"), "4,500", "4,-500")
    assert isinstance(next(builds), pk.InputError)
    edit(quick_study.with_name("populations.csv"), "4,-500", "4,40000")
    assert set(next(builds).executed) == {MILL, "total"}


@pytest.mark.slow
def test_data_read_out_of_pythons_sight_leaves_no_stale_result(quick_study, notebook):
    def store(fish):
        with closing(sqlite3.connect(quick_study.with_name("fish.db"))) as base, base:
            base.execute(f"pragma user_version = {fish}")
        quick_study.with_name("fish.txt").write_text(str(fish))

    query = "sqlite3.connect('fish.db').execute('pragma user_version').fetchone()[0]"
    notebook("total", "import sqlite3", f"pk.values(fish={query})")
    other = "subprocess.check_output([sys.executable, '-c', 'print(open(\"fish.txt\").read())'])"
    notebook("constant", "import subprocess, sys", f"pk.values(risk=int({other}))")
    for fish in (7, 8):
        store(fish)
        pk.build(quick_study, "html")
        assert set(pk.find_variables(quick_study)["value"]) == {"Two creeks", str(fish)}
    assert set(pk.build(quick_study, "html").executed) == {ELOCHOMAN, MILL}


@pytest.mark.slow
def test_a_build_with_no_change_but_to_prose_reads_no_table_and_still_warns(
    quick_study, edit, contents, monkeypatch
):
    edit(quick_study.with_name("populations.csv"), "4,500,150", "4,500,900")
    chapter, shared = quick_study.with_name("chapter.qmd"), quick_study.parents[1] / "shared.qmd"
    edit(chapter, "# Findings", "# Findings\n\n{{< include ../shared.qmd >}}")
    shared.write_text("Before.")
    unused = quick_study.with_name("scratch.ipynb")
    unused.touch()
    first = pk.build(quick_study, "html")
    with monkeypatch.context() as patch, pytest.warns(pk.PvakitWarning, match="CRT is above"):
        patch.delattr("pvakit.chapter.computing.compute")
        edit(
            quick_study.with_name("total.ipynb"), '"execution_count": null', '"execution_count": 1'
        )
        unused.write_text("Saved again by JupyterLab.")
        again = pk.build(quick_study, "html")
        edit(chapter, "There are", "We count")
        good = contents(pk.build(quick_study, "html").output)
    assert b"We count" in good["chapter.html"]
    assert (set(again.reused), again.warnings) == (ALL, first.warnings)
    (first.output / "chapter.html").write_text("Damaged.")
    assert contents(pk.build(quick_study, "html").output) == good
    shared.write_text("After.")
    assert b"After." in pk.build(quick_study, "html").files[0].read_bytes()


def test_the_preview_serves_the_chapter_then_a_fault_over_it(tmp_path):
    (tmp_path / "chapter.html").write_text("<p>Fish.</p>")
    get = urllib.request.build_opener(urllib.request.ProxyHandler({})).open
    with Preview() as preview:
        preview.show(tmp_path / "chapter.html")
        preview.show(ValueError("No <b>."))
        page = get(preview.address).read()
        assert b"Fish." in page and b"No &lt;b&gt;." in page and b"location.reload" in page
        assert get(f"{preview.address}version").read() == b"2"
        with pytest.raises(OSError, match="404"):
            get(preview.address.replace(preview.key, "other"))
