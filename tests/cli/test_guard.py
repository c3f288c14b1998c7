import pytest
from typer.testing import CliRunner

import pvakit as pk
from pvakit.cli import app
from pvakit.cli.common import OUTPUTS
from tests.released.surface import commands


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("target", ["study.yml", "populations.csv", "../my {study} é/study.yml"])
@pytest.mark.parametrize("words", ["simulate --out", "simulate --by-year", "highest-rate --out"])
def test_no_output_replaces_a_file_of_the_study(small_study, words, target):
    name, flag = words.split()
    path = small_study.parent / target
    before = path.read_bytes()
    with pytest.raises(pk.InputError, match=f"{flag} would overwrite this"):
        run(name, small_study, flag, path)
    assert path.read_bytes() == before


def test_a_fit_does_not_replace_a_table_with_thresholds(small_study, tmp_path):
    loose = (small_study.parent / "populations.csv").rename(tmp_path / "populations.csv")
    with pytest.raises(pk.InputError, match="with their CRTs"):
        run("fit", "counts.csv", "--curve", "ricker", "--out", loose)


@pytest.mark.slow
def test_an_earlier_result_may_be_replaced_but_not_by_two_at_once(small_study):
    out = small_study.with_name("risks.csv")
    out.write_text("old")
    assert run("simulate", small_study, "--out", out).exit_code == 0
    assert out.read_text().startswith("population,rule,metric")
    with pytest.raises(pk.InputError, match="another of this command's results"):
        run("simulate", small_study, "--out", out, "--by-year", out)


def test_every_command_with_an_output_is_guarded():
    guarded = {command.name for command in app.registered_commands if command.cls is not None}
    flags = {f"--{name.replace('_', '-')}" for name in OUTPUTS}
    assert {name for name, found in commands().items() if flags & {*found["flags"]}} <= guarded
