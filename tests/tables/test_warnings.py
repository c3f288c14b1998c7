import openpyxl
import pytest

from pvakit.errors import PvakitWarning
from pvakit.tables import check_together, read_table
from pvakit.tables.checks.quality import near_twins


def series(name, values):
    return "".join(f"{name},{2000 + i},{value}\n" for i, value in enumerate(values))


HEADER = "population,year,spawners\n"
STEADY = [100, 140, 90, 200, 60, 120, 300, 80, 110, 150]


def test_a_sound_table_draws_no_comment(read):
    assert read(HEADER + series("Elk", STEADY)).problems == []


def test_gaps_and_short_series(read):
    said = read(HEADER + series("Elk", [5, "", "NA", 6])).said("warning")
    assert "'Elk' has no spawners for 2001-2002" in said
    assert "Short series" in said and "'Elk' (2)" in said


def test_a_count_in_the_wrong_units_is_an_outlier(read):
    said = read(HEADER + series("Elk", [*STEADY, 120000])).said("warning")
    assert "row 12: 'Elk' has an outlier in 2010" in said


@pytest.mark.parametrize(
    ("first", "second", "near"),
    [
        ("Scott", "scott", True),
        ("Scott R.", "Scott River", True),
        ("Scott", "Scott River", True),
        ("Scott River", "Scott", True),
        ("Rogue", "Rouge", True),
        ("Shasta", "Shata", True),
        ("Salmon Ck.", "Salmon R.", False),
        ("N Umpqua R.", "S Umpqua R.", False),
        ("North Fork Toutle", "South Fork Toutle", False),
        ("Generic A", "Generic B", False),
        ("Reach 10001", "Reach 10002", False),
    ],
)
def test_near_duplicate_names(read, first, second, near):
    assert bool(list(near_twins([first, second]))) == near
    said = read(HEADER + series(first, STEADY) + series(second, STEADY)).said("warning")
    assert ("near-duplicate" in said) == near


def test_an_unread_column_that_may_matter(read):
    assert "'Ocean ER' was not read" in read("year,spawners,Ocean ER\n2001,5,0.1\n").said("warning")


def test_read_table_passes_warnings_and_notices_on(tmp_path, caplog):
    path = tmp_path / "elk.csv"
    path.write_text("Year,Escapement\n2001,5\n", encoding="utf-8")
    with pytest.warns(PvakitWarning, match="Short series"):
        read_table(path, "escapement")
    assert "'Escapement' as spawners" in caplog.text


def test_unknown_population_names(read):
    parameters = "population,curve,productivity,neq,crt,variance\nRogue,ricker,2,9,1,1\n"
    tables = {
        "populations": read(parameters, "populations").frame,
        "escapement": read(HEADER + "Rogue,2001,5\nRouge,2002,5\nElk,2001,5\n").frame,
    }
    slip, unlisted = check_together(tables, {"escapement": "e.csv"})
    assert (slip.severity, slip.file, slip.place, slip.fix) == (
        "error",
        "e.csv",
        "row 3",
        "Did you mean 'Rogue'?",
    )
    assert unlisted.severity == "warning" and "'Elk'" in unlisted.cause


DOUBTS = {
    "two reaches": ("reach,year,spawners\nup,2001,5\ndown,2001,5\n", "except in 'reach'"),
    "places in other years": (
        "Unit,year,spawners\nA,2001,5\nA,2002,5\nB,2003,9\nB,2004,9\n", '"population=Unit"'),
    "a blank hatchery count": ("year,wild,hatchery\n2001,5,1\n2002,5,\n", "row 3: Only the wild"),
    "returns to a hatchery": ("year,Wild,Hatchery returns\n2001,5,900\n", "entered a hatchery"),
    "rates by brood": ("brood year,spawners,ER\n2001,5,0.2\n", "that brood's offspring"),
    "one small percentage": ("year,spawners,ER %\n2001,5,9\n2002,5,8\n2003,5,0.2\n", "below 1%"),
    "a place or a measurement": ("Year,A,B,Dead Horse\n2001,1,2,9\n", "Took 'Dead Horse' for"),
    "shared pHOS": ("Year,A,B,pHOS\n2001,1,2,0.5\n", "applied to every population"),
    "thousands in a footnote": ("year,spawners\n2001,150\nNote: in thousands\n", "scaled"),
    "unlabelled thousands": ("year,spawners\n2001,1.5\n2002,6.2\n", "are fractions"),
}  # fmt: skip


@pytest.mark.parametrize("case", DOUBTS)
def test_a_doubtful_reading_is_queried(read, case):
    content, expected = DOUBTS[case]
    outcome = read(content)
    assert outcome.rows() and expected in outcome.said("warning")


def test_hidden_rows_are_read_and_named(read):
    book = openpyxl.Workbook()
    for row in (["year", "spawners"], [2001, 5], [2002, 6]):
        book.active.append(row)
    book.active.row_dimensions[3].hidden = True
    outcome = read(book)
    assert len(outcome.rows()) == 2 and "row 3: Hidden rows" in outcome.said("warning")
