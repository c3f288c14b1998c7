import openpyxl
import pandas as pd

from pvakit.chapter import formats as render
from pvakit.tables import write_csv


def test_numbers_are_numbers_and_text_is_never_a_formula(tmp_path):
    frame = pd.DataFrame(
        {
            "population": ["=SUM(1)", "@Mill & Béar", "7"],
            "year": [1998, 1999, 2000],
            "value": [0.123456789, -1e-05, None],
            "site": ["007", "#N/A", "-x"],
            "note": ["<r>&</r>", "a", "b"],
        }
    )
    write_csv(frame, tmp_path / "a.csv")
    render.write_workbook({"results": tmp_path / "a.csv"}, tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["results"]
    assert list(sheet.values) == [
        ("population", "year", "value", "site", "note"),
        ("=SUM(1)", 1998, 0.123456789, "007", "<r>&</r>"),
        ("@Mill & Béar", 1999, -1e-05, "#N/A", "a"),
        ("7", 2000, None, "-x", "b"),
    ]
    assert {cell.data_type for cell in sheet["A"] + sheet["D"]} == {"s"}
    assert (sheet["B2"].number_format, sheet.freeze_panes, sheet["A1"].font.b) == ("0", "A2", True)


def test_awkward_table_names_get_distinct_linked_sheets(tmp_path):
    (tmp_path / "a.csv").write_text("a\n1\n", encoding="utf-8")
    names = ["Elochoman/Skamokawa", "contents", "x" * 40, "x" * 41]
    render.write_workbook(dict.fromkeys(names, tmp_path / "a.csv"), tmp_path / "a.xlsx")
    contents, *sheets = openpyxl.load_workbook(tmp_path / "a.xlsx")
    titles = [sheet.title for sheet in sheets]
    assert titles == ["Elochoman-Skamokawa", "contents 2", "x" * 31, "x" * 27 + " 2"]
    links = [(cell.value, cell.hyperlink.location) for cell in contents["A"][1:]]
    assert links == [(name, f"'{title}'!A1") for name, title in zip(names, titles, strict=True)]
