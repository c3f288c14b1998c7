"""Find Quarto or fetch it from conda-forge, and choose the engine that a build uses."""

import asyncio
import os
import re
import shutil
import sys
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import platformdirs

from pvakit.chapter.formats.programs import run
from pvakit.chapter.formats.shortcodes import read_yaml
from pvakit.chapter.formats.sources import CHAPTER, PROJECT
from pvakit.errors import InputError, Problem, PvakitError, announce, suggest, warning

SERIES = (1, 9)  # the one that is tested, and the first to write a tagged PDF
_NAME = ".".join(map(str, SERIES))
_COMPLETE = "pvakit-complete"
PATIENCE = 45.0  # seconds for which a download may stand still
# What Quarto 1.9's own launcher gives to Deno.
_DENO_OPTIONS = (
    "run --unstable-ffi --unstable-kv --no-config --no-lock --cached-only --allow-all --no-check "
    "--v8-flags=--enable-experimental-regexp-engine,--max-old-space-size=8192,--max-heap-size=8192"
)
# Where conda puts each of Quarto's tools, on any system. Activation would set these variables.
_TOOLS = {
    "QUARTO_DENO": ("deno", "deno.exe"),
    "QUARTO_PANDOC": ("pandoc", "pandoc.exe"),
    "QUARTO_ESBUILD": ("esbuild", "esbuild.exe"),
    "QUARTO_TYPST": ("typst", "typst.exe"),
    "QUARTO_DART_SASS": ("sass.exe", "sass.bat", "sass"),
    "DENO_DOM_PLUGIN": ("deno_dom.so", "deno_dom.dylib", "deno_dom.dll"),
    "QUARTO_SHARE_PATH": ("../share/quarto",),
    "QUARTO_TARGET": ("quarto.js",),
}


@dataclass(frozen=True)
class Quarto:
    """A Quarto that runs: the command that starts it, and the variables that it needs."""

    command: tuple[str, ...]
    version: tuple[int, ...]
    environment: dict[str, str] = field(default_factory=dict)


def home() -> Path:
    """The folder of pvakit's own Quarto."""
    return platformdirs.user_data_path("pvakit", appauthor=False) / f"quarto-{_NAME}"


def find_quarto(oldest: tuple[int, ...] = SERIES) -> Quarto | None:
    """The Quarto on PATH if it is new enough, or else pvakit's own, if that is whole and starts."""
    found = None
    with suppress(PvakitError):
        found = _on_path()
    if not (found and found.version >= SERIES):
        with suppress(PvakitError):
            found = _own() or found
    return found if found and found.version >= oldest else None


def _on_path() -> Quarto | None:
    if not (program := shutil.which("quarto")):
        return None
    if program.lower().endswith(r"\library\bin\quarto.cmd"):  # a conda environment on Windows
        return _in_prefix(Path(program).parents[2])
    return Quarto((program,), _version(run(program, "--version", folder=Path.home()).stdout))


def _own() -> Quarto | None:
    try:
        return _in_prefix(home()) if (home() / _COMPLETE).is_file() else None
    except PvakitError as error:
        raise PvakitError(
            f"The Quarto in {home()} cannot start. {error} Install Quarto from quarto.org, or "
            "fetch it again with: pvakit install-quarto --force"
        ) from error


def _version(said: bytes) -> tuple[int, ...]:
    return tuple(map(int, re.findall(rb"\d+", said)[:3]))


def _in_prefix(prefix: Path) -> Quarto:
    """conda-forge's Quarto, started through Deno. Its batch file breaks on spaces and ``&``."""
    folders = [
        prefix / name for name in ("Library/bin", "Library/lib", "bin", "lib", "Scripts", "")
    ]
    environment = {"DENO_NO_UPDATE_CHECK": "1", "DENO_TLS_CA_STORE": "system,mozilla"}
    for variable, names in _TOOLS.items():
        paths = (os.path.normpath(folder / name) for folder in folders for name in names)
        environment[variable] = next(filter(os.path.exists, paths), "")
        if not environment[variable] and variable != "DENO_DOM_PLUGIN":  # which only saves time
            raise PvakitError(f"It lacks {Path(names[0]).stem}.")
    if os.name == "nt":  # where Windows looks for libraries
        environment["PATH"] = os.pathsep.join([*map(str, folders), os.environ.get("PATH", "")])
    deno, script = environment["QUARTO_DENO"], environment.pop("QUARTO_TARGET")
    environment["QUARTO_BIN_PATH"] = str(Path(script).parent)
    run(deno, "--version", folder=prefix, environment=environment, task="start")
    version = _version(Path(environment["QUARTO_SHARE_PATH"], "version").read_bytes())
    return Quarto((deno, *_DENO_OPTIONS.split(), script), version, environment)


def install_quarto(force: bool = False) -> Path:
    """Fetch Quarto for this user, unless one that is new enough is at hand. Returns its program.

    It is a download of about 120 MB, and takes about 500 MB on disk. One that was fetched and
    cannot start is fetched again only with ``force``.
    """
    from filelock import FileLock

    if force or not (found := find_quarto()):
        home().parent.mkdir(parents=True, exist_ok=True)
        with FileLock(home().with_name("quarto.lock")):
            if force or not (home() / _COMPLETE).is_file():  # another process may have done it
                _fetch(home())
        found = _own()
    assert found
    program = Path(found.command[-1])
    return program.with_suffix(".cmd" * (os.name == "nt")) if program.suffix == ".js" else program


def _fetch(prefix: Path) -> None:
    settings = conda_settings()
    try:
        asyncio.run(_while_it_moves(prefix, settings))
    except Exception as error:  # rattler's errors share no base class
        said = " ".join(str(error).split())
        fix = "Check the network, HTTPS_PROXY and any mirror in .condarc"
        if "certificate" in said.lower():
            place = "ssl_verify in .condarc" if sys.platform == "linux" else "the system's store"
            fix = f"Put your network's certificate in {place}"
        raise PvakitError(
            f"Quarto could not be fetched ({said}). {fix}, or install it from quarto.org."
        ) from error
    (prefix / _COMPLETE).touch()


async def _while_it_moves(prefix: Path, settings: dict[str, Any]) -> None:
    """Download until nothing more arrives. A limit on the whole would fail a slow line."""
    download, size = asyncio.create_task(_download(prefix, settings)), 0
    while not (await asyncio.wait([download], timeout=PATIENCE))[0]:
        before, size = size, 0
        for path in prefix.parent.rglob("*"):
            with suppress(OSError):
                size += path.stat().st_size if path.is_file() else 0
        if size == before:
            raise TimeoutError(f"nothing arrived for {PATIENCE:g} seconds")
    download.result()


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


async def _download(prefix: Path, settings: dict[str, Any]) -> None:
    import rattler

    config = rattler.Config.load_from_default_locations("pixi")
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
        try:
            return (find_quarto() or _own()) if project else None
        except PvakitError as error:
            announce([warning(str(error))])
            return None
    if not (quarto := find_quarto(oldest=(1, 7)) or _own()):
        fix = "Run pvakit install-quarto, or use --engine pandoc."
        raise InputError(Problem("Quarto is not on PATH, or is too old.", fix))
    if not project:
        fix = "Copy the one in reports/soncc, or use --engine pandoc."
        raise InputError(Problem("Quarto needs this file.", fix, str(study_folder / PROJECT)))
    return quarto
