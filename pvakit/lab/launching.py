"""Start JupyterLab on a workspace, with pvakit's extension, at the start page."""

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from pvakit.paths import BUNDLED, write_new

START = "notebooks/start.ipynb"


def workspace_of(folder: Path) -> Path:
    """The nearest folder, from this one upwards, that has a study or a start page; or this one."""
    folder = folder.resolve()
    for candidate in (folder, *folder.parents):
        if (candidate / START).is_file() or any(candidate.glob("reports/*/study.yml")):
            return candidate
    return folder


def prepare(target: Path) -> tuple[Path, str, list[Path]]:
    """The folder to serve, the file to open in it, and the start page if that had to be written."""
    if target.is_file():
        root = workspace_of(target.parent)
        return root, target.resolve().relative_to(root).as_posix(), []
    root = workspace_of(target) if target.exists() else target.resolve()
    written, _ = write_new(root, {START: (BUNDLED / START).read_bytes()})
    return root, START, written


def launch(root: Path, page: str, options: Sequence[str] = ()) -> None:
    """Serve ``root`` until the user stops it. ``options`` are JupyterLab's own, and come first."""
    from jupyterlab.labapp import LabApp

    ours = {
        "--ServerApp.root_dir": root,
        "--LabApp.default_url": f"/lab/tree/{quote(page)}",
        "--LabApp.extra_labextensions_path": Path(__file__).parent / "extensions",
        "--ServerApp.jpserver_extensions": "pvakit.lab.server=True",
        # A spreadsheet reaches the start page in one message, by default of at most 10 MB.
        "--ServerApp.tornado_settings": {"websocket_max_message_size": 2**28},
    }
    given = {option.partition("=")[0] for option in options}
    unset = [f"{name}={value}" for name, value in ours.items() if name not in given]
    LabApp.launch_instance([*options, *unset])
