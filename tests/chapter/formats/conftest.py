import shutil
from pathlib import Path

import pytest
import yaml

from pvakit.chapter import formats as render
from pvakit.chapter.fragments import alert_files
from pvakit.errors import Problem
from pvakit.notebook.claims import escape

QUARTO_YML = Path(__file__).parents[3] / "reports" / "soncc" / "_quarto.yml"
AWKWARD = "Mill & Bear *a* @x <b> $5 and $6 a|b 'q' \"d\" -- é ≥ #1 // \\ {a} [c](d) =SUM(1)"
CHART = {
    "width": 300,
    "height": 150,
    "data": {"values": [{"name": "Rogue</script>", "risk": 0.25}]},
    "mark": {"type": "bar", "tooltip": True},
    "encoding": {"x": {"field": "name"}, "y": {"field": "risk", "type": "quantitative"}},
}
CHAPTER = r"""---
title: "{{< var study.title >}}"
---

# Findings {#sec-findings}

Risk is {{< var run.risk >}} in {{< var run.name >}}, as @fig-risk and @tbl-long show.
@sec-model gives @eq-curve, the curve [@ricker1954]. Write {{< var run.shortcode >}} for that.

[It is high.]{when="run.risk > 10%"} [It is low.]{unless="run.risk > 10%"}
[It is rare.]{claim="run.risk < 1%"} See @sec-extra, @sec-part and @tbl-wide.
[Secret.]{.content-hidden}

::: {.callout-note}
## Not a section
An aside.
:::

## Model {#sec-model}

$$ R = \frac{aS}{1 + bS} $$ {#eq-curve}

{{< include _fragments/run/index.qmd >}}

# References {.unnumbered}

::: {#refs}
:::

# Appendix: extra {#sec-extra .appendix}

::: {.content-visible when-format="pdf"}
## On paper {#sec-part}
:::

::: {.content-hidden when-format="pdf"}
## On screen {#sec-part}
:::

{{< include _fragments/run/tbl-wide.qmd >}}

::: {.landscape}
| Turned |
|--------|
| 1      |

: Sideways {#tbl-turned}
:::
"""


@pytest.fixture(scope="session")
def awkward():
    return AWKWARD


@pytest.fixture(scope="session")
def pristine(tmp_path_factory):
    """A study folder as a build leaves it, on a path that needs care."""
    folder = tmp_path_factory.mktemp("render") / "Mill & Béar 100%"
    run = folder / "_fragments" / "run"
    render.draw_chart(CHART, run / "fig-risk")
    values = {"risk": "13.5%", "name": AWKWARD, "count": "13", "shortcode": "{{< var x >}}"}
    variables = {
        "study": {"title": escape("Coho: Mill & Bear")},
        "run": {key: escape(value) for key, value in values.items()},
    }
    header = ["Population", *(f"Rate {rate}%" for rate in range(14))]
    rows = [[f"Creek {number}", *["0.125"] * 14] for number in range(70)]
    files = {
        "chapter.qmd": CHAPTER,
        "_variables.yml": yaml.safe_dump(variables),
        "references.bib": "@book{ricker1954, author={Ricker, W. E.}, title={Stock}, year=1954}",
        "_fragments/run/index.qmd": "{{< include _fragments/run/fig-risk.qmd >}}\n\n"
        + render.table_markdown("tbl-long", f"Rates of {AWKWARD}", header, rows),
        "_fragments/run/tbl-wide.qmd": render.table_markdown(
            "tbl-wide", "Wide", header, [["Elk", *["0.125 ± 0.005"] * 14]]
        ),
        "_fragments/run/fig-risk.qmd": render.figure_markdown(
            "fig-risk", "Risk by rate", f"One bar for {AWKWARD}", "_fragments/run/fig-risk"
        ),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    for name, content in alert_files([Problem(f"Stale {AWKWARD}", file="/a/b.csv")]).items():
        (folder / name).write_bytes(content)
    shutil.copy(QUARTO_YML, folder)
    return folder


@pytest.fixture
def study(pristine, tmp_path):
    return shutil.copytree(pristine, tmp_path / "a study")


@pytest.fixture(scope="session")
def quarto():
    return render.find_quarto() or pytest.skip("Run pvakit install-quarto, as run.py test does")


@pytest.fixture(scope="session", params=["pandoc", "quarto"])
def rendered(request, pristine, tmp_path_factory):
    """The folder of all three formats, from each engine."""
    if request.param == "quarto":
        request.getfixturevalue("quarto")
    out = tmp_path_factory.mktemp("out")
    assert render.render_chapter(pristine, out, render.FORMATS, request.param) == request.param
    return out
