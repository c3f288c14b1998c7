"""Parts of a year are added up on request, and surveys of one reach never are."""

import random

import pytest

PARTS = "stock,year,Inlet,spawners\n"
REACHES = "basin,length_m,width_m,gradient,percent_pools,beaver_dams,"


@pytest.mark.slow
def test_the_parts_of_any_table_add_up_to_their_total(read):
    for seed in range(10):
        rng = random.Random(seed)
        counts = {
            (stock, year, inlet): rng.choice([0, 40, 40, 41, 900])
            for stock in "NS"
            for year in range(2001, 2005)
            for inlet in ("Ash", "Fir")
        }
        rows = [f"{s},{y},{i},{n}\n" for (s, y, i), n in counts.items()]
        rows += rows[:2]  # the same part, listed twice
        rng.shuffle(rows)
        totals = {(s, y, counts[s, y, "Ash"] + counts[s, y, "Fir"]) for s, y, _ in counts}
        assert set(read(PARTS + "".join(rows), sum=True).rows()) == totals, seed


@pytest.mark.parametrize(("row", "said"), [("N,2002,Fir,\n", "row 5"), ("", "no row for 'Fir'")])
def test_a_missing_part_is_not_zero(read, row, said):
    outcome = read(PARTS + "N,2001,Ash,1\nN,2001,Fir,2\nN,2002,Ash,5\n" + row, sum=True)
    assert outcome.rows("spawners") == [(3,), (None,)] and said in outcome.said("warning")


def test_an_absent_part_is_zero_when_the_user_says_so(read):
    text = PARTS + "N,2001,Ash,1\nN,2001,Fir,2\nN,2002,Ash,5\n"
    assert read(text, sum=True, ignore="Inlet").rows("spawners") == [(3,), (5,)]


def test_shares_are_weighted_by_their_fish(read):
    header = "year,Inlet,spawners,phos,ER,age_3,age_4\n"
    outcome = read(header + "2001,Ash,100,0.5,0.5,1,0\n2001,Fir,300,0,0,0.5,0.5\n", sum=True)
    # Natural runs of 100 and 300, of which 50 are caught
    assert outcome.rows("spawners", "phos", "exploitation_rate", "age_3") == [
        (400, 0.125, 0.125, 0.625)
    ]


def test_rows_by_origin_give_phos(read):
    text = "year,Origin,Count\n2001,Wild,75\n2001,Hatchery,25\n"
    assert read(text, sum=True).rows("spawners", "phos") == [(100, 0.25)]


def test_a_brood_table_by_age_has_its_spawners_once(read):
    text = "brood year,age,spawners,recruits\n2001,3,50,10\n2001,4,50,30\n2002,3,9,1\n2002,4,9,2\n"
    assert read(text, "broods", sum=True).rows("spawners", "recruits") == [(50, 40), (9, 3)]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (PARTS + "N,2001,Ash,1\nN,2001,Fir,2\nN,2001,Total,3\n", '"Inlet!=Total"'),
        (PARTS + "N,2001,Ash,1\nN,2001,Fir,2\nN,2001,Fir,3\n", "rows 3-4"),
        (PARTS + "N,2001,Ash,9\nN,2001,Fir,-2\n", "at least 0"),
        ("year,Species,spawners\n2001,coho,1\n2001,chum,2\n", '"Species=coho"'),
    ],
)
def test_what_must_not_be_added_up(read, text, said):
    assert said in read(text, sum=True).errors


def test_surveys_are_averaged_within_each_reach(read):
    rows = "A,800,6,1,50,1,7,2001\nA,600,6,1,60,2,7,2002\nA,100,6,1,10,0,8,2002\nB,9,6,1,9,0,7,2001"
    for header in ("reach,Year", "SiteID,Year"):
        outcome = read(f"{REACHES}{header}\n{rows}", "oregon_reaches")
        assert outcome.rows("length_m", "beaver_dams") == [(700, 2), (100, 0), (9, 0)]


@pytest.mark.parametrize(
    "rest", ["Year\nA,8,6,1,5,1,2001\nA,9,6,1,5,1,2002", "reach\nA,8,6,1,5,1,7\nA,8,6,1,5,1,7"]
)
def test_rows_that_may_be_repeat_surveys_are_a_doubt(read, rest):
    assert "may be repeat surveys" in read(REACHES + rest, "oregon_reaches").said("warning")
