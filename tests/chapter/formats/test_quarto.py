"""Getting Quarto, and what only it can render."""

import asyncio
import os
import re
import shutil
import socket
import subprocess
from pathlib import Path

import lxml.html
import pytest

from pvakit import InputError, PvakitError
from pvakit.chapter import formats as render
from pvakit.chapter.formats import installation
from pvakit.chapter.formats.programs import pandoc_path
from pvakit.chapter.fragments import write_conditions

MARKUP = """
# More {.appendix}

See @nte-why, @tbl-cell and @fig-right. The file holds `{python} open("n.txt").read()`.

::: {#nte-why .callout-note}
## Why
Because.
:::

```{python}
#| label: tbl-cell
#| tbl-cap: From a cell
from IPython.display import Markdown

Markdown("| a |\\n|---|\\n| 1 |")
```

::: {#fig-pair layout-ncol=2}
![Left](_fragments/run/fig-risk.png){#fig-left}

![Right](<../basin map.png>){#fig-right fig-alt="A basin"}

Both
:::
"""


def words(page):
    page = lxml.html.fromstring(page.read_text(encoding="utf-8"))
    lxml.etree.strip_elements(page, "script", "style")
    return " ".join(page.text_content().split())


@pytest.fixture
def with_markup(study):
    (study / "n.txt").write_text("42")
    shutil.copy(study / "_fragments/run/fig-risk.png", study.parent / "basin map.png")
    with (study / "chapter.qmd").open("a", encoding="utf-8") as chapter:
        chapter.write("\n{{< include more.qmd >}}\n")
    (study / "more.qmd").write_text(MARKUP, encoding="utf-8-sig")
    return study


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """A script on PATH that plays a Quarto of some version, and no Quarto of pvakit's own."""
    if os.name == "nt":
        pytest.skip("The stand-in is a POSIX script")
    monkeypatch.setattr(installation, "home", lambda: tmp_path / "own" / "quarto")

    def install(version, code=""):
        program = tmp_path / "quarto"
        program.write_text(f'#!/bin/sh\n[ "$1" = --version ] && echo {version} && exit\n{code}\n')
        program.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))

    return install


@pytest.mark.slow
def test_quarto_runs_cells_and_numbers_its_own_kinds(quarto, with_markup, tmp_path):
    render.render_chapter(with_markup, tmp_path, ["html"], "quarto")
    text = words(tmp_path / "chapter.html")
    assert "See Note 1, Table B1 and Figure B1 (b). The file holds 42." in text
    assert "Table B1: From a cell" in text
    assert "Other Formats" not in text


@pytest.mark.slow
def test_a_picture_with_a_space_in_its_name_reaches_the_pdf(quarto, study, tmp_path):
    shutil.copy(study / "_fragments/run/fig-risk.png", study / "basin map.png")
    (study / "chapter.qmd").write_text('![The basin](basin map.png){#fig-map fig-alt="Rivers"}')
    render.render_chapter(study, tmp_path, ["pdf"], "quarto")
    assert re.search(rb"/Subtype ?/Image", (tmp_path / "chapter.pdf").read_bytes())


def test_pandoc_stops_at_each_line_that_needs_quarto(with_markup, tmp_path):
    with pytest.raises(InputError) as caught:
        render.render_chapter(with_markup, tmp_path, ["html"], "pandoc")
    refused = [p.place for p in caught.value.problems if "Pandoc engine cannot" in p.cause]
    assert refused == ["line 4", "line 6", "line 11", "line 19"]


@pytest.mark.slow
def test_plain_quarto_render_settles_conditions_and_leaves_the_build_alone(quarto, study, tmp_path):
    documents = []
    render.render_chapter(study, tmp_path, ["html"], "pandoc", documents)
    write_conditions(study, documents[0].source.verdicts)
    command = [*quarto.command, "render", "--to", "html"]
    subprocess.run(command, cwd=study, check=True, env=os.environ | quarto.environment)
    text = words(study / "_quarto-output" / "chapter.html")
    assert "It is high. It is rare. [Check this claim.]" in text
    assert not (study / "_output").exists()


@pytest.mark.slow
def test_a_users_filter_sees_every_row_of_a_table(quarto, study, tmp_path):
    (study / "up.lua").write_text('function Str(s) return (s.text:gsub("Creek", "Brook")) end')
    project = (study / "_quarto.yml").read_text(encoding="utf-8")
    (study / "_quarto.yml").write_text(project.replace("filters:", "filters:\n  - up.lua"), "utf-8")
    render.render_chapter(study, tmp_path, ["html"], "quarto")
    text = words(tmp_path / "chapter.html")
    assert "Brook 69" in text and "Creek" not in text


def test_quartos_failure_is_passed_on_without_its_stack(study, tmp_path, stand_in):
    stand_in("1.9.1", r"printf 'ERROR: YAML failed\n\nStack trace:\n  at render.js' >&2; exit 1")
    with pytest.raises(PvakitError, match="YAML failed\nTo render without Quarto"):
        render.render_chapter(study, tmp_path, ["html"], "quarto")


def test_an_unknown_variable_fails_before_quarto_can_pass_it(study, tmp_path, stand_in):
    stand_in("1.9.1")
    (study / "chapter.qmd").write_text("{{< var nothing >}}", encoding="utf-8")
    with pytest.raises(InputError, match="line 1: Unknown variable 'nothing'"):
        render.render_chapter(study, tmp_path, ["html"], "quarto")


@pytest.mark.parametrize(("version", "used"), [("1.10.2", True), ("1.7.32", False), ("", False)])
def test_only_a_new_enough_quarto_on_path_is_chosen(study, stand_in, monkeypatch, version, used):
    stand_in(version)
    monkeypatch.delenv("PVAKIT_ENGINE")
    assert bool(render.choose_engine(study)) == used
    if not version:
        with pytest.raises(InputError, match="pvakit install-quarto"):
            render.choose_engine(study, "quarto")


def test_a_failed_install_says_so_in_one_line_and_is_not_used(stand_in, tmp_path, monkeypatch):
    stand_in("")
    (installation.home() / "bin").mkdir(parents=True)  # as an interrupted install leaves it
    missing = tmp_path / ("far" * 60) / "conda-forge"  # the cause comes after a long address
    (tmp_path / "condarc").write_text(f"channels: [{missing.as_uri()}]")
    monkeypatch.setenv("CONDARC", str(tmp_path / "condarc"))
    with pytest.raises(PvakitError, match=r"\AQuarto could not .*far/conda-forge.*quarto.org.\Z"):
        render.install_quarto()
    assert render.find_quarto() is None


def test_a_download_that_stands_still_is_given_up(stand_in, tmp_path, monkeypatch):
    stand_in("")
    monkeypatch.setattr(installation, "PATIENCE", 0.3)
    monkeypatch.setenv("CONDARC", str(tmp_path / "condarc"))
    with socket.create_server(("127.0.0.1", 0)) as silent:
        address = f"http://127.0.0.1:{silent.getsockname()[1]}/conda-forge"
        (tmp_path / "condarc").write_text(f"channels: [{address}]")
        with pytest.raises(PvakitError, match="nothing arrived for 0.3 seconds"):
            render.install_quarto()


def test_a_slow_download_is_waited_for(tmp_path, monkeypatch):
    async def trickle(prefix, _):
        prefix.mkdir()
        for size in range(1, 30):
            (prefix / "part").write_bytes(b"x" * size)
            await asyncio.sleep(0.01)

    monkeypatch.setattr(installation, "PATIENCE", 0.1)
    monkeypatch.setattr(installation, "_download", trickle)
    installation._fetch(tmp_path / "own")
    assert (tmp_path / "own" / "pvakit-complete").is_file()


@pytest.fixture
def field_office(tmp_path, monkeypatch):
    """pvakit's own Quarto as Windows lays it out, with empty files for its programs."""
    prefix = tmp_path / "Field Office R&D" / "quarto"
    names = "bin/deno.exe bin/pandoc.exe bin/esbuild.exe bin/typst.exe bin/sass.exe bin/quarto.js"
    for name in [*names.split(), "bin/quarto.cmd", "share/quarto/version", "../pvakit-complete"]:
        path = Path(os.path.normpath(prefix / "Library" / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("1.9.38" * name.endswith("version"))
    monkeypatch.setattr(installation, "home", lambda: prefix)
    monkeypatch.setattr(installation, "_on_path", lambda: None)
    monkeypatch.setattr(installation, "_download", None)  # a second download would fail
    monkeypatch.delenv("PVAKIT_ENGINE")
    return prefix / "Library" / "bin"


def test_quarto_is_started_through_deno_and_not_its_batch_file(field_office):
    shutil.copy(pandoc_path(), field_office / "deno.exe")  # any program that knows --version
    found = render.find_quarto()
    assert found.version == (1, 9, 38)
    assert found.command[0] == str(field_office / "deno.exe")
    assert found.command[-1] == str(field_office / "quarto.js")
    assert found.environment["QUARTO_BIN_PATH"] == str(field_office)


def test_deno_is_given_the_options_of_quartos_own_launcher(quarto):
    launcher = Path(quarto.command[-1]).with_suffix("")
    if len(quarto.command) == 1 or not launcher.is_file():
        pytest.skip("This is not conda-forge's Quarto, with its POSIX launcher")
    options = re.findall(r"--[\w-]+", " ".join(quarto.command[1:-1]))
    assert options and {*options} <= {*re.findall(r"--[\w-]+", launcher.read_text())}


def test_pandoc_stands_in_for_a_quarto_that_cannot_start(field_office, tmp_path):
    with pytest.warns(UserWarning, match="Field Office R&D.* cannot start"):
        assert render.choose_engine(tmp_path) is None
    for action in (render.install_quarto, lambda: render.choose_engine(tmp_path, "quarto")):
        with pytest.raises(PvakitError, match="cannot start.*install-quarto --force"):
            action()


@pytest.mark.parametrize(
    "settings",
    [
        {"channel_alias": "https://mirror.example/conda/"},
        {"custom_channels": {"conda-forge": "https://mirror.example/conda"}},
        {"mirrored_channels": {"conda-forge": ["https://mirror.example/conda/conda-forge"]}},
        {"channels": ["defaults", "https://mirror.example/conda/conda-forge"]},
    ],
)
def test_the_users_mirror_of_conda_forge_is_used(settings):
    assert installation.channel(settings) == "https://mirror.example/conda/conda-forge"
    assert installation.channel({"channels": ["defaults"]}) == "conda-forge"
