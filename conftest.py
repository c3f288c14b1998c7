"""How the tests and the notebooks are run. The tests' fixtures are in ``tests/conftest.py``."""

import os
from pathlib import Path
from unittest import mock

import pytest


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="Also run the tests marked slow.")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("--slow"):
        slow = [item for item in items if item.get_closest_marker("slow")]
        items[:] = [item for item in items if item not in slow]
        config.hook.pytest_deselected(items=slow)


def pytest_terminal_summary(terminalreporter, config):
    if not config.getoption("--slow"):
        terminalreporter.write_line("Tests marked slow were left out. Add --slow to run them too.")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_setup(item):
    """nbval simulates few iterations, unless it checks the numbers. Chapter builds run them all."""
    if item.path.suffix != ".ipynb" or b"nbval-check-output" in item.path.read_bytes():
        return (yield)
    startup = Path(__file__).parent / "tests" / "few_iterations.py"
    with mock.patch.dict(os.environ, PYTHONSTARTUP=str(startup)):
        return (yield)
