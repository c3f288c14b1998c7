"""What fails a build, and what only looks as if it should."""

import docx
import pytest

from pvakit import InputError
from pvakit.chapter import formats as render
from pvakit.chapter.formats.document import read_documents

# A line of an included file: (cause, fix).
FAULTS = {
    "{{< var run.rsk >}}": ("Unknown variable 'run.rsk'", "'run.risk'"),
    "See @fig-rsk.": ("Nothing has the label 'fig-rsk'", "'fig-risk'"),
    "As in [@riker1954, p. 3].": ("citation 'riker1954'", "'ricker1954'"),
    "{{< include _fragments/run/fig-rsk.qmd >}}": ("to include", "'_fragments/run/fig-risk.qmd'"),
    "{{< include _fragments/run/indx.qmd >}}": ("to include", "'_fragments/run/index.qmd'"),
    "![x](_fragments/run/fig-rsk.png)": ("no image", "'_fragments/run/fig-risk.png'"),
    "![x](http://127.0.0.1/map.png)": ("offline", "study folder"),
    "# Again {#sec-model}": ("'sec-model' is used 2 times", "its own label"),
    "{{< include notes.qmd >}}": ("includes itself", "Remove"),
    "Text {{< include chapter.qmd >}}": ("cannot be read", "alone on its line"),
    "{{ var run.risk }}": ("malformed", "{{< var name >}}"),
    "{{< var run.risk }}": ("malformed", "{{< var name >}}"),
    "{< var run.risk >}": ("'{< var run.risk >}' is malformed", "{{< var name >}}"),
    "It is {{run.risk}}.": ("'{{run.risk}}' is malformed", "{{< var name >}}"),
    "It is {this.risk}.": ("malformed", "{{< var name >}}"),
    "{< include chapter.qmd >}": ("malformed", "{{< var name >}}"),
    "{{< vra run.risk >}}": ("not supported", "'var'"),
    "$a = {{< var run.count >}}$": ("inside math", "Close the $"),
    r"$\frak{a}{\nosuch$ and $\nosuch b$": ("cannot be typeset", "braces"),
    "# Plain {#sec-plain .unnumbered}\n\nSee @sec-plain.": ("has no number", "(#sec-plain)"),
    "[there](#sec-modle)": ("leads nowhere", "'sec-model'"),
    "A caption {#tbl-adrift} in prose.": ("not attached", "table caption"),
    "[@tbl-long; @ricker1954]": ("run together", "own brackets"),
    "@eq-curve [@ricker1954]": ("run together", "a word or a comma"),
}


def add_notes(study, text, encoding="utf-8", newline="\n"):
    (study / "notes.qmd").write_text(text, encoding=encoding, newline=newline)
    with (study / "chapter.qmd").open("a", encoding="utf-8") as chapter:
        chapter.write("\n{{< include notes.qmd >}}\n")


def test_every_fault_is_reported_at_once_with_file_line_and_fix(study, tmp_path):
    add_notes(study, "\n\n".join(FAULTS) + "\n", "utf-8-sig", "\r\n")
    with pytest.raises(InputError) as caught:
        render.render_chapter(study, tmp_path, engine="pandoc")
    found = {p.place: p for p in caught.value.problems if p.file == str(study / "notes.qmd")}
    line = -1
    for text, (cause, fix) in FAULTS.items():
        line += 2 + text.count("\n")
        problem = found.pop(f"line {line}")
        assert cause in problem.cause and fix in problem.fix, text
    assert not found
    assert not list(tmp_path.glob("chapter.*"))


@pytest.mark.slow
def test_code_comments_addresses_and_escapes_are_not_faults(study, tmp_path):
    add_notes(
        study,
        "# Notes {#sec-notes}\n\n"
        "Mail a.b@example.org, \\@noone or <c@example.org>. `@fig-no {{< var no >}}` costs $5 or\n"
        "$6 in {{< var run.count >}} shops. \\{#fig-risk} and {{{< var shown >}}}.\n\n"
        "<!-- @fig-no {{< var no >}} ![](no.png)\n\n{{< include no.qmd >}}\n-->\n\n"
        "```\n@tbl-no {#fig-risk}\n```\n\n    @indented\n\n"
        "{{< var run.count >}}. is no list. (@) is one. See @Fig-risk's bar and @sec-notes.\n",
        "utf-8-sig",
        "\r\n",
    )
    render.render_chapter(study, tmp_path, ["docx"], "pandoc")
    text = " ".join(p.text for p in docx.Document(tmp_path / "chapter.docx").paragraphs)
    for expected in ("$6 in 13 shops", "{{< var shown >}}", "13. is no list", "Appendix\xa0B."):
        assert expected in text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("chapter.qmd", "One\nSkamokawa caf\xe9".encode("cp1252"), "line 2: .*UTF-8"),
        ("chapter.qmd", b"---\ntitle: a\nsubtitle: b: c\n---\n", r"qmd, line 3: .*YAML"),
        ("chapter.qmd", None, "chapter.qmd: Cannot read"),
        ("_quarto.yml", b"- a", "_quarto.yml: Expected"),
        ("references.bib", None, "_quarto.yml, bibliography: There is no 'references.bib'"),
        ("references.bib", b"@book{a, title={open", "references.bib"),
    ],
)
def test_an_unreadable_file_is_named(study, tmp_path, name, content, message):
    (study / name).unlink()
    if content:
        (study / name).write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_documents(study, tmp_path, ["html"])


def test_unknown_format_or_engine_gets_a_suggestion(study, tmp_path):
    with pytest.raises(InputError, match="Did you mean 'docx'"):
        render.render_chapter(study, tmp_path, ["doc"])
    with pytest.raises(InputError, match="Did you mean 'quarto'"):
        render.render_chapter(study, tmp_path, ["docx"], "quatro")
