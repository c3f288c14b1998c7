"""``pvakit build``: check the options, and make the chapter unless the last one still holds."""

import html
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pvakit.chapter import receipt
from pvakit.chapter.assemble.publishing import OUTPUT, WORKBOOK, exclusive, republish
from pvakit.chapter.formats.choosing import FORMATS, choose_engine
from pvakit.errors import Problem, announce, raise_errors, suggest
from pvakit.paths import link
from pvakit.study.finding import find_study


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
        used, request = "quarto" if quarto else "pandoc", [path.name, quarto and quarto.version]
        if not force and (last := receipt.standing(home, request, kinds)):
            (runs, remarks), executed = last, tuple[str, ...]()
            announce(remarks)
            republish(home)
        else:
            from pvakit.chapter.pipeline import make_chapter  # it imports pandas, which is slow

            runs, executed, remarks, inputs = make_chapter(
                path, kinds, used, jobs, force, scheduler
            )
            if inputs is not None:
                receipt.write(home, request, kinds, inputs, started, runs, remarks)
        reused = tuple(key for key in runs if key not in executed)
        warned = tuple(problem for problem in remarks if problem.severity == "warning")
        return Build(home / OUTPUT, executed, reused, used, warned)
