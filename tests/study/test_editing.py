import copy
import random

import pytest

import pvakit as pk
from pvakit.paths import BUNDLED
from pvakit.study.editing import REMOVE, edit_study
from pvakit.study.yaml_file import read_yaml

TEXT = """\
# Río Claro
title: Two creeks
data:
  populations: populations.csv  # ours
model:
  iterations: 200 # quick
  ages: {3: 0.50, 4: 0.50}
changes:  # none yet

# Under review
rules:
  er-0: {family: constant, rate: 0}
  grid:
    family: matrix
    seeding: [0.5]
    survival_quantiles: [0.5]
    survival_correlation: 0.6
    rates: [[0.05, 0.10],  # poor
            [0.15, 0.20]]  # good

# The end
"""


def unchecked(path):
    return []


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_the_keys_that_were_set_change(small_study, encoding, line_end):
    small_study.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    changes = {
        ("model", "iterations"): 300,
        ("changes", "Mill & Bear", "crt"): 99,
        ("rules", "low"): {"family": "constant", "rate": 0.05, "label": "1e4"},
    }
    report = edit_study(small_study, changes, pk.validate_study)
    low = "  low:\n    family: constant\n    rate: 0.05\n    label: '1e4'\n"
    expected = (
        TEXT.replace("200 #", "300 #")
        .replace("# none yet\n", "# none yet\n  Mill & Bear:\n    crt: 99\n")
        .replace("# good\n", f"# good\n{low}")
    )
    assert small_study.read_bytes() == expected.replace("\n", line_end).encode(encoding)
    assert report.startswith("-  iterations: 200 # quick\n+  iterations: 300 # quick\n+  Mill")
    assert pk.load_study(small_study).population("Mill & Bear").crt == 99


def test_a_result_that_would_not_load_is_not_written(small_study):
    before = small_study.read_bytes()
    with pytest.raises(pk.InputError, match=r"study\.yml, line 9, rules\.er-20\.rate"):
        edit_study(small_study, {("rules", "er-20", "rate"): 20}, pk.validate_study)
    assert small_study.read_bytes() == before
    assert len(list(small_study.parent.iterdir())) == 2


def test_a_value_that_an_alias_shares_is_left_to_the_user(tmp_path):
    path = tmp_path / "study.yml"
    path.write_text(text := "a: &same {rate: 1}\nb: *same\n", encoding="utf-8")
    with pytest.raises(pk.InputError, match=r"by hand: b\.rate: 2"):
        edit_study(path, {("b", "rate"): 2}, unchecked)
    assert path.read_text(encoding="utf-8") == text


@pytest.mark.slow
def test_any_series_of_edits_reads_back_as_set(tmp_path):
    chance, path = random.Random(1), tmp_path / "study.yml"
    values = [3, 1e-7, "No", "a: b # c", [[0, 0], [9, 0.1]], {3: 0.5, 4: 0.5}, {"x": {"y": 1}}]
    for _ in range(8):
        path.write_text(TEXT.rstrip(), encoding="utf-8")
        for _ in range(8):
            expected = inner = copy.deepcopy(read_yaml(path)[0])
            keys = [chance.choice([*inner, "new"])]
            while keys[-1] in inner and chance.random() < 0.7:
                if not isinstance(inner[keys[-1]], dict):
                    inner[keys[-1]] = {}
                inner = inner[keys[-1]]
                keys.append(chance.choice([*inner, "new"]))
            value = inner[keys[-1]] = chance.choice(values)
            if len(inner) > 1 and chance.random() < 0.3:
                value = REMOVE
                del inner[keys[-1]]
            edit_study(path, {tuple(map(str, keys)): value}, unchecked)
            assert read_yaml(path)[0] == expected
        assert "# The end" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "study", sorted(BUNDLED.glob("reports/*/study.yml")), ids=lambda p: p.parent.name
)
def test_a_bundled_study_gains_its_lines_and_loses_none(tmp_path, study):
    path = tmp_path / "study.yml"
    path.write_bytes(study.read_bytes())
    report = edit_study(path, {("rules", "new"): {"rate": 0.1}}, unchecked)
    assert report.endswith("+  new:\n+    rate: 0.1") and "\n-" not in f"\n{report}"
