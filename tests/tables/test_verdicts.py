"""pandera judges each table once, and nothing that befalls the cache changes a verdict."""

import pytest
from pandera.io import pandas_io

from pvakit.tables import check_table
from pvakit.tables.checks import verdicts

SCHEMA = "columns:\n  n: {dtype: float64, checks: {less_than: 5}}\n"


@pytest.fixture
def judge(tmp_path, monkeypatch):
    """Whether a one-cell table passes, and whether pandera was asked."""
    asked, real = [], pandas_io.deserialize_schema
    monkeypatch.setattr(pandas_io, "deserialize_schema", lambda d: asked.append(d) or real(d))
    monkeypatch.setattr(verdicts, "user_cache_path", lambda *_, **__: tmp_path / "cache")

    def judge(value, schema=SCHEMA):
        asked.clear()
        (tmp_path / "kind.yml").write_text(schema)
        (tmp_path / "t.csv").write_text(f"n\n{value}\n")
        frame, _ = check_table(tmp_path / "t.csv", "kind", schema_folders=[tmp_path], quick=True)
        return frame is not None, bool(asked)

    return judge


def test_a_pass_holds_only_for_the_same_values_schema_and_judges(judge, monkeypatch):
    assert [judge(4.999999999), judge(4.999999999)] == [(True, True), (True, False)]
    assert [judge(5), judge(5)] == [(False, True)] * 2
    assert judge(4.999999999, SCHEMA.replace("5", "4")) == (False, True)
    monkeypatch.setattr(verdicts, "_judges", lambda: "another pandera")
    assert judge(4.999999999) == (True, True)


def test_a_cache_that_cannot_be_written_is_a_miss(judge, tmp_path):
    (tmp_path / "cache").write_text("a file where the folder should be")
    assert [judge(1), judge(1), judge(9)] == [(True, True), (True, True), (False, True)]


def test_the_cache_is_bounded(judge, tmp_path, monkeypatch):
    monkeypatch.setattr(verdicts, "MOST", 4)
    for tenths in range(10):
        judge(tenths / 10)
    assert 1 <= len(list((tmp_path / "cache/passed").iterdir())) <= 4
