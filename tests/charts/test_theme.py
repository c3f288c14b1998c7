"""Panels fit a page, however many there are."""

import struct

import altair as alt
import pandas as pd
import pytest
import vl_convert

from pvakit.charts.theme import PANELS, panels


@pytest.mark.parametrize("count", [1, 4, 12, PANELS])
def test_panels_fit_a_letter_page_without_shrinking(count):
    names = [f"A population with a long name {number}" for number in range(count)]
    table = pd.DataFrame([(n, x, x * 900) for n in names for x in (1, 2)], columns=[*"pxy"])
    chart = alt.Chart(table).mark_line().encode(alt.X("x", title=None), alt.Y("y", title=None))
    picture = vl_convert.vegalite_to_png(panels(chart, "p", free="xy").to_dict())
    width, height = struct.unpack(">II", picture[16:24])
    assert width <= 6.5 * 96 and height <= 8.5 * 96
