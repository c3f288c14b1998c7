"""Find Quarto or fetch it from conda-forge, and choose the engine that a build uses."""

import asyncio
import os
import re
import shutil
import sys
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from pvakit.chapter.formats.programs import run
from pvakit.chapter.formats.shortcodes import read_yaml
from pvakit.chapter.formats.sources import CHAPTER, PROJECT
from pvakit.errors import InputError, Problem, PvakitError, suggest

SERIES = (1, 9)  # the one that is tested, and the first to write a tagged PDF
_NAME = ".".join(map(str, SERIES))
_COMPLETE = "pvakit-complete"
# Where conda puts each of Quarto's tools, on any system. Activation would set these variables.
_TOOLS = {
    "QUARTO_DENO": ("deno", "deno.exe"),
    "QUARTO_PANDOC": ("pandoc", "pandoc.exe"),
    "QUARTO_ESBUILD": ("esbuild", "esbuild.exe"),
    "QUARTO_TYPST": ("typst", "typst.exe"),
    "QUARTO_DART_SASS": ("sass.exe", "sass.bat", "sass"),
    "QUARTO_DENO_DOM": ("deno_dom.so", "deno_dom.dylib", "deno_dom.dll"),
    "QUARTO_SHARE_PATH": ("../share/quarto",),
}


@dataclass(frozen=True)
class Quarto:
    """A Quarto that runs, and the environment variables that it needs."""

    program: str
    version: tuple[int, ...]
    environment: dict[str, str] = field(default_factory=dict)


def home() -> Path:
    """The folder of pvakit's own Quarto."""
    return platformdirs.user_data_path("pvakit", appauthor=False) / f"quarto-{_NAME}"


def find_quarto(oldest: tuple[int, ...] = SERIES) -> Quarto | None:
    """The Quarto on PATH if it is new enough, or else pvakit's own, if that was installed whole."""
    program = shutil.which("quarto")
    found = _working(program, {}) if program else None
    if found and found.version >= SERIES:
        return found
    own = _in_prefix(home()) if (home() / _COMPLETE).is_file() else None
    return own or (found if found and found.version >= oldest else None)


def _working(program: str, environment: dict[str, str]) -> Quarto | None:
    try:
        said = run(program, "--version", folder=Path.home(), environment=environment).stdout
    except PvakitError:
        return None
    version = re.match(rb"\s*(\d+)\.(\d+)\.(\d+)", said)
    return Quarto(program, tuple(map(int, version.groups())), environment) if version else None


def _in_prefix(prefix: Path) -> Quarto | None:
    folders = [
        prefix / name for name in ("Library/bin", "Library/lib", "bin", "lib", "Scripts", "")
    ]

    def locate(*names: str) -> str:
        paths = (os.path.normpath(folder / name) for folder in folders for name in names)
        return next(filter(os.path.exists, paths), "")

    environment = {variable: locate(*names) for variable, names in _TOOLS.items()}
    if not all(path for variable, path in environment.items() if variable != "QUARTO_DENO_DOM"):
        return None
    if os.name == "nt":  # where Windows looks for libraries
        environment["PATH"] = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    return _working(locate("quarto.exe", "quarto.cmd", "quarto"), environment)


def install_quarto(force: bool = False) -> Path:
    """Fetch Quarto for this user, unless one that is new enough is at hand. Returns its program.

    It is a download of about 120 MB, and takes about 500 MB on disk.
    """
    from filelock import FileLock

    if not force and (found := find_quarto()):
        return Path(found.program)
    prefix = home()
    prefix.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(prefix.with_name("quarto.lock")):
        if not force and (found := find_quarto()):  # another process has just done it
            return Path(found.program)
        try:
            asyncio.run(_download(prefix))
        except PvakitError:
            raise
        except Exception as error:  # rattler's errors share no base class
            said = " ".join(str(error).split())[:200]
            raise PvakitError(
                f"Quarto could not be fetched ({said}). Check the network, HTTPS_PROXY and any "
                "mirror in .condarc, or install it from quarto.org."
            ) from error
        if not (found := _in_prefix(prefix)):
            raise PvakitError(f"The Quarto in {prefix} does not start. Install it from quarto.org.")
        (prefix / _COMPLETE).touch()
    return Path(found.program)


def conda_settings() -> dict[str, Any]:
    """The user's conda settings, from the files that conda reads and then the environment."""
    files = ["/etc/conda/.condarc", "C:/ProgramData/conda/.condarc", "~/.config/conda/.condarc"]
    files += ["~/.conda/.condarc", "~/.condarc", "~/.mambarc", os.environ.get("CONDARC", "")]
    settings: dict[str, Any] = {}
    for file in filter(None, files):
        settings |= read_yaml(Path(file).expanduser())
    if alias := os.environ.get("CONDA_CHANNEL_ALIAS"):
        settings["channel_alias"] = alias
    return settings


def channel(settings: dict[str, Any]) -> str:
    """conda-forge, at the user's mirror of it if they have one."""
    mirrors = [
        *(settings.get("mirrored_channels") or {}).get("conda-forge", []),
        *(c for c in settings.get("channels") or [] if re.search(r"://.*/conda-forge/?$", str(c))),
    ]
    root = (settings.get("custom_channels") or {}).get("conda-forge") or settings.get(
        "channel_alias"
    )
    return mirrors[0] if mirrors else f"{root.rstrip('/')}/conda-forge" if root else "conda-forge"


async def _download(prefix: Path) -> None:
    import rattler

    settings, config = conda_settings(), rattler.Config.load_from_default_locations("pixi")
    for scheme, proxy in (settings.get("proxy_servers") or {}).items():
        if scheme in ("http", "https") and proxy:
            config.set(f"proxy-config.{scheme}", proxy)
    if Path(certificates := str(settings.get("ssl_verify"))).is_file():
        os.environ.setdefault("SSL_CERT_FILE", certificates)
    client = rattler.Client.from_config(config, max_retries=1)
    cache = prefix.with_name("downloads")
    records = await rattler.solve(
        [channel(settings)],
        [f"quarto {_NAME}.*"],
        gateway=rattler.Gateway.from_config(config, cache / "index", client),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    size = sum(record.size or 0 for record in records) / 1e6
    print(f"Fetching Quarto {_NAME} ({size:.0f} MB) into {prefix}", file=sys.stderr)
    (prefix / _COMPLETE).unlink(missing_ok=True)
    shutil.rmtree(prefix, ignore_errors=True)  # what an interrupted install left
    await rattler.install(records, prefix, cache / "packages", client=client, show_progress=True)
    shutil.rmtree(cache, ignore_errors=True)


FORMATS = ("html", "docx", "pdf")
ENGINES = ("auto", "quarto", "pandoc")


def choose_engine(study_folder: Path, engine: str = "auto") -> Quarto | None:
    """The Quarto to use, or ``None`` for Pandoc. Raises if the one asked for cannot run."""
    if engine == "auto":
        engine = os.environ.get("PVAKIT_ENGINE") or engine
    if engine not in ENGINES:
        raise InputError(Problem(f"Unknown engine '{engine}'.", suggest(engine, ENGINES)))
    if engine == "pandoc":
        return None
    # A study without a chapter is given both files.
    project = (study_folder / PROJECT).is_file() or not (study_folder / CHAPTER).exists()
    if engine == "auto":
        return find_quarto() if project else None
    if not (quarto := find_quarto(oldest=(1, 7))):
        fix = "Run pvakit install-quarto, or use --engine pandoc."
        raise InputError(Problem("Quarto is not on PATH, or is too old.", fix))
    if not project:
        fix = "Copy the one in reports/soncc, or use --engine pandoc."
        raise InputError(Problem("Quarto needs this file.", fix, str(study_folder / PROJECT)))
    return quarto
