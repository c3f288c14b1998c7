"""Columns are judged by their values, a series is of one kind, and no fallback runs unasked."""

import pytest

from pvakit.tables import TableSource, check_table, is_doubt, preview

SPAWNERS = [400, 900, 1500, 600, 1200, 300]
LOOSE = [1900, 700, 2900, 2100, 800, 1300]
SMALL = [90, 20, 300, 110, 40, 150]
SHARES = [0.2, 0.35, 0.1, 0.5, 0.25, 0.3]


def text(**columns):
    columns = {"year": range(2001, 2007), "spawners": SPAWNERS} | columns
    columns = {name: values for name, values in columns.items() if values is not None}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.fixture
def problems(tmp_path):
    def problems(content, use="reconstruction", has_rates=False, **options):
        (tmp_path / "t.csv").write_text(content)
        source = TableSource(path=tmp_path / "t.csv", **options)
        found = check_table(source, "escapement", use=use, has_rates=has_rates)[1]
        return [p for p in found if p.severity == "error" or is_doubt(p)]

    return problems


@pytest.mark.parametrize(
    ("header", "values", "name"),
    [
        ("R", LOOSE, "recruits"),
        ("AEQ_recruitment", LOOSE, "recruits"),
        ("Xyz", LOOSE, "recruits"),
        ("TotalCatch", SMALL, "catch"),
        ("tot_run", [s + c for s, c in zip(SPAWNERS, LOOSE, strict=True)], "run"),
        ("Ocean ER", SHARES, "exploitation_rate"),
        ("U", SHARES, "exploitation_rate"),
        ("h_spawn", SMALL, "hatchery"),
        ("stray share", SHARES, "phos"),
        ("NOSAEJ", SMALL, "wild"),
    ],
)
def test_a_column_that_may_be_the_real_thing_stops_a_fallback(problems, header, values, name):
    content = text(**{header: values})
    [stop] = problems(content)
    assert stop.severity == "error" and stop.choices[0].options[0].value == f"{name}={header}"
    assert problems(content, ignore=header) == []
    assert [p.severity for p in problems(content, use="study")] == ["warning"]


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("Flow", LOOSE),
        ("Smolts", LOOSE),
        ("Spawners SE", SMALL),
        ("CV", SHARES),
        ("Bound", [round(1.3 * s) for s in SPAWNERS]),
        ("Code", [7] * 6),
        ("CATCH", [-99] * 6),
        ("Sequence", range(501, 507)),
        ("Observer", "AABBCC"),
    ],
)
def test_other_columns_draw_no_question(problems, header, values):
    assert problems(text(**{header: values})) == []


def test_a_catch_is_no_question_when_the_rates_are_known(problems):
    assert problems(text(Catch=SMALL), has_rates=True) == []
    runs = [round(s / (1 - rate)) for s, rate in zip(SPAWNERS, SHARES, strict=True)]
    assert problems(text(ER=SHARES, Catch=SMALL, Returns=runs)) == []


@pytest.mark.parametrize(("name", "count"), [("catch", 25), ("run", 100)])
def test_a_rate_from_the_catch_or_the_run(read, name, count):
    outcome = read(f"year,spawners,broodstock,X\n2001,70,5,{count}\n", columns={name: "X"})
    assert outcome.rows("exploitation_rate") == [(0.25,)]


def test_counts_by_age_beside_a_brood_year_may_be_recruits(problems):
    content = text(age3=LOOSE, age4=SMALL)
    assert problems(content) == []
    assert "may be its recruits" in problems(content.replace("year", "brood year"))[0].cause


@pytest.mark.parametrize(
    "columns",
    [
        {"S": SPAWNERS, "R": LOOSE},
        {"TotalRun": LOOSE, "Sp": SPAWNERS},
        {"1.2": SMALL, "1.3": LOOSE},
        {"Scott": SPAWNERS, "Shasta": SMALL, "TSEJ": LOOSE},
        {"Scott": SPAWNERS, "Shasta": SMALL, "Zone": [4] * 6},
        {"Scott": SPAWNERS, "Shasta": SMALL, "Precision": SHARES},
    ],
)
def test_what_is_no_population_does_not_become_one(read, columns):
    content = text(spawners=None, **columns)
    assert "may not be populations" in read(content).errors
    assert len(read(content, where={"population": list(columns)}).rows()) == 6 * len(columns)


def test_names_in_capitals_are_names_if_every_header_is(read):
    assert len(read(text(spawners=None, Elk=SMALL, Rogue=LOOSE).upper()).rows()) == 12


@pytest.mark.parametrize(
    ("header", "values", "severity"),
    [
        ("Life stage", ["adult"] * 5 + ["smolt"], "error"),
        ("Run", ["spring"] * 3 + ["fall"] * 3, "error"),
        ("What", ["fish"] * 4 + ["redds"] * 2, "error"),
        ("Method", ["weir"] * 4 + ["redd count"] * 2, "warning"),
        ("Method", [1, 1, 1, 2, 2, 2], "warning"),
    ],
)
def test_a_series_is_of_one_kind(problems, header, values, severity):
    content = text(**{header: values})
    assert [p.severity for p in problems(content, use="reading")] == [severity]
    assert [p.severity for p in problems(content, use="study")] == ["warning"]
    assert problems(content, where={header: str(values[0])}) == []


def test_natural_origin_counts_are_not_the_total(read):
    content = "year,Origin,Count,phos\n2001,Natural-origin,75,0.25\n"
    assert "is marked 'Natural-origin'" in read(content).errors
    assert read(content, columns={"wild": "Count"}).rows("spawners") == [(100,)]


def test_fractions_of_any_size_are_a_doubt_until_all_counts_have_a_unit(read):
    content = "brood year,spawners,recruits\n2001,5200.5,9000\n2002,800.25,7000\n"
    assert "may be thousands" in read(content, "broods").said("warning")
    assert "not recruits" in read(content, "broods", multiply={"spawners": 1000}).errors
    assert "thousands" not in read(content, "broods", multiply={"spawners": 1}).said("warning")


@pytest.mark.parametrize("mark", ["*", " a/", "a/b/", "†", " [1]", " (b)", "¹", " 2/"])
def test_a_count_with_a_footnote_mark(read, mark):
    outcome = read(f'year,spawners,phos\n2001,"1,120{mark}",5%{mark}\n')
    assert outcome.rows("spawners", "phos") == [(1120, 0.05)]
    assert f"row 2, column 'spawners': Read '1,120{mark}' without" in outcome.said("warning")


@pytest.mark.parametrize("cell", ["120k", "10^3", "120+", "<120", "1/"])
def test_other_marks_change_the_number(read, cell):
    assert "is not a number" in read(f"year,spawners\n2001,{cell}\n").errors


def test_preview(read):
    table = read("stock,year,spawners,phos\nA,2001,1622,.25\nA,2003,8,\nB,2002,,\n").frame
    assert preview(table).to_numpy().tolist() == [
        ["A", "2", "2001 to 2003", "8 to 1,622", "0.25"],
        ["B", "1", "2002", "–", "–"],
    ]
    rates = read("year,ER\n2001,.1\n", "exploitation").frame
    assert preview(rates).to_dict("list") == {
        "rows": ["1"],
        "year": ["2001"],
        "exploitation_rate": ["0.1"],
    }
