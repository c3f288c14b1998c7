import io
import zipfile

import openpyxl
import pytest

from pvakit.tables import check_table, limits
from pvakit.tables.files import workbook

TEXT = "year,spawners\n" + "".join(f"{1900 + i},5\n" for i in range(50))
BOOK = {"S": [["year", "spawners"], *([1900 + i, 5] for i in range(50))]}


@pytest.mark.parametrize("content", [TEXT, BOOK], ids=["csv", "xlsx"])
@pytest.mark.parametrize(
    ("limit", "value", "word"),
    [
        ("MAX_BYTES", 100, "bytes"),
        ("MAX_ROWS", 50, "rows"),
        ("MAX_CELLS", 60, "cells"),
        ("MAX_COLUMNS", 1, "columns"),
    ],
)
def test_each_limit_refuses(read, monkeypatch, content, limit, value, word):
    assert len(read(content).rows()) == 50
    monkeypatch.setattr(limits, limit, value)
    workbook._read_sheet.cache_clear()
    assert f"limit of {value} {word}" in read(content).errors


def test_a_wide_table_is_limited_by_what_it_unfolds_to(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 5)
    assert "population-years" in read("year,A,B\n2001,1,2\n2002,1,2\n2003,1,2\n").errors


def repacked(change):
    book, saved, result = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for row in BOOK["S"]:
        book.active.append(row)
    book.save(saved)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(result, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return result.getvalue()


def test_small_workbook_that_unpacks_to_a_huge_one(read):
    bomb = repacked(lambda xml: xml + b" " * 20_000_000)
    assert len(bomb) < 50_000
    assert "when unpacked" in read(bomb).errors


def test_workbook_with_xml_entities(read):
    declared = repacked(
        lambda xml: b'<!DOCTYPE a [<!ENTITY e "1">]>' + xml[xml.index(b"<worksheet") :]
    )
    assert "damaged" in read(declared).errors


def test_workbook_that_understates_its_size_is_read_whole(read):
    assert len(read(repacked(lambda xml: xml.replace(b"A1:B51", b"A1:A2"))).rows()) == 50


def test_schema_with_expanding_aliases(tmp_path):
    levels = "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12))
    (tmp_path / "bomb.yml").write_text(f"a0: &a0 [x]\n{levels}", encoding="utf-8")
    _, problems = check_table("any.csv", "bomb", schema_folders=[tmp_path])
    assert "expands to over 100,000" in problems[0].cause
