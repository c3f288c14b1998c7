import openpyxl
import pytest
from typer.testing import CliRunner

from pvakit.cli import app
from pvakit.errors import InputError
from pvakit.paths import BUNDLED

pytestmark = pytest.mark.filterwarnings("ignore::pvakit.errors.PvakitWarning")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, **files):
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, list(arguments), catch_exceptions=False)

    return run


def test_recruits_with_options_for_both_tables(run):
    result = run(
        *"recruits fish.csv --exploitation rates.csv --ages 1 --column spawners=Seen".split(),  # noqa: SIM905
        *["--where", "Species!=chum", "--multiply", "spawners=1000", "--population", "=Elk"],
        *["--multiply", "exploitation:exploitation_rate=0.01"],
        fish="Species,Year,Seen\ncoho,2000,1\ncoho,2001,0.8\nchum,2001,7\n",
        rates="Year,ER\n2001,20\n",
    )
    assert result.stdout.splitlines() == [
        "population,brood_year,spawners,recruits",
        "'=Elk,2000,1000,1000",
        "'=Elk,2001,800,",
    ]


@pytest.mark.parametrize(
    "options",
    [["--out", "fish.csv"], ["--multiply", "spawners=x"], ["--column", "year"], ["--rows", "x"]],
)
def test_bad_options_are_named(run, options):
    with pytest.raises(InputError, match=options[0]):
        run("recruits", "fish.csv", *options, fish="year,spawners\n2000,1\n")


@pytest.mark.parametrize(
    "fish",
    [
        "stream,year,spawners\nScott River,2001,5\nElk,2001,7\n",
        "Year,Scott River,Elk\n2001,5,7\n",
    ],
)
def test_rename(cli, fish):
    ran = cli("recruits fish.csv --rename 'scott river=Scott' --rename Absent=Other", fish=fish)
    assert ran.out.splitlines()[1:] == ["Scott,2001,5,", "Elk,2001,7,"]
    for name in ("Scott", "Scott River"):
        ran = cli(f"recruits fish.csv --rename 'Scott River=Scott' --where 'population={name}'")
        assert ran.out.splitlines()[1:] == ["Scott,2001,5,"]
    assert "Did you mean 'Scott River'?" in cli("validate fish.csv --rename 'Scot River=S'").said
    assert "Write it like" in cli("validate fish.csv --rename Elk=").said


def test_validate_separates_errors_from_warnings(run):
    result = run("validate", "fish.csv", fish="year,spawners\n2000,x\n2001,-1\n2004,5\n")
    assert result.exit_code == 1
    kinds = [line.split(":")[0] for line in result.stderr.splitlines()]
    assert kinds[:7] == [*["notice"] * 2, *["warning"] * 2, *["error"] * 2, "2 errors, 2 warnings."]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("stream,year,escapement,total ER\nA,2000,5,0.1\n", "escapement"),
        ("stock,brood year,spawn\nA,2000,5\n", "escapement"),
        ("stock,year,spawn,recruit\nA,2000,5,9\n", "broods"),
        ("Year,Total ER\n2000,0.1\n", "exploitation"),
        ("Year,Scott,Shasta\n2000,10,20\n", "escapement"),
        ("Year,Scott,Shasta\n2000,10%,0.2\n", "exploitation"),
        ("population,curve,productivity,neq,crt\nA,ricker,2,9,1\n", "populations"),
    ],
)
def test_validate_says_which_table_a_file_is(run, text, kind):
    first = run("validate", "t.csv", t=text).stderr.splitlines()[0]
    assert f"Read as the {kind} table" in first and "--schema" in first


@pytest.mark.slow
def test_validate_as_a_named_kind(run):
    path = str(BUNDLED / "data/soncc/escapement.csv")
    assert run("validate", path).exit_code == 0
    assert "read as recruits" in run("validate", path, "--schema", "broods").stderr


def test_two_sheets_of_one_workbook_and_the_fix_that_is_offered(run, tmp_path):
    book, path = openpyxl.Workbook(), str(tmp_path / "both.xlsx")
    for title, rows in {
        "Adults": [["year", "spawners"], [2001, 10], [2002, 80]],
        "Rates": [["year", "ER"], [2002, 20]],
    }.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    command = ["recruits", path, "--exploitation", path, "--ages", "1"]
    command += ["--sheet", "Adults", "--sheet", "exploitation:Rates"]
    fix = "--multiply exploitation:exploitation_rate=0.01"
    with pytest.raises(InputError, match=fix):
        run(*command)
    assert "both,2001,10,100\n" in run(*command, *fix.split()).stdout
    with pytest.raises(InputError, match="two values"):
        run(*command, "--sheet", "Rates")
