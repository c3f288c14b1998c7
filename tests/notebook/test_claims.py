"""Conditional text and checked claims."""

import json
import random

import pytest

import pvakit as pk
from pvakit import wording
from pvakit.notebook import outputs
from pvakit.notebook.claims import resolve
from pvakit.notebook.conditions import Condition, misspelled
from pvakit.notebook.prose import offered

VALUES = {
    "run-a.er-0_risk": "4.3%",
    "run-a.er-20_risk": "12%",
    "this.never": "under 0.1%",
    "this.always": ">99%",
    "this.fish": "1,870",
    "this.mean": "0.498 ± 0.005",
    "this.gain": "1.2 points",
    "this.loss": "−3",
    "this.missing": "–",
    "this.names": "Rogue, Scott and er-13",
    "this.yes": "True",
    "this.no": "False",
    "this.empty": "",
    "this.zero": "0",
}


@pytest.mark.parametrize(
    "text",
    [
        "run-a.er-20_risk > run-a.er-0_risk",
        "run-a.er-20_risk - run-a.er-0_risk == 7.7 points",
        "4% < run-a.er-0_risk <= 0.043",
        "never < 0.1% and never < run-a.er-0_risk and always > 99%",
        "not never < 0.05% and not never >= 0.05%",
        "this.fish == 1870 and fish * 10% > 100 and fish / 2 < 1000",
        "mean < 0.5 and gain > 1 point and abs(loss) == 3 and -loss > 0",
        "run-a.er-20_risk / run-a.er-0_risk > 2",
        "max(never, run-a.er-0_risk) == 4.3% and min(fish, 5, 7) == 5",
        "not (missing > 0 or missing <= 0 or missing or fish / zero > 0)",
        "'Scott' in names and 'er-1' not in names and names != 'Rogue'",
        "yes and names and not (no or empty or zero) and yes == True",
        "yes or undefined",
    ],
)
def test_bare_text_is_read_as_it_is_printed(text):
    assert Condition(text, VALUES).holds
    assert not Condition(f"not ({text})", VALUES).holds


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("fsh > 1", "Did you mean 'this.fish'"),
        ("fish-zero > 1", "Unknown variable"),
        ("names > 1", "not a number"),
        ("run-a.er-0_risk > 5", "plain number"),
        ("fish = 1", "cannot be read"),
        ("fish ** 2", "cannot be read"),
        ("print('a')", "cannot be read"),
        ("_0_", "cannot be read"),
        ("", "cannot be read"),
    ],
)
def test_a_condition_that_cannot_be_judged_is_an_error(text, words):
    with pytest.raises(pk.InputError, match=words):
        Condition(text, VALUES)


def test_comparisons_of_bare_text_agree_with_the_numbers_that_were_printed():
    draw = random.Random(1)
    for _ in range(300):
        a, b = (draw.choice([0, 1, draw.random(), draw.random() / 300]) for _ in "ab")
        values = {"this.a": str(pk.risk_text(a, 10_000)), "this.b": str(pk.risk_text(b, 10_000))}
        assert not Condition("a > b", values).holds or a > b
        assert Condition("a > b", values).holds or a < b + 0.011


@pytest.fixture
def given(monkeypatch):
    """Values as the prose gets them, after pk.values and a notebook's JSON."""

    def through(**named):
        shown = []
        monkeypatch.setattr(outputs, "_show", lambda data, **part: shown.append(part))
        pk.values(**named)
        stored = json.loads(json.dumps(shown[0], allow_nan=False))
        return {f"this.{name}": text for name, text in offered(stored).items()}

    return through


def test_a_verdict_does_not_depend_on_how_its_numbers_are_printed(given):
    draw = random.Random(2)
    printers = [pk.percent, pk.points_text, pk.count, pk.probability, float]
    printers += [lambda x: pk.risk_text(x, 2000), lambda x: pk.estimate(x, 0.3)]
    for _ in range(300):
        a = draw.choice([0, 1, draw.random(), draw.random() / 300])
        b = draw.choice([a, a * 0.999, draw.random()])
        show = draw.choice(printers)
        values = given(a=show(a), b=show(b))
        verdicts = [Condition(f"a {sign} b", values).holds for sign in ("<", "==", ">")]
        assert verdicts == [a < b, a == b, a > b]


def test_a_list_is_judged_by_its_members_however_it_is_cut_short(given):
    everyone = ["Rogue", "North Fork Nehalem", "Scott", "Shasta", "Freshwater"]
    values = given(
        all=pk.whom(everyone, everyone),
        few=wording.some(everyone, 2),
        bare=everyone[:2],
        nobody=pk.listing([], "no population"),
        rules=wording.quoted(["Constant 13%"]),
        gap=pk.percent(float("nan")),
    )
    assert (values["this.all"], values["this.few"]) == ("every population", "Rogue and 4 others")
    assert values["this.bare"] == "Rogue and North Fork Nehalem"
    true = "'Freshwater' in all and 'Freshwater' in few and 'Nehalem' not in bare and bare in few"
    assert Condition(f"{true} and all == few and 'Constant 13%' in rules", values).holds
    assert not Condition("nobody or gap > 0 or 'Freshwater' not in all", values).holds
    with pytest.raises(pk.InputError, match="does not say whether it takes in 'Scott'"):
        Condition("'Scott' not in all", {"this.all": "Every population"})


def test_a_failed_claim_gives_the_digits_that_decided_it(given):
    values = given(a=pk.points_text(0.044, 0.01), b=pk.points_text(0.041, 0.01))
    assert Condition("a == 4 points and a - b > 0.2 points", values).holds
    assert Condition("a < b", values).reason == (
        "It needs a < b, but a is 4 points (unrounded, 4.4 points), "
        "b is 4 points (unrounded, 4.1 points)."
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("constant-scott.er-13_rsk_crt_100", "constant-scott.er-13_risk_crt_100"),
        ("Constant-sctot.er_13_risk_crt_100", "constant-scott.er-13_risk_crt_100"),
        ("constant-scott.er-15_risk_crt_100", None),
        ("constant-scott.er-1_risk_crt_100", None),
        ("constant-scott.er-13_risk_crt_20", None),
        ("constant-scott.er-13_risk_qet_100", None),
        ("constant-shasta.er-13_risk_crt_100", None),
        ("constant-creek-b.er-13_risk_crt_100", None),
        ("summary.sliding_hill_added", None),
    ],
)
def test_no_other_rule_population_or_horizon_is_offered_for_an_unknown_name(typed, meant):
    known = [f"constant-{name}.er-13_risk_crt_100" for name in ("scott", "creek-a")]
    known += ["summary.sliding_mill_added"]
    assert misspelled(typed, known) == (f"Did you mean '{meant}'?" if meant else "")


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ('A [b]{when="yes"} [c]{when="no"} [d]{unless="no"}.', "A b d."),
        ('A.\n[B\nb [@x].]{when="no"}\nC.', "A.\nC."),
        ('[A [b]{when="no"}[c]{when="yes"}]{claim="yes"}', "A c"),
        ('[[a]{when="undefined"}]{when="no"} B', "B"),
        ('A\n\n::: {when="no"}\n::: note\nB\n:::\n:::\nC', "A\n\n\nC"),
        ('`[a]{when="no"}` <!-- [a]{when= -->', '`[a]{when="no"}` <!-- [a]{when= -->'),
    ],
)
def test_hidden_text_leaves_no_trace(text, shown):
    resolved = resolve(text, VALUES)
    assert (resolved.text, resolved.errors, resolved.failed) == (shown, [], [])
    assert len(resolved.lines) == shown.count("\n") + 1


def test_a_failed_claim_is_quoted_explained_and_marked():
    text = '[A\nb]{when="no"}\nC. [Only {{< var this.fish >}} return.]{claim="fish < 900"}'
    resolved = resolve(text, VALUES, "chapter.qmd")
    assert list(map(str, resolved.failed)) == [
        "chapter.qmd, line 3: This claim no longer holds: 'Only 1,870 return.' "
        "It needs fish < 900, but fish is 1,870. Reword it."
    ]
    assert "Check this claim" in resolved.text and resolved.text.endswith("]{.mark}")
    assert resolved.lines == [3]


@pytest.mark.parametrize(
    "text",
    ['a{when="no"}', "[a]{when=no}", '[a]{.b when="no"}', '::: {when="no"}\na', '[a]{clam="no"}'],
)
def test_a_mistyped_mark_is_never_passed_as_plain_text(text):
    assert resolve(text, VALUES).errors


def test_a_hidden_line_leaves_the_next_list_item_at_its_own_level():
    text = '- One.\n  [Not.]{when="no"}\n  [Nor.]{when="no"} [Nor.]{when="no"}\n- Two.\n'
    assert resolve(text, VALUES).text == "- One.\n- Two.\n"
