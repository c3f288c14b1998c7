import io

import pandas as pd
import pytest

from pvakit.tables import check_table, write_csv

NAMES = ["=SUM(1)", "+x", "-x", "@x", "'=y", "Mill & Bear", "Rivière, upper", "*a*", "<b>"]


def test_formulas_stay_text_and_numbers_stay_numbers():
    stream = io.StringIO()
    write_csv(pd.DataFrame({"=h": ["=1+1", "-0.5", None], "n": [-1.0, 0.1, None]}), stream)
    assert stream.getvalue() == "'=h,n\n'=1+1,-1\n-0.5,0.1\n,\n"


def test_names_read_back_as_written(tmp_path):
    path = tmp_path / "new folder" / "out.csv"
    write_csv(pd.DataFrame({"population": NAMES, "year": 2001, "spawners": 5}), path)
    assert path.read_bytes().startswith(b"\xef\xbb\xbf")  # or Excel would garble the accent
    assert list(check_table(path, "escapement")[0]["population"]) == NAMES


@pytest.mark.slow
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "open in Excel")

    path = tmp_path / "out.csv"
    path.write_text("old", encoding="utf-8")
    monkeypatch.setattr(type(path), "replace", locked)
    with pytest.raises(PermissionError, match="out.csv"):
        write_csv(pd.DataFrame({"a": [1]}), path)
    assert [(p.name, p.read_text(encoding="utf-8")) for p in tmp_path.iterdir()] == [
        ("out.csv", "old")
    ]
