"""Conditional text and checked claims."""

import random

import pytest

import pvakit as pk
from pvakit.notebook.claims import resolve
from pvakit.notebook.conditions import Condition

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
def test_conditions_read_values_as_printed(text):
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


def test_comparisons_agree_with_the_numbers_that_were_printed():
    draw = random.Random(1)
    for _ in range(300):
        a, b = (draw.choice([0, 1, draw.random(), draw.random() / 300]) for _ in "ab")
        values = {"this.a": pk.risk_text(a, 10_000), "this.b": pk.risk_text(b, 10_000)}
        assert not Condition("a > b", values).holds or a > b
        assert Condition("a > b", values).holds or a < b + 0.011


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
