"""Ages in the notations of Alaska and Canada, unfinished broods, flags, and runs with a rate."""

import random

import pytest

from pvakit.tables import TableSource
from pvakit.tables.kinds import identify

NOTATIONS = [
    ("1.2", "1.3", "2.2"),
    ("R1.2", "R1.3", "R2.2"),
    ("R1_2", "R1_3", "R2_2"),
    ("Age 1.2", "Age 1.3", "Age 2.2"),
    ("recruits_age42", "recruits_age52", "recruits_age53"),
]


def text(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


@pytest.mark.parametrize(("total", "unreturned"), [([], ""), (["Return"], 0), (["Recruits"], "NA")])
@pytest.mark.parametrize("ages", NOTATIONS)
def test_only_whole_broods_have_recruits(read, tmp_path, ages, total, unreturned):
    rng, rows, recruits = random.Random(1), [], []
    for year in range(2001, 2013):
        fish = [rng.randint(200, 3000) for _ in ages]
        back = [n for n, age in zip(fish, (4, 5, 5), strict=True) if year + age <= 2014]
        cells = back + [unreturned] * (3 - len(back))
        rows.append([year, rng.randint(500, 4000), *cells, *[sum(back)] * len(total)])
        recruits.append((sum(fish) if year <= 2009 else None,))
    outcome = read(text(["Brood Year", "Escapement", *ages, *total], rows), "broods")
    assert outcome.rows("recruits") == recruits
    assert "the broods of 2010" in outcome.said("warning")
    assert identify(TableSource(path=tmp_path / "counts.csv")) == "broods"


def test_a_brood_may_lack_a_rare_age_or_be_expanded_for_a_common_one(read):
    rows = [[2001, 90, 400, 600, 5, 1005], [2002, 700, 300, 200, 4, 504]]
    rows += [[2003, 50, 100, 300, "", 400], [2004, 60, 100, "", "", 250]]
    outcome = read(text(["brood year", "spawners", "r4", "r5", "r6", "recruits"], rows), "broods")
    assert outcome.rows("recruits") == [(1005,), (504,), (400,), (250,)]
    assert "--ages 4:0.5,5:0.5" in outcome.said("notice")  # medians of 0.497 and 0.497


@pytest.mark.parametrize("headers", ["recruit25,recruit50,recruit75", "R25,R50,R75", "R1,R2,R3"])
def test_other_numbered_columns_are_not_added_up(cli, headers):
    content = f"brood year,spawners,{headers}\n2001,90,400,600,900\n2002,700,200,300,400\n"
    assert not cli("fit t.csv --curve ricker", t=content).ok
    assert "Read as the escapement table" in cli("validate t.csv").said


def test_european_ages_of_one_total_age_are_added(read):
    outcome = read("year,Esc,a1.2,a1.3,a2.2\n2001,900,0.25,0.5,0.25\n")
    assert outcome.rows("age_4", "age_5") == [(0.25, 0.75)]


def test_counts_that_could_be_a_run_or_a_brood_are_queried(cli):
    rows = [[2001, 90, 400, 600], [2002, 70, 300, 200], [2003, 350, 100, 300]]
    refused = cli("recruits t.csv", t=text(["Year", "Escapement", "1.2", "1.3"], rows))
    assert refused.offered is None and '"recruits=1.2+1.3"' in refused.errors[0]
    assert "0 to 1,000" in cli("validate t.csv --column recruits=1.2+1.3").out
    assert '--column "age_4=1.2" --column "age_5=1.3"' in refused.errors[0]
    assert cli("recruits t.csv --column age_4=1.2 --column age_5=1.3").ok


def test_ages_are_never_assumed_beside_unread_ones(cli):
    content = "year,spawners,a1.2,a1.3,run1.2,run1.3\n2001,900,0.2,0.8,0.4,0.6\n"
    assert "'a1.2', 'a1.3' were not read" in cli("recruits t.csv", t=content).errors[0]


@pytest.mark.parametrize(
    ("header", "keep", "drop"), [("use", 1, 0), ("Include", "Y", "N"), ("Exclude", "", "x")]
)
def test_flagged_rows_are_left_out(read, header, keep, drop):
    content = text(["year", "spawners", header], [[2001, 5, keep], [2002, 6, drop], [2003, 7, ""]])
    assert read(content).rows("year") == [(2001,), (2003,)]
    assert len(read(content, ignore=header).rows()) == 3


def test_a_flag_of_unknown_meaning_is_queried(read):
    outcome = read("year,spawners,Flag\n2001,5,0\n2002,6,0\n2003,7,1\n2004,7,0\n")
    assert len(outcome.rows()) == 4 and "differ in 'Flag'" in outcome.said("warning")


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("Year,SI,Exploitation rate (%)\n2001,1000,60\n", {}),
        ("Year,Total run,ER\n2001,1000,0.6\n", {}),
        ("Year,N,ER\n2001,1000,0.6\n", {"run": "N"}),
        ("Year,N,Troll,Net\n2001,1000,450,150\n", {"run": "N", "catch": "Troll+Net"}),
    ],
)
def test_a_run_with_its_rate_gives_spawners(read, tmp_path, content, columns):
    assert read(content, columns=columns).rows("spawners", "exploitation_rate") == [(400, 0.6)]
    assert identify(TableSource(path=tmp_path / "counts.csv", columns=columns)) == "escapement"
