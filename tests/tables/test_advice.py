"""A refusal ends with a command that gets further, and a terminal is asked instead."""

import os
import subprocess

import pytest
import yaml

from pvakit.cli import reading
from pvakit.shell import shell_word
from pvakit.tables import TableSource, check_table, preview
from pvakit.tables.source import with_options
from tests.tables.test_faults import UNCLEAR

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")

TANGLED = """Table 3 (thousands of fish)
Run year,Unit,Species,Nr spawning,Total ER
2001,North,coho,1.2,13
2001,North,chum,9,13
2001,South,coho,2.5,15
2002,North,coho,UNK,20
2002,South,coho,3.1,22
"""


#: The cases in which the file itself points to one choice.
SURE = {
    "unknown header",
    "percents",
    "wild percents",
    "thousands of fish",
    "thousands in the title",
    "thousands as k",
    "thousands points in every count",
    "thousands or decimals",
    "misspelt column",
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_an_offered_command_is_right_or_there_is_none(cli, tmp_path, case):
    content = UNCLEAR[case][0]
    (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    refused = cli("validate t.csv --schema escapement")
    assert not refused.ok and (refused.offered is not None) == (case in SURE)
    if refused.offered:
        source = TableSource(path=tmp_path / "t.csv", **UNCLEAR[case][2])
        right = preview(check_table(source, "escapement")[0]).to_string(index=False)
        assert cli(refused.offered).out.split() == right.split()


@pytest.mark.parametrize(
    ("text", "offer"),
    [
        ("year,spawners,Harvest\n2001,10,5\n2002,80,4\n", "--column catch=Harvest"),
        ("year,spawners,Sport catch\n2001,10,5\n2002,80,4\n", None),
        ("year,spawners,Troll,Sport\n2001,10,5,1\n2002,80,4,2\n", None),
        ("year,spawners,Troll,Sport,Run\n2001,10,5,1,16\n2002,80,4,2,86\n", "--column run=Run"),
        ("year,spawners,Catch,Run\n2001,10,5,26\n2002,80,4,96\n", None),
        ("brood year,spawners,Catch,Return\n2001,10,5,15\n2002,80,4,84\n", None),
        ("year,Run estimate,ER\n2001,10,0.5\n2002,80,0.4\n", '--column "run=Run estimate"'),
        ("year,Nr A,Nr B\n2001,10,5\n2002,80,4\n", None),
        ("stock,year,Bound,spawners\nA,2001,low,5\nA,2001,high,9\n", None),
        ("stock,species,year,spawners\nA,Steelhead,2001,5\nA,Coho,2001,9\n", None),
        ("year,spawners,ER\n2001,5,0.1\n2002,9,0.2\n2003,9,2.5\n", None),
        ("year,spawners\n2001,UNK\n20O2,9\n2003,9\n", None),
    ],
)
def test_only_evidence_makes_a_default(cli, text, offer):
    refused = cli("recruits t.csv", t=text)
    assert not refused.ok and refused.offered == (offer and f"recruits t.csv {offer}")


@pytest.mark.parametrize("case", UNCLEAR)
def test_every_choice_settles_its_problem(read, case):
    content = UNCLEAR[case][0]
    for problem in read(content).problems:
        for _, options in getattr(problem, "choices", ()):
            source = with_options(TableSource(path="t"), options)
            again = read(content, **source.model_dump(exclude_defaults=True, exclude={"path"}))
            assert (problem.cause, problem.place) not in {
                (p.cause, p.place) for p in again.problems
            }


def test_one_command_holds_every_option_and_the_arguments(cli):
    line = "recruits 'my t.csv' --ages 1 --where Unit!=South --where Species=coho"
    refused = cli(line, **{"my t": TANGLED})
    assert refused.offered.startswith('recruits "my t.csv" --ages 1 --where "Unit!=South" ')
    assert cli(refused.offered).out.splitlines()[1:] == ["my t,2001,1200,"]


def test_options_for_the_rates_get_their_prefix(cli):
    files = {"fish": "year,spawners\n2001,10\n2002,80\n", "rates": "year,ER\n2002,20\n"}
    refused = cli("recruits fish.csv --exploitation rates.csv --ages 1", **files)
    assert refused.offered.endswith("--multiply exploitation:exploitation_rate=0.01")
    assert "fish,2001,10,100\n" in cli(refused.offered).out


def test_a_command_that_cannot_take_recruits_is_not_offered_them(cli):
    refused = cli("recruits t.csv", t="year,spawners,Rec50\n2001,10,50\n2002,80,40\n")
    assert refused.offered == "recruits t.csv --ignore Rec50" and cli(refused.offered).ok


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
def test_a_header_stays_text_in_a_shell():
    texts = ["a b", "$(echo x)", "`echo x`", 'a"b', "a'b", "a\\b", "a;b", "*", "~", "#N/A", "é"]
    line = "printf '%s\\n' " + " ".join(map(shell_word, texts))
    assert subprocess.check_output(["sh", "-c", line], encoding="utf-8").splitlines() == texts


SERIES = "year,Seen\n" + "".join(f"{2000 + i},{5 + i * 7 % 11}.5\n" for i in range(14))


def test_a_terminal_is_asked_and_the_answers_are_saved(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(reading, "is_terminal", lambda: True)
    ran = cli("init w --from t.csv", typed="9\n2\n1\n", t=SERIES)
    assert ran.ok and "Type a number from 0 to 2." in ran.said
    entry = yaml.safe_load((tmp_path / "w/reports/t/study.yml").read_text())["data"]["escapement"]
    assert (entry["columns"], entry["multiply"]) == ({"spawners": "Seen"}, {"spawners": 1000})


def test_without_a_terminal_nothing_is_asked(cli):
    ran = cli("init w --from t.csv", typed="2\n1\n", t=SERIES)
    assert ran.ok and "Your choice" not in ran.said
