"""Each way of saving or typing a table gives the same result as a clean file."""

import codecs

import openpyxl
import pytest

COLUMNS = ("population", "year", "spawners", "phos")
ROWS = [
    ("Rivière", 2001, 1622, 0.25),
    ("Rivière", 2002, 0, None),
    ("Mill & Bear", 2001, 80, 0.125),
    ("Mill & Bear", 2002, 400, 0),
]
HEADER = "population,year,spawners,phos\n"
BODY = (
    "Rivière,2001,1622,0.25\nRivière,2002,0,\nMill & Bear,2001,80,0.125\nMill & Bear,2002,400,0\n"
)
CLEAN = HEADER + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "utf-8 with a mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decomposed accent": CLEAN.replace("è", "e\u0300", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and thousands": EUROPEAN.replace("1622", "1.622"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "thousands": CLEAN.replace("1622", '"1,622"'),
    "thousands between tabs": CLEAN.replace(",", "\t").replace("1622", "1,622"),
    "thousands with a space": CLEAN.replace("1622", "1\u00a0622"),
    "a percent beside proportions": CLEAN.replace("0.125", "12.5%"),
    "percents by header": CLEAN.replace("phos", "pHOS (%)")
    .replace("0.25", "25")
    .replace("0.125", "12.5"),
    "a row of units": HEADER + ",,(fish),%\n" + BODY.replace("0.25", "25").replace("0.125", "12.5"),
    **{
        f"missing as {m}": CLEAN.replace("2002,0,", f"2002,0,{m}")
        for m in ("NA", "--", "-99", "n/a")
    },
    "padding": CLEAN.replace(",", " , "),
    "titles": "Coho counts, by year\nYear:,2019\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "footnotes": CLEAN + "\n* Partial count\nSource: ODFW, 2019\n1,The weir flooded,,\n",
    "a footnote that looks like data": CLEAN + "Not surveyed in 2003, 2004, 2005\n",
    "a comment": CLEAN.replace("Mill", "# from here on, by redd counts\nMill", 1),
    "extra columns": "".join(f"{i},{line},seen\n" for i, line in enumerate(CLEAN.splitlines())),
    "total rows": CLEAN + "Total,2001,1702,\nRivière,Average,811,\n",
    "case and spacing": " POPULATION ,Year,Spawners,p HOS\n" + BODY,
    "return year": "Stream,Return Year,Escapement,pHOS\n" + BODY,
    "brood.year": "stock,brood.year,spawn,phos\n" + BODY,
    "CU_Name": "CU_Name,Yr,Total spawners,Hatchery fraction\n" + BODY,
    "unsorted": HEADER + "".join(BODY.splitlines(True)[i] for i in (1, 3, 0, 2)),
    "repeated rows": CLEAN + BODY,
    "NOAA": "POPULATION_NAME,COMMON_POPULATION_NAME,STREAM_NAME,"
    "BROOD_YEAR,NUMBER_OF_SPAWNERS,FRACWILD,CATCH\n"
    "R coho,Rivière,R,2001,1622,0.75,-99\nR coho,Rivière,R,2002,0,-99,-99\n"
    "M coho,Mill & Bear,M,2001,80,0.875,-99\nM coho,Mill & Bear,M,2002,400,1,-99\n",
    "hatchery and wild": "population,year,Hatchery,Wild\nRivière,2001,405.5,1216.5\n"
    "Rivière,2002,0,0\nMill & Bear,2001,10,70\nMill & Bear,2002,0,400\n",
    "total and wild": "population,year,Total,Natural-origin\nRivière,2001,1622,1216.5\n"
    "Rivière,2002,0,0\nMill & Bear,2001,80,70\nMill & Bear,2002,400,400\n",
    "wide with two measures": "Year,Rivière wild,Rivière hatchery,"
    "Mill & Bear wild,Mill & Bear hatchery\n"
    "2001,1216.5,405.5,70,10\n2002,0,0,400,0\n",
    "wide with two header rows": "Table 2\nReturn Year,Rivière ^a,,Mill & Bear,\n"
    ",Hatchery,Wild,Hatchery,Wild\n"
    "2001,405.5,1216.5,10,70\n2002,0,0,0,400\n^a At the weir\n",
    "wide with populations under measures": "Year,Wild,,Hatchery,\n"
    ",Rivière,Mill & Bear,Rivière,Mill & Bear\n2001,1216.5,70,405.5,10\n2002,0,400,0,0\n",
    "footnote marks in headers": "Stream,Year*,Spawners a/,pHOS b/c/\n" + BODY + "a/ At the weir\n",
    "a row of NA": CLEAN.replace("Mill", "NA,NA,NA,NA\nMill", 1),
    "xlsx": {"Data": [["Coho"], [], COLUMNS, *ROWS]},
    "xlsx with numbers as text": {
        "Data": [COLUMNS, ["Rivière", "2001", "1,622", "25%"], *ROWS[1:]]
    },
    "xlsx beside a sheet of notes": {
        "Notes": [["Year", "When they spawned"]],
        "Data": [COLUMNS, *ROWS],
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_form_reads_like_the_clean_file(read, form):
    assert read(FORMS[form]).rows(*COLUMNS) == ROWS


WIDE = {
    "populations": "Year,Scott,Shasta\n2001,10,5\n2002,0,\n2003,30,7\n",
    "no header over the years": ",Scott,Shasta\n2001,10,5\n2002,0,\n2003,30,7\n",
    "a total column": "Year,Scott,Shasta,Total\n2001,10,5,15\n2002,0,--,0\n2003,30,7,37\n",
    "total spawners": "Year,Scott,Shasta,Total spawners\n2001,10,5,15\n2002,0,,0\n2003,30,7,37\n",
    "a subtotal": "Year,Scott,Shasta,Klamath total\n2001,10,5,99\n2002,0,,99\n2003,30,7,99\n",
    "an unnamed total": "Year,Scott,Shasta,Klamath\n2001,10,5,15\n2002,0,,0\n2003,30,7,37\n",
    "extra columns": "Year,Scott,Shasta,Flow,Remarks\n2001,10,5,9,ok\n2002,0,,9,\n"
    "2003,30,7,8,\nMean,13,6,9,\n",
    "years": "Stream,2001,2002,2003\nScott,10,0,30\nShasta,5,NA,7\n",
    "years with totals": "Counts\n,2003,2002,2001,Total\nScott,30,0,10,40\n"
    "Shasta,7,,5,12\nTotal,37,0,15,52\n",
    "years with an unnamed total": "Stream,2001,2002,2003\nScott,10,0,30\nShasta,5,,7\n"
    "Klamath,15,0,37\n",
    "years and a period": "Stream,2001,2002,2003 a/,2001-2003\nScott,10,0,30,13\nShasta,5,,7,6\n",
    "row numbers from R": "X,Year,Scott a/,Shasta*\n1,2001,10,5\n2,2002,0,\n3,2003,30,7\n",
    "years from R": "stock,X2001,X2002,X2003\nScott,10,0,30\nShasta,5,NA,7\n",
    "years in xlsx": {
        "S": [["River", 2001, 2002, 2003], ["Scott", 10, 0, 30], ["Shasta", 5, None, 7]]
    },
}


@pytest.mark.parametrize("form", WIDE)
def test_wide_layout(read, form):
    outcome = read(WIDE[form])
    scott = [("Scott", 2001, 10), ("Scott", 2002, 0), ("Scott", 2003, 30)]
    assert outcome.rows() == [*scott, ("Shasta", 2001, 5), ("Shasta", 2003, 7)]
    assert "Read " in outcome.said("notice")


def test_counts_that_look_like_years_are_not_a_header(read):
    outcome = read("Stream,1999,2000,2001\nScott,10,20,30\nShasta,1950,1951,1800\n")
    assert outcome.rows("spawners")[3:] == [(1950,), (1951,), (1800,)]


def test_no_population_column_takes_the_file_name_or_a_given_one(read):
    text = "year,spawners\n2001,5\n"
    assert read(text).rows() == [("counts", 2001, 5)]
    assert "one population, 'counts'" in read(text).said("notice")
    assert read(text, population="Elk").rows() == [("Elk", 2001, 5)]


def test_rates_without_a_population_apply_to_all(read):
    outcome = read("Year,Total ER\n2001,13.3%\n2002,0.2\n", "exploitation")
    assert outcome.rows() == [(2001, 0.133), (2002, 0.2)]


def test_brood_table_synonyms(read):
    outcome = read("stock,brood.year,spawn,recruit\nElk,2001,5,9\n", "broods")
    assert outcome.rows("population", "brood_year", "spawners", "recruits") == [("Elk", 2001, 5, 9)]


def test_brood_table_of_wild_and_hatchery_counts(read):
    outcome = read("brood year,wild,hatchery,recruits\n2001,75,25,40\n", "broods")
    assert outcome.rows("spawners", "phos", "recruits") == [(100, 0.25, 40)]


def test_ages_are_parts_of_a_total_and_not_populations(read):
    outcome = read("Year,Age2,Age3,Total\n2001,10,8,18\n2002,20,8,28\n")
    assert outcome.rows() == [("counts", 2001, 18, 10, 8), ("counts", 2002, 28, 20, 8)]


def test_a_wild_count_beside_bare_populations(read):
    outcome = read("Year,Scott,Rogue (wild)\n2001,1,3\n")
    assert outcome.rows("population", "spawners") == [("Scott", 1), ("Rogue", 3)]


def test_a_total_under_any_table_is_not_one_of_its_rows(read):
    text = "population,curve,productivity,neq,crt,variance\nA,ricker,2,9,1,1\nB,ricker,2,6,1,1\n"
    assert read(text + "Total,,,15,2,\n", "populations").rows("population") == [("A",), ("B",)]


def test_the_reader_says_what_it_did(read):
    said = read("Title\nStream,Return Year,Escapement,Flow\nA,2001,5,1\nA,2001,5,1\n* Note\n").said(
        "notice"
    )
    assert "'Stream' as population, 'Return Year' as year, 'Escapement' as spawners" in said
    assert "Did not use the columns 'Flow'" in said
    assert "row 1: Skipped as titles" in said
    assert "row 4: Dropped 1 exact repeat" in said
    assert "row 5: Skipped as notes" in said


def test_index_is_the_row_that_the_user_sees(read):
    text = 'Title\n\nyear,spawners,note\n2002,5,"two\nlines"\n\n2001,6,\n'
    assert list(read(text).frame.index) == [6, 4]


def test_choice_of_sheet(read):
    book = {"Coho": [COLUMNS, *ROWS], "Chinook": [COLUMNS, ["Elk", 2001, 9, 0]]}
    assert "'Coho', 'Chinook'" in read(book).errors
    assert read(book, sheet="chinook").rows() == [("Elk", 2001, 9, 0)]
    assert "Did you mean 'Coho'?" in read(book, sheet="Cohoo").errors


def test_workbook_percent_format_and_merged_names(read):
    book = openpyxl.Workbook()
    for row in (
        ["Stream", "Year", "Spawners", "pHOS %"],
        ["Elk", 2001, 5, 0.133],
        [None, 2002, 6, 0.5],
    ):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active["D2"].number_format = book.active["D3"].number_format = "0.0%"
    assert read(book).rows() == [("Elk", 2001, 5, 0.133), ("Elk", 2002, 6, 0.5)]


def test_choices_may_be_typed_as_words(read):
    text = "population,curve,productivity,neq,crt,variance,hatchery\nA,Beverton-Holt,2,9,1,1,None\n"
    assert read(text, "populations").rows("curve", "hatchery") == [("beverton_holt", "none")]
