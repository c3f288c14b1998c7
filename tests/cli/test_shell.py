"""Offered commands work in the shell, and in the form, in which pvakit was started."""

import os
import subprocess
import sys

import pytest

from pvakit import shell

TEXTS = ["Pêches & Océans", "a$b", "it's", 'a"b', "C:\\R&D\\", "a,b"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("cmd", ['"Pêches & Océans"', '"a$b"', '"it\'s"', '"a""b"', '"C:\\R&D\\\\"', '"a,b"']),
        ("powershell", ['"Pêches & Océans"', "'a$b'", '"it\'s"', "'a\"b'", "'C:\\R&D\\'", '"a,b"']),
    ],
)
def test_each_windows_shell_has_its_own_quoting(monkeypatch, name, expected):
    monkeypatch.setattr(shell, "shell", lambda: name)
    assert list(map(shell.shell_word, TEXTS)) == expected


@pytest.mark.parametrize(("name", "call"), [("powershell", "& "), ("cmd", "")])
def test_powershell_alone_needs_a_sign_before_a_quoted_program(monkeypatch, name, call):
    monkeypatch.setattr(shell, "shell", lambda: name)
    monkeypatch.setenv("PVAKIT_COMMAND", "C:\\Field Office\\snake.exe\nrun.py")
    assert shell.launcher() == f'{call}"C:\\Field Office\\snake.exe" run.py'


def test_only_offers_are_reworded(monkeypatch):
    monkeypatch.setenv("PVAKIT_COMMAND", "py\nrun.py")
    kept = "pvakit builds 'pvakit build' in /a/pvakit build/b and -m pvakit build. "
    said = shell.as_started(f"{kept}Run pvakit build x, then (pvakit diff).", ["build", "diff"])
    assert said == f"{kept}Run py run.py build x, then (py run.py diff)."


@pytest.mark.slow
def test_an_offered_command_runs_as_it_stands_without_activation(command, tmp_path):
    system = os.environ["PATH"] if os.name == "nt" else os.defpath
    said = command("build", "nothing", cwd=tmp_path, PVAKIT_COMMAND="", PATH=system).stderr
    start = said.partition("make one with: ")[2].partition(" init DIR")[0]
    assert start.endswith(" -m pvakit"), said
    line = f"{start.removeprefix('& ')} --version"
    done = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, input=b"")
    assert done.stdout.startswith(b"pvakit 0."), (line, sys.executable, done.stderr)
