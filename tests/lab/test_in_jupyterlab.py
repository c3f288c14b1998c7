"""The walk-through in a real browser. A picture of each step is left in pytest's folder."""

import re
import shutil

import nbformat
import pandas as pd
import pytest

import pvakit as pk
from tests.lab.browser import ROOT, command, enter, lab_page, run_all

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on PATH")
EXAMPLES = ROOT / "docs" / "examples"
SENTENCE = 'Risk is {{< var this.risk >}} (@tbl-rates)[, which is high]{when="risk > 20%"}.'
CODE = (
    "import pvakit as pk\nrisk = globals().get('risk', 0) + 0.13\npk.values(risk=pk.percent(risk))"
)


def test_from_a_spreadsheet_to_a_chapter_with_no_terminal(tmp_path):
    from playwright.sync_api import expect

    workspace, sheet = tmp_path / "new folder é", tmp_path / "Freshwater.xlsx"
    study_file = workspace / "reports" / "freshwater" / "study.yml"
    pd.read_csv(EXAMPLES / "freshwater.csv").to_excel(sheet, index=False)

    def step(name):
        cell = page.locator(".jp-CodeCell", has_text=f"start.{name}")
        page.evaluate(
            """(name) => { const { content } = jupyterapp.shell.currentWidget;
            const has = (cell) => cell.model.sharedModel.getSource().endsWith(name);
            return content.scrollToItem(content.widgets.findIndex(has), "center") }""",
            f"start.{name}",
        )
        return cell.locator(".jp-OutputArea").first

    def picture(name, part):
        part.scroll_into_view_if_needed()
        page.screenshot(path=tmp_path / f"{name}.png")

    def choose(part, button, file):
        with page.expect_file_chooser() as chooser:
            part.get_by_role("button", name=button).click()
        chooser.value.set_files(file)

    with lab_page(workspace, tmp_path) as page:
        run_all(page)
        part = step("choose")
        choose(part, "Choose a spreadsheet", sheet)
        expect(part.locator("table")).to_contain_text(re.compile("Freshwater.*2000.*2017", re.S))
        expect(part.locator(".vega-embed").first).to_be_visible()
        picture("1-read", part)
        assert not (workspace / "reports").exists()
        part.get_by_role("button", name="Make the study").click()
        expect(part).to_contain_text("Made the study")

        part = step("look")
        expect(part).to_contain_text("Constant 20%")
        picture("2-study", part)

        part = step("add_year")
        choose(part, "Choose the new spreadsheet", EXAMPLES / "freshwater-new.csv")
        expect(part).to_contain_text("was read as escapement")
        part.get_by_role("button", name="Update the study").click()
        expect(part).to_contain_text(re.compile("Added .* 2018-2019"))
        picture("3-year", part)

        part = step("try_rule")
        part.get_by_role("button", name="Pin this rule").click()
        part.get_by_label("Rule", exact=True).select_option("New abundance rule")
        enter(part, "Points", "[[300, 5], [900, 0.2]]")
        expect(part.get_by_role("alert")).to_contain_text("points")
        expect(part.locator(".vega-embed")).to_have_count(0)
        enter(part, "Points", "[[300, 0.05], [900, 0.2]]")
        expect(part.locator("table")).to_contain_text(re.compile("Edited from.*Constant 10%"))
        expect(part.locator(".vega-embed canvas")).to_be_visible()
        enter(part, "Name for the rule", "gentle")
        part.get_by_role("button", name="Add to study").click()
        expect(part).to_contain_text("+  gentle:")
        picture("4-rule", part)
        assert pk.load_study(study_file).rules("Freshwater")["gentle"].points[1] == (900, 0.2)

        part = step("build")
        for name in ("Word", "PDF"):
            part.get_by_label(name).uncheck()
        part.get_by_role("button", name="Build the chapter").click()
        expect(part.locator("iframe, [role=alert]")).to_have_attribute("title", "The chapter")
        chapter = part.frame_locator("iframe").locator("body")
        expect(chapter).to_contain_text("Abundance-based, 5% to 20%")
        expect(chapter).to_contain_text("2019")
        picture("5-chapter", part)
        expect(step("changes")).to_contain_text("first build")

        step("build").get_by_role("link", name="chapter.qmd").click()
        editor = page.locator(".jp-FileEditor .cm-content")
        expect(editor).to_have_attribute("data-language", "markdown")
        picture("6-text", editor)

        cells = [nbformat.v4.new_markdown_cell(SENTENCE), nbformat.v4.new_code_cell(CODE)]
        kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
        nbformat.write(
            nbformat.v4.new_notebook(cells=cells, metadata=kernel), workspace / "a.ipynb"
        )
        command(page, "docmanager:open", path="a.ipynb")
        prose = page.locator(".jp-MarkdownCell:visible")
        expect(prose).to_contain_text("Run the notebook")
        for shown in ("13% (Table “rates”).", "26% (Table “rates”), which is high."):
            run_all(page)
            expect(prose.locator(".jp-MarkdownOutput")).to_have_text(f"Risk is {shown}")
        picture("7-sentence", prose)
        prose.dblclick()
        expect(prose.locator(".cm-content")).to_have_text(SENTENCE)
