"""``pvakit build``: check the options, and do whichever half of the work is out of date."""

import html
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pvakit.chapter.formats.installation import FORMATS, choose_engine
from pvakit.chapter.publishing import OUTPUT, WORK, WORKBOOK, exclusive, fresh_folder, republish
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

    @property
    def files(self) -> list[Path]:
        """The chapter in each format, and the workbook of its tables."""
        names = [*(f"chapter.{kind}" for kind in FORMATS), WORKBOOK]
        return [self.output / name for name in names if (self.output / name).is_file()]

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

    Notebooks whose code and inputs are unchanged are not run again, unless ``force`` is set. ::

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
        if receipt and not edited and receipt.engine == version and {*kinds} <= {*receipt.kinds}:
            announce(receipt.page_remarks)
            republish(home)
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
            rendering.finish(receipt, manifest, staged, kinds, used)
            receipt.engine = version
            receipt.keep(started)
        reused = tuple(key for key in receipt.runs if key not in executed)
        warned = [p for p in receipt.remarks + receipt.page_remarks if p.severity == "warning"]
        return Build(home / OUTPUT, executed, reused, used, tuple(warned))
