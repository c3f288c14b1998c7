"""Where the bundled files and a workspace's own are, and whether they have changed."""

import hashlib
import html
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import quote

Outcome = TypeVar("Outcome")
#: A path within a workspace -> its content.
Files = dict[str, bytes]
WORKSPACE_FOLDERS = ("data", "schemas", "notebooks", "reports")
GENERATED = ("_output", "_build", "_fragments", "_variables.yml", "_quarto-output", "__pycache__")
_SOURCE_KINDS = ".qmd .md .yml .yaml .bib .csl .css .scss .lua .typ .py .ipynb .png .jpg .svg"
_LIBRARIES = "altair ipykernel numpy pandas pandera papermill pypandoc-binary scipy typst"
_PACKAGE = Path(__file__).resolve().parent

#: Holds the workspace folders: inside the package when installed, beside it in a checkout.
BUNDLED = _PACKAGE / "bundled" if (_PACKAGE / "bundled").is_dir() else _PACKAGE.parent


def search_path(folder: str, study_folder: Path | None = None) -> list[Path]:
    """The places to look for ``schemas`` or ``notebooks``, nearest to the study first."""
    roots = []
    if study_folder is not None:
        study_folder = study_folder.resolve()
        roots.append(study_folder)
        if study_folder.parent.name == "reports":
            roots.append(study_folder.parent.parent)
    return [root / folder for root in dict.fromkeys([*roots, BUNDLED]) if (root / folder).is_dir()]


def files_by_name(folders: Iterable[Path], suffix: str) -> dict[str, Path]:
    """The files in ``folders`` and their subfolders. Of two with one name, the nearer is kept."""
    found: dict[str, Path] = {}
    for folder in map(Path, folders):
        for path in [*sorted(folder.glob(f"*{suffix}")), *sorted(folder.glob(f"[!._]*/*{suffix}"))]:
            found.setdefault(path.stem, path)
    return found


def templates(home: Path) -> set[Path]:
    """The notebooks, their modules and the schemas that a study can name."""
    kinds = (("notebooks", ".ipynb"), ("notebooks", ".py"), ("schemas", ".yml"))
    found = (files_by_name(search_path(kind, home), suffix) for kind, suffix in kinds)
    return {path for files in found for path in files.values()}


def code_digest() -> str:
    """A hash of the library's own files, which is the same on every machine."""
    digest = hashlib.sha256()
    files = {path.relative_to(_PACKAGE).as_posix(): path for path in _PACKAGE.rglob("*.*")}
    for name, path in sorted(files.items()):
        if path.is_file() and not name.startswith("bundled/") and "__pycache__" not in name:
            digest.update(name.encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


@cache
def package_versions() -> dict[str, str]:
    from importlib import metadata

    from pvakit import __version__

    versions = {name: metadata.version(name) for name in [*_LIBRARIES.split(), "vl-convert-python"]}
    return {"python": sys.version.split()[0], "pvakit": __version__, **versions}


def path_fingerprint(path: Path) -> str | None:
    """A hash of a file's bytes or a folder's names, or ``None`` if it cannot be read."""
    try:
        if path.is_dir():
            return hashlib.sha256(ascii(sorted(os.listdir(path))).encode()).hexdigest()  # noqa: PTH208
        if not path.is_file():
            return None
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return None


def path_kind(path: str | Path) -> str:
    """What a path leads to: ``file``, ``folder`` or ``nothing``, and where if through a link."""
    # Unlike Path's methods, these never raise.
    if not os.path.exists(path):  # noqa: PTH110
        return "nothing"
    kind, real = "folder" if os.path.isdir(path) else "file", os.path.realpath(path)  # noqa: PTH112
    return kind if real == os.path.normpath(path) else f"{kind} at {real}"


def is_generated(relative: Path) -> bool:
    """Whether a path within a study's folder is a build's product or a program's scratch file."""
    return any(part in GENERATED or part.startswith((".", "~$")) for part in relative.parts)


def folder_sources(home: Path) -> set[Path]:
    """The prose, settings, code and pictures in a study's folder."""
    tops = [path for path in home.iterdir() if not is_generated(Path(path.name))]
    below = [path for top in tops if top.is_dir() for path in top.rglob("*")]
    return {
        path
        for path in [*tops, *below]
        if (path.suffix in _SOURCE_KINDS.split() or path.name == "reference.docx")
        and not is_generated(path.relative_to(home))
    }


def relative_name(path: Path, folder: Path) -> str:
    """``path`` from ``folder``, unless Windows has it on another drive."""
    return Path(os.path.relpath(path, folder) if path.drive == folder.drive else path).as_posix()


def write_new(folder: Path, files: Mapping[str, bytes]) -> tuple[list[Path], list[Path]]:
    """Write the files that do not exist. Returns those, and the existing ones that differ.

    If any write fails, the files written so far are removed, so that a second try starts clean.
    """
    written: list[Path] = []
    kept: list[Path] = []
    try:
        for name, content in files.items():
            path = folder / name
            if path.exists() or path.is_symlink():
                if not path.is_file() or path.read_bytes() != content:
                    kept.append(path)
                continue
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as stream:
                written.append(path)
                stream.write(content)
    except BaseException:
        for path in written:
            path.unlink(missing_ok=True)
        raise
    return written, kept


def patiently(action: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """Call a file's method. Sync clients and virus scanners hold files for a moment, so retry."""
    for pause in (0.1, 0.3, 0.6, 1):
        try:
            return action(*arguments)
        except PermissionError:
            time.sleep(pause)
    return action(*arguments)


def address(path: Path) -> str:
    """A file's address from a notebook, by which JupyterLab opens it."""
    return quote(relative_name(path.absolute(), Path.cwd()))


def link(path: Path) -> str:
    """The same, as an HTML link. JupyterLab cannot show Word or Excel, so those download."""
    download = " download" * (path.suffix.lower() in (".docx", ".xlsx", ".xlsm"))
    return f'<a href="{address(path)}"{download}>{html.escape(path.name)}</a>'
