"""The start page in a real browser. A picture of each screen is left in pytest's folder.

One JupyterLab serves every test. Its study has one notebook and few iterations, to be quick.
"""

import base64
import re
import shutil
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pytest
from playwright.sync_api import expect

import pvakit as pk
from tests.lab.browser import ROOT, command, enter, lab_page, run_all

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on PATH"),
]
EXAMPLES = ROOT / "docs" / "examples"
#: The place of the first cell in the open notebook that has these words, once it is in view.
SCROLL = """async (words) => { const { content } = jupyterapp.shell.currentWidget;
  const index = content.widgets.findIndex((x) => x.model.sharedModel.getSource().includes(words));
  await content.scrollToItem(index, "start"); return index }"""
#: Whether the open tab's viewer was last given this file.
PDF = """(bytes) =>
  jupyterapp.shell.currentWidget.content.renderer._base64.replace(/\\s/g, "") === bytes"""


@dataclass
class Lab:
    page: Any
    home: Path

    @property
    def study(self):
        return self.home / "new folder é" / "reports" / "freshwater" / "study.yml"

    @property
    def tab(self):
        return self.page.locator(
            f"[id='{self.page.evaluate('jupyterapp.shell.currentWidget.id')}']"
        )

    def cell(self, words):
        index = self.page.evaluate(SCROLL, words)
        return self.tab.locator(f".jp-Cell[data-windowed-list-index='{index}']")

    def open(self, path):
        command(self.page, "docmanager:open", path=path)
        self.wait_for_tab(Path(path).name)

    def wait_for_tab(self, name):
        script = "(name) => jupyterapp.shell.currentWidget?.title.label === name"
        self.page.wait_for_function(script, arg=name)

    def step(self, name):
        self.open("notebooks/start.ipynb")
        return self.cell(f"start.{name}").locator(".jp-OutputArea").first

    def picture(self, name):
        self.page.screenshot(path=self.home / f"{name}.png")

    def choose(self, part, button, file):
        with self.page.expect_file_chooser() as chooser:
            part.get_by_role("button", name=button).click()
        chooser.value.set_files(file)

    def build(self, others=True, outcome="The chapter is built"):
        part = self.step("build")
        for name in ("Word", "PDF"):
            part.get_by_label(name, exact=True).set_checked(others)
        self.page.wait_for_timeout(1000)  # or it would be taken for a double click
        part.get_by_role("button", name="Build the chapter").click()
        expect(part).to_contain_text("Working")
        expect(part.get_by_role("button", name="Build the chapter")).to_be_enabled()
        expect(part).not_to_contain_text("Working")
        assert outcome in part.inner_text()
        return part


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A study that was made on the page from a workbook, and built."""
    home = tmp_path_factory.mktemp("lab")
    pd.read_csv(EXAMPLES / "freshwater.csv").to_excel(home / "Freshwater.xlsx", index=False)
    with lab_page(home / "new folder é", home) as page:
        lab = Lab(page, home)
        run_all(page)
        part = lab.step("choose")
        lab.choose(part, "Choose a spreadsheet", home / "Freshwater.xlsx")
        expect(part.locator("table")).to_contain_text(re.compile("Freshwater.*2000.*2017", re.S))
        expect(part.locator(".vega-embed").first).to_be_visible()
        lab.picture("read")
        assert not lab.study.exists()
        part.get_by_role("button", name="Make the study").dblclick()
        expect(lab.step("look")).to_contain_text("ASSUMED")
        lab.picture("study")
        expect(lab.step("choose")).to_contain_text("Made the study")
        text = lab.study.read_text("utf-8").replace("iterations: 10000", "iterations: 200")
        lab.study.write_text(text.partition("\nnotebooks:")[0] + "\nnotebooks: {}\n", "utf-8")
        lab.study.with_name("chapter.qmd").unlink()
        lab.build()
        lab.picture("built")
        yield lab


def check_frame(part, words):
    """The framed chapter's links lead within it. A frame may not open other files."""
    body = part.frame_locator("iframe").locator("body")
    expect(body).to_contain_text(words)
    assert not body.locator("a[href^='chapter.']:visible").count()
    body.get_by_role("link", name="Table A1").first.click()
    expect(body.locator(":target")).to_contain_text(words)


def follow_links(lab, words):
    """Click every link of the build step. Each form of the chapter must have these words."""
    names = lab.step("build").get_by_role("link").all_inner_texts()
    assert {*names} == {*(f"chapter.{x}" for x in ("qmd", "html", "docx", "pdf")), "tables.xlsx"}
    check_frame(lab.step("build"), words)
    for name in names:
        link, file = lab.step("build").get_by_role("link", name=name), lab.study.parent / "_output"
        if name.endswith("x"):
            with lab.page.expect_download() as download:
                link.click()
            assert download.value.path().read_bytes() == (file / name).read_bytes()
            continue
        link.click()
        lab.wait_for_tab(name)
        if name == "chapter.html":
            check_frame(lab.tab, words)
        elif name == "chapter.pdf":
            lab.page.wait_for_function(
                PDF, arg=base64.b64encode((file / name).read_bytes()).decode()
            )
        else:
            expect(lab.tab.locator(".cm-content")).to_have_attribute("data-language", "markdown")
        lab.picture(name)
    with zipfile.ZipFile(file / "chapter.docx") as word:
        assert words in re.sub("<[^>]+>", "", word.read("word/document.xml").decode())
    expect(lab.page.locator(".jp-Dialog")).to_have_count(0)


def test_every_link_gives_the_latest_chapter(lab):
    follow_links(lab, "Constant 20%")
    part = lab.step("try_rule")
    enter(part, "Rate", "25%")
    enter(part, "Label in the chapter", "A quarter of the run")
    expect(part.locator("table")).to_contain_text("A quarter of the run")
    part.get_by_role("button", name="Add to study").dblclick()
    expect(part).to_contain_text(re.compile("Written to.*rate: 0.25", re.S))
    lab.picture("rule")
    expect(lab.step("build")).to_contain_text("may be older")
    assert "may be older" not in lab.build().inner_text()
    expect(lab.step("try_rule")).not_to_contain_text("Nothing was written")
    follow_links(lab, "A quarter of the run")  # in the tabs that are still open
    expect(lab.step("changes").locator("table")).to_contain_text("A quarter of the run")
    lab.picture("changes")
    lab.open("reports/freshwater/_output/tables.xlsx")
    with lab.page.expect_download():
        lab.tab.get_by_role("link", name="Download tables.xlsx").click()


def test_an_update_is_previewed_and_undone(lab):
    def last_year():
        return pk.load_study(lab.study).table("escapement")["year"].max()

    part = lab.step("add_year")
    lab.choose(part, "Choose the new spreadsheet", EXAMPLES / "freshwater-new.csv")
    expect(part).to_contain_text(re.compile("This is a preview.*2019", re.S))
    expect(part.locator(".vega-embed").first).to_be_visible()
    lab.picture("preview")
    assert last_year() == 2017
    part.get_by_role("button", name="Update the study").click()
    expect(lab.step("look")).to_contain_text("2000 to 2019")
    lab.step("add_year").get_by_role("button", name="Undo").click()
    expect(lab.step("look")).to_contain_text("2000 to 2017")
    expect(lab.step("add_year")).not_to_contain_text("Working")
    lab.picture("undone")
    assert last_year() == 2017


def test_an_edited_axis_and_sentence_reach_the_chapter(lab):
    page, part = lab.page, lab.step("build")
    enter(part, "Find a number to cite", "constant-freshwater.crt")
    for _ in range(20):  # the list may be redrawn, and the clipboard is written after the click
        part.locator(".pvakit-copy").first.click()
        page.wait_for_timeout(250)
        if name := page.evaluate("navigator.clipboard.readText()"):
            break
    assert name == "{{< var constant-freshwater.crt >}}"
    lab.picture("names")

    lab.open("notebooks/constant.ipynb")
    run_all(page)
    figure = lab.cell('title="Exploitation rate"')
    expect(figure.locator(".pvakit-place")).to_contain_text("In the freshwater chapter.")
    editor = figure.locator(".cm-content")
    editor.fill(editor.inner_text().replace("Exploitation rate", "Share of the run killed"))
    prose = lab.cell("# Constant exploitation rates")
    expect(prose.locator(".pvakit-place")).to_contain_text("Not in the freshwater chapter.")
    prose.get_by_role("button", name="Put it in").click()
    expect(prose.locator(".pvakit-place")).to_contain_text("In the freshwater chapter.")
    prose.locator(".jp-MarkdownOutput").dblclick()
    prose.locator(".cm-content").fill("We hold to {{< var this.crt >}} fish, yes " + name + ".")
    command(page, "notebook:run-cell")
    crt = pk.count(pk.load_study(lab.study).population("Freshwater").crt)
    expect(lab.cell("We hold to")).to_contain_text(f"We hold to {crt} fish")
    lab.picture("notebook")
    command(page, "docmanager:save")

    lab.open("reports/freshwater/_output/chapter.pdf")
    part = lab.build(others=False)
    expect(part.get_by_role("link", name="chapter-out-of-date.docx")).to_be_visible()
    expect(page.get_by_role("tab", name="chapter.pdf")).to_have_count(0)
    chapter = part.frame_locator("iframe").locator("body")
    expect(chapter).to_contain_text(f"We hold to {crt} fish, yes {crt}.")
    expect(chapter.locator("svg", has_text="Share of the run killed").first).to_be_attached()


def test_the_chapter_outlasts_a_failed_build_and_a_restart(lab):
    text = lab.study.read_text("utf-8")
    lab.study.write_text(text.replace("rate: 0.2}", "rate: 20}"), "utf-8")
    try:
        part = lab.build(outcome="rules.er-20.rate")
        expect(part.get_by_role("link", name="chapter.html")).to_be_visible()
        lab.picture("failed")
    finally:
        lab.study.write_text(text, "utf-8")
    command(lab.page, "apputils:change-theme", theme="JupyterLab Dark")
    lab.page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    run_all(lab.page)
    expect(lab.step("build")).not_to_contain_text("rules.er-20.rate")
    expect(lab.step("build").frame_locator("iframe").locator("body")).to_contain_text("Freshwater")
    expect(lab.step("try_rule").locator(".vega-embed canvas")).to_be_visible()
    lab.picture("dark")
