"""``pvakit build``: check the options, and do whichever half of the work is out of date."""

import html
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pvakit.chapter.formats.installation import FORMATS, choose_engine
from pvakit.chapter.publishing import (
    OUT_OF_DATE,
    OUTPUT,
    WORK,
    WORKBOOK,
    exclusive,
    fresh_folder,
    read_manifest,
    start_comparison,
)
from pvakit.chapter.receipt import Receipt
from pvakit.errors import Problem, announce, raise_errors, suggest
from pvakit.paths import link
from pvakit.study.names import find_study


@dataclass(frozen=True)
class Build:
    """A finished build: its ``_output`` folder, and the notebook runs it executed and reused."""

    output: Path
    executed: tuple[str, ...]
    reused: tuple[str, ...]
    engine: str
    warnings: tuple[Problem, ...] = ()
    #: False if a source has changed since, or may have.
    current: bool = True

    @property
    def files(self) -> list[Path]:
        """The chapter in each format, and the workbook of its tables."""
        return [path for name in (*OUT_OF_DATE, WORKBOOK) if (path := self.output / name).is_file()]

    @property
    def outdated(self) -> list[Path]:
        """Forms of an earlier chapter that were not made again. Their names say so."""
        return [path for name in OUT_OF_DATE.values() if (path := self.output / name).is_file()]

    @property
    def summary(self) -> str:
        counts = f"Notebooks: {len(self.executed)} run, {len(self.reused)} unchanged."
        return f"{counts} Rendered with {self.engine}."

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(self.summary)} Open {', '.join(map(link, self.files))}.</p>"


def build(
    study: str | Path | None = None,
    formats: str | Iterable[str] = "html,docx,pdf",
    engine: str = "auto",
    jobs: int | None = None,
    *,
    force: bool = False,
    scheduler: str | None = None,
) -> Build:
    """Build a study's chapter. If anything fails, the last good one stays as it was.

    Parameters:

    - ``study``: A folder's name under ``reports/``, or the path of a study file.
    - ``formats``: Any of ``html``, ``docx`` and ``pdf``.
    - ``engine``: ``quarto``, ``pandoc``, or ``auto`` for Quarto if it is installed.
    - ``jobs``: How many notebooks run at once. By default, one for each core.
    - ``force``: Run every notebook, and not only those whose code or inputs changed.
    - ``scheduler``: The address of a Dask scheduler, whose workers then simulate.

    ::

        pk.build("soncc", "html").files
    """
    listed = formats.split(",") if isinstance(formats, str) else formats
    kinds = list(dict.fromkeys(kind.strip().lower() for kind in listed))
    raise_errors(
        Problem(f"Unknown format '{kind}'.", suggest(kind, FORMATS), place="format")
        for kind in kinds or [""]
        if kind not in FORMATS
    )
    path = find_study(study).resolve()
    home = path.parent
    with exclusive(home):
        started, quarto = time.time_ns(), choose_engine(home, engine)
        used, executed = "quarto" if quarto else "pandoc", tuple[str, ...]()
        version = repr(quarto and quarto.version)
        receipt, edited = (None, []) if force else Receipt.standing(path)
        announce(receipt.remarks if receipt else [])
        made = receipt.kinds if receipt and not edited and receipt.engine == version else []
        passing: list[Problem] = []
        if receipt and {*kinds} <= {*made}:
            announce(receipt.page_remarks)
            start_comparison(home)
        else:
            from pvakit.chapter import rendering  # each half is slow to import

            staged = fresh_folder(home / WORK / "staged")
            if receipt:
                manifest = rendering.restage(home, staged, edited)
            else:
                from pvakit.chapter.run.kernel_launcher import KernelLauncher

                with KernelLauncher() as launcher:
                    launcher.warm_up()  # on another core, while the study is read
                    from pvakit.chapter.computing import compute

                    computed = compute(path, staged, launcher, jobs, force, scheduler)
                receipt, manifest, executed = computed
            announce(passing := rendering.finish(receipt, manifest, staged, kinds, used))
            receipt.kinds += [kind for kind in made if (home / OUTPUT / f"chapter.{kind}").exists()]
            receipt.engine = version
            receipt.keep(started)
        reused = tuple(key for key in receipt.runs if key not in executed)
        return Build(home / OUTPUT, executed, reused, used, (*receipt.warnings, *passing))


def last_build(study: str | Path | None = None) -> Build | None:
    """The last build that succeeded, as it stands on disk, or ``None``. This changes nothing."""
    path = find_study(study).resolve()
    output = path.parent / OUTPUT
    if not (manifest := read_manifest(output)):
        return None
    receipt, edited = Receipt.standing(path)
    runs, engine = tuple(manifest.get("runs", ())), manifest.get("engine", "")
    warned = tuple(receipt.warnings) if receipt else ()
    return Build(output, (), runs, engine, warned, current=bool(receipt and not edited))
