"""Follow docs/walkthrough.md by its commands, with fewer iterations and one format."""

import html
import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import pvakit as pk
from pvakit.lab.chapter import changes
from pvakit.lab.panel import rough_risk

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_the_walkthrough_can_be_followed(tmp_path, command, edit):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    home, page = tmp_path / "my-creek/reports/freshwater", ROOT / "docs" / "walkthrough.md"
    said, risks = {}, []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
        if kind == "yaml":
            edit(home / "study.yml", "\nrules:\n", f"\nrules:\n{block}")
        elif kind == "markdown":
            with (home / "chapter.qmd").open("a", encoding="utf-8") as chapter:
                chapter.write(f"\n{block}")
        for line in block.splitlines() if kind == "sh" else []:
            _, _, name, *arguments = shlex.split(line)
            if name == "lab":  # the browser test takes that route
                continue
            quick = ["--format=html", "--engine=pandoc"] if name == "build" else []
            done = command(name, *arguments, *quick, cwd=tmp_path)
            assert done.returncode == 0, done.stderr
            said[name] = done.stdout + done.stderr
            if name == "init":
                edit(home / "study.yml", "iterations: 10000", "iterations: 1000")
            if name == "build":
                results = pd.read_csv(home / "_output" / "tables" / "results.csv")
                risks.append(results.query("metric == 'risk_crt_100'").set_index("rule")["value"])

    assert "2018" in said["update"] and "gentle" in said["diff"] and "er-20" in said["diff"]
    gentle, now = (pk.risk_text(risk, 1000) for risk in risks[1][["gentle", "er-20"]])
    chapter = " ".join(html.unescape((home / "_output/chapter.html").read_text("utf-8")).split())
    assert f"risk of {gentle}, against {now} at a constant 20%" in chapter

    shown = changes(pk.diff_builds(home), pk.load_study(home))
    [table] = (part for part in shown if isinstance(part, pd.DataFrame))
    listed = table[table["Measure"] == "100-year risk"].set_index("Rule")[["Before", "Now"]]
    labels, (old, new) = (
        pk.load_study(home).labels,
        (x.apply(rough_risk, args=[1000]) for x in risks),
    )
    moved = {labels[k]: [old.get(k, "–"), new[k]] for k in new.index if old.get(k) != new[k]}
    assert "Gentle" in moved and listed.T.to_dict("list") == moved

    copy = (home / "_output" / "notebooks" / "constant-freshwater.ipynb").read_text("utf-8")
    assert "{{< var this." not in copy and "@tbl-" not in copy
