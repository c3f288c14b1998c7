"""Where the meaning is unclear the reader stops, says where and why, and its fix works."""

import pytest

from pvakit.errors import InputError
from pvakit.paths import BUNDLED
from pvakit.tables import check_table, read_table

HEADER = "population,year,spawners\n"
POPULATIONS = "population,curve,productivity,neq,crt,variance"

# The file, what the error must say, the options that settle it, and the last row's values then.
UNCLEAR = {
    "two candidates": (
        "year,Spawners,Escapement\n2001,5,9\n",
        ["row 1", "'Spawners', 'Escapement' could be spawners", "--column"],
        {"columns": {"spawners": "escapement"}}, (2001, 9)),
    "natural spawners": (
        "year,Natural spawners,phos\n2001,8,0.5\n",
        ["may or may not include"],
        {"columns": {"spawners": "Natural spawners"}}, (2001, 8, 0.5)),
    "two groupings": (
        "stock,stream,year,spawners\nA,x,2001,5\nA,y,2002,9\n",
        ["'stock', 'stream' could be population"],
        {"columns": {"population": "stream"}}, (2002, 9)),
    "unknown header": (
        "population,year,Fish seen\nA,2001,5\n",
        ["No column could be read as spawners", "'Fish seen'"],
        {"columns": {"spawners": "Fish seen"}}, (2001, 5)),
    "percents": (
        "year,spawners,Total ER\n2001,5,13.3\n2002,5,0.9\n",
        ["row 2, column 'Total ER'", "'13.3'", "--multiply exploitation_rate=0.01"],
        {"multiply": {"exploitation_rate": 0.01}}, (2002, 5, 0.009)),
    "wild percents": (
        "year,spawners,FRACWILD\n2001,5,75\n",
        ["row 2, column 'FRACWILD'", "--multiply fracwild=0.01"],
        {"multiply": {"fracwild": 0.01}}, (2001, 5, 0.25)),
    "percent header over proportions": (
        "year,spawners,ER (%)\n2001,5,0.5\n",
        ["column 'ER (%)'", "may be proportions"],
        {"multiply": {"exploitation_rate": 1}}, (2001, 5, 0.5)),
    "thousands of fish": (
        "year,Spawners (thousands)\n2001,1.5\n",
        ["scaled", "--multiply spawners=1000"],
        {"multiply": {"spawners": 1000}}, (2001, 1500)),
    "thousands in the title": (
        "Table 1 (thousands of fish)\nyear,spawners\n2001,150\n",
        ["row 1", "scaled", "--multiply spawners=1000"],
        {"multiply": {"spawners": 1000}}, (2001, 150_000)),
    "thousands as k": (
        "year,Spawners (k)\n2001,1.622\n",
        ["scaled"],
        {"multiply": {"spawners": 1000}}, (2001, 1622)),
    "thousands points in every count": (
        "year\tspawners\n2001\t1.622\n2002\t2.400\n",
        ["row 2", "1622 or 1.622"],
        {"decimal": ","}, (2002, 2400)),
    "percent header over both forms": (
        "year,spawners,ER (%)\n2001,5,13.3\n2002,5,0.2\n",
        ["such as 0.2 may be proportions"],
        {"multiply": {"exploitation_rate": 0.01}}, (2002, 5, 0.002)),
    "species in different years": (
        "species,year,spawners\ncoho,2001,5\nchum,2002,9\n",
        ["'coho', 'chum' would be read as one series"],
        {"where": {"species": "coho"}}, (2001, 5)),
    "a total that may include catch": (
        "year,Catch,Total\n2001,10,22\n",
        ["'Total' may include 'Catch'"],
        {"columns": {"spawners": "Total"}}, (2001, 22)),
    "species as columns": (
        "year,Chinook,Coho\n2001,10,22\n",
        ["No column could be read as spawners"],
        {"columns": {"spawners": "Coho"}}, (2001, 22)),
    "one hatchery count for several populations": (
        "year,Scott,Shasta,Hatchery\n2001,10,22,4\n",
        ["'Hatchery' would be applied to every population"],
        {"columns": {"hatchery": None}}, (2001, 22)),
    "conflicting rows": (
        "species,year,spawners\ncoho,2001,5\nchum,2001,9\n",
        ["rows 2-3", "'5', '9'", '--where "species=coho"'],
        {"where": {"Species": "Coho"}}, (2001, 5)),
    "stacked tables": (
        "year,spawners\n2001,5\n\nyear,spawners\n2002,9\n",
        ["row 4", "second header", "--rows"],
        {"rows": "4-"}, (2002, 9)),
    "stacked under names": (
        "year,spawners\n2001,5\nShasta River\n2002,9\n",
        ["row 3", "'Shasta River'", "stacked"],
        {"rows": "1-2"}, (2001, 5)),
    "stacked above": (
        "season,fish\n2001,5\n2002,6\n\nyear,spawners\n2003,9\n",
        ["rows 2-3", "stacked"],
        {"rows": "5-6"}, (2003, 9)),
    "stacked tables of years": (
        "stream,2001,2002\nA,1,2\nstream,2003,2004\nB,3,4\n",
        ["row 3", "second header"],
        {"rows": "3-4"}, (2004, 4)),
    "thousands or decimals": (
        "year;spawners\n2001;80\n2002;1,622\n",
        ["row 3", "1622 or 1.622", "--decimal"],
        {"decimal": "."}, (2002, 1622)),
    "thousands among decimal commas": (
        "year;spawners;phos\n2001;80;0,5\n2002;1,622;0,5\n",
        ["row 3", "1622 or 1.622"],
        {"decimal": ","}, (2002, 1.622, 0.5)),
    "misspelt column": (
        "year,spawners,pohs\n2001,5,0.5\n",
        ["'pohs' looks like a misspelling of phos"],
        {"columns": {"phos": "pohs"}}, (2001, 5, 0.5)),
    "mixed encodings": (
        b"year,spawners,x\n2001,5,\xc3\xa8\n2002,9,\xe8\n",
        ["row 3", "--encoding"],
        {"encoding": "latin-1"}, (2002, 9)),
}  # fmt: skip


@pytest.mark.parametrize("case", UNCLEAR)
def test_unclear_table_stops_and_can_be_settled(read, case):
    content, expected, options, last = UNCLEAR[case]
    errors = read(content).errors
    for part in ["counts.csv", *expected]:
        assert part in errors
    assert read(content, **options).rows()[-1][1:] == last


WRONG = {
    "empty": ("", "empty"),
    "header only": (HEADER, "no rows of data"),
    "no header": ("A,2001,5\nA,2002,6\n", "No column could be read as year"),
    "text": (HEADER + "A,2001,ca. 50\n", "row 2, column 'spawners': 'ca. 50' is not a number"),
    "text on the last row": (HEADER + "A,2001,5\nB,2002,many\n", "'many' is not a number"),
    "negative": (HEADER + "A,2001,-5\n", "at least 0, but is '-5'"),
    "infinite": (HEADER + "A,2001,1e999\n", "too large"),
    "percent of fish": (HEADER + "A,2001,5%\n", "is a percentage"),
    "two-digit year": (HEADER + "A,99,5\n", "'99' is not a year"),
    "split year": (HEADER + "A,2001/02,5\n", "'2001/02' is not a number"),
    "fractional year": (HEADER + "A,2001.5,5\n", "not a whole number"),
    "no year": (HEADER + "A,2001,5\nA,,6\n", "row 3, column 'year': The year is missing"),
    "no name": (HEADER + "A,2001,5\n,2002,6\n", "The population is missing"),
    "slipped comma": (HEADER + 'A,2001,"1,622"\nA,2002,"1,62"\n', "'1,62' is not a number"),
    "unquoted thousands": (HEADER + "A,2001,1,622\n", "row 2: The row has 4 cells under 3"),
    "unquoted thousands before a blank": ("year,spawners,x\n2001,5,\n2002,1,622,\n", "row 3"),
    "open quote": (HEADER + '"A,2001,5\nA,2002,6\n', "quotation mark"),
    "parts exceed the total": ("year,spawners,wild,hatchery\n2001,10,8,5\n", "come to 13"),
    "wild as a share": ("year,spawners,wild\n2001,10,0.8\n", "fracwild=wild"),
    "catch is not a population": ("year,catch\n2001,10\n", "No column could be read as spawners"),
    "wide cell": ("Year,Scott,Shasta\n2001,1,2\n2002,3,x\n", "row 3, column 'Shasta': 'x'"),
    "wide column of few numbers": ("Year,A,B\n2001,1,x\n2002,1,x\n2003,1,x\n2004,1,5\n", "'x'"),
    "marked year": ("Stream,2001,2002,2003 (prelim)\nA,1,2,3\n", "'2003 (prelim)' is not a plain"),
    "origins as rows": ("Stream,2001,2002\nA wild,1,2\nA hatchery,1,2\n", "is a measurement"),
    "logarithms": ("year,ln(Spawners)\n2001,5.1\n", "No column could be read as spawners"),
    "control character": (HEADER + "A\x1b,2001,5\n", "unprintable"),
    "#REF! as a header": ("Year,A,#REF!\n2001,1,2\n", "row 1: The header '#REF!'"),
    "pdf": (b"%PDF-1.7", "a PDF document"),
    "xls": (b"\xd0\xcf\x11\xe0rest", "old-style"),
    "broken workbook": (b"PK\x03\x04rest", "damaged"),
    "binary": (b"abcdefgh\x00\x01\x02", "not a text file"),
    "#REF!": ({"Coho": [["Title"], ["Year", "Spawners"], [2001, "#REF!"]]},
              "counts.xlsx, sheet 'Coho',"
    " row 3, column 'Spawners': '#REF!' is a spreadsheet error"),
    "uncalculated": ({"S": [["Year", "Spawners"], [2001, "=1+2"]]}, "no stored result"),
}  # fmt: skip


@pytest.mark.parametrize("case", WRONG)
def test_wrong_table_is_refused(read, case):
    content, expected = WRONG[case]
    outcome = read(content)
    assert expected in outcome.errors
    assert all(p.fix for p in outcome.problems if p.severity == "error")


def test_all_problems_come_at_once(read):
    outcome = read(HEADER + "A,2001,x\nA,2002,-1\nA,2005,5\nA,2005,6\n")
    assert [p.place[:5] for p in outcome.problems if p.severity == "error"] == [
        "row 2",
        "rows ",
        "row 3",
    ]
    assert "2003-2004" in outcome.said("warning")


def test_long_lists_of_problems_are_counted(read):
    errors = read(HEADER + "".join(f"A,{1900 + i},x\n" for i in range(100))).errors
    assert len(errors.splitlines()) == 1
    assert "row 2, column 'spawners': 'x' is not a number. Likewise in 99 more: row 3; " in errors


@pytest.mark.parametrize(
    ("typed", "meant"), [("autocorelation", "autocorrelation"), ("celing", "ceiling")]
)
def test_near_miss_of_an_optional_parameter_is_an_error(read, typed, meant):
    errors = read(f"{POPULATIONS},{typed}\nA,ricker,2,9,1,1,0.5\n", "populations").errors
    assert f"'{typed}' looks like a misspelling of {meant}" in errors


def test_impossible_parameters_are_named(read):
    errors = read(f"{POPULATIONS},max_rate\nA,rickr,2,9,,-1,13\n", "populations").errors
    for part in (
        "Did you mean 'ricker'?",
        "variance must be at least 0",
        "max_rate must be at most 1",
    ):
        assert part in errors


def test_an_unfinished_last_population_is_not_a_footnote(read):
    text = f"{POPULATIONS}\nA,ricker,2,9,1,1\n"
    assert read(text + "Elk,,,,,\n", "populations").rows("population") == [("A",), ("Elk",)]
    assert len(read(text + "\nDraft,,,,,\n", "populations").rows()) == 1


def test_a_row_of_units_cannot_pass_feet_for_metres(read):
    header, row = (BUNDLED / "data/oregon-coast/synthetic-reaches.csv").read_text().split("\n")[:2]
    units = ",".join("{}" * (name == "length_m") for name in header.split(","))
    assert len(read(f"{header}\n{units.format('m')}\n{row}", "oregon_reaches").rows()) == 1
    assert "length_m" in read(f"{header}\n{units.format('(ft)')}\n{row}", "oregon_reaches").errors


def test_fisheries_must_sum_to_the_total(read):
    header = "year,ocean,yurok,total\n"
    assert read(header + "2001,10.6%,10.5%,21.2%\n", "exploitation").rows("exploitation_rate") == [
        (0.212,)
    ]
    assert "come to 0.211" in read(header + "2001,10.6%,10.5%,31.2%\n", "exploitation").errors
    assert "come to 0.211" in read(header + "2001,10.6%,10.5%,11.2%\n", "exploitation").errors


def test_a_total_rate_is_not_made_from_some_of_the_fisheries(read):
    assert "'Net' may be part" in read("year,ocean,Net\n2001,0.1,0.2\n", "exploitation").errors


def test_row_filter(read):
    text = HEADER + "A,2001,1\nA,2002,2\nB,2001,3\nC,2001,4\n"
    assert read(text, where={"population": ["A", "C"], "year": "..2001"}).rows("spawners") == [
        (1,),
        (4,),
    ]
    assert read(text, where={"population": "!A"}).rows("spawners") == [(3,), (4,)]
    assert "finds no 'D'" in read(text, where={"population": "D"}).errors
    assert read("Year,A,B\n2001,1,2\n", where={"population": "B"}).rows() == [("B", 2001, 2)]


def test_options_that_name_nothing_are_errors(read):
    text = HEADER + "A,2001,1\n"
    assert "Did you mean 'spawners'?" in read(text, columns={"spawner": "x"}).errors
    assert "No column is headed 'x'" in read(text, columns={"spawners": "x"}).errors
    assert "to multiply" in read(text, multiply={"phos": 2}).errors


def test_missing_file_suggests_a_neighbour(tmp_path):
    (tmp_path / "counts.csv").touch()
    with pytest.raises(InputError, match="Did you mean 'counts.csv'"):
        read_table(tmp_path / "count.csv", "escapement")


@pytest.mark.parametrize("quick", [False, True])
def test_a_workspace_schema_may_use_any_pandera_check(tmp_path, quick):
    schema = "columns:\n  tag: {dtype: str, checks: {str_startswith: CWT}}\n  n: {dtype: int64}\n"
    (tmp_path / "tags.yml").write_text(schema, encoding="utf-8")
    (tmp_path / "t.csv").write_text("tag,n\nCWT1,1\nPIT2,2\n", encoding="utf-8")
    frame, problems = check_table(
        tmp_path / "t.csv", "tags", schema_folders=[tmp_path], quick=quick
    )
    assert frame is None
    assert "row 3, column 'tag': 'PIT2' fails the check str_startswith" in str(problems[0])
