import pytest

import pvakit as pk
from pvakit.studies import habitat


@pytest.fixture(scope="session")
def study():
    return pk.load_study("oregon-coast")


@pytest.fixture(scope="session")
def coast(study):
    return habitat.Coast.from_study(study)


@pytest.fixture(scope="session")
def small_coast(study, coast):
    """The same habitat in a tenth as many reaches."""
    tables = study.table("oregon_production"), study.table("oregon_basins")
    return coast.changed(reaches=habitat.synthetic_reaches(*tables, count=350))
