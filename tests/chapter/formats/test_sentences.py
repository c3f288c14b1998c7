from pvakit.chapter import formats as render


def test_sentences_that_cite_variables_are_found_with_their_lines(tmp_path):
    (tmp_path / "chapter.qmd").write_text(
        "# Findings\n\n"
        "No number here. McElhany et al. (2006) put it at {{< var a.x >}}, i.e. 0.5 or\n"
        "{{< var a.y >}}. {{< var a.x >}} again! <!-- {{< var a.z >}} --> `{{< var a.z >}}`\n\n"
        "{{< include part.qmd >}}\n",
        encoding="utf-8",
    )
    (tmp_path / "part.qmd").write_text("- One\n- **Two.** It is {{< var b >}}\n- 3", "utf-8-sig")
    first = "McElhany et al. (2006) put it at {{< var a.x >}}, i.e. 0.5 or {{< var a.y >}}."
    assert [tuple(entry.values()) for entry in render.cited_sentences(tmp_path)] == [
        ("chapter.qmd", 3, first, ["a.x", "a.y"]),
        ("chapter.qmd", 4, "{{< var a.x >}} again!", ["a.x"]),
        ("part.qmd", 2, "It is {{< var b >}}", ["b"]),
    ]


def test_a_name_that_ends_in_a_stop_ends_its_sentence(tmp_path):
    (tmp_path / "_variables.yml").write_text("r: {a: Alsea R., b: Elk, c: ''}", encoding="utf-8")
    prose = 'In {{< var r.a >}}[, too]{when="r.c"}. In {{< var r.b >}}. See {{< var r.a >}}.csv'
    (tmp_path / "chapter.qmd").write_text(prose, encoding="utf-8")
    render.render_chapter(tmp_path, tmp_path, ["html"], "pandoc")
    page = (tmp_path / "chapter.html").read_text(encoding="utf-8")
    assert "In Alsea R. In Elk. See Alsea R..csv" in page
