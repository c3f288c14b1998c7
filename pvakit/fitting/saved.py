"""Posteriors kept as a study's data, so that a build needs no JAX."""

from collections.abc import Iterable
from typing import Protocol

import pandas as pd

from pvakit.errors import InputError, Problem
from pvakit.fitting.bayes.posterior import Posterior
from pvakit.fitting.curves import CURVE_LABELS
from pvakit.fitting.fitter import Fitter, HasFitter, HasTable, TableOf
from pvakit.shell import shell_word
from pvakit.tables.source import TableSource

SAVED = ("posterior_draws", "posterior_summary")
HOW_TO_LIST = (
    "Under data, add 'posterior_draws: posterior-draws.csv' and "
    "'posterior_summary: posterior-summary.csv'."
)


class SavingStudy(HasFitter, Protocol):
    """What is needed of a study that keeps posteriors."""

    @property
    def address(self) -> str: ...
    def table(self, name: str) -> pd.DataFrame: ...
    def has_table(self, name: str) -> bool: ...
    def source(self, name: str) -> TableSource | None: ...


def command(study: str, curves: Iterable[str]) -> str:
    """The command that writes a study's posteriors."""
    options = " ".join(f"--curve {curve}" for curve in curves)
    return f"pvakit fit {shell_word(study)} {options} --method bayes --save"


def read_posteriors(
    fitter: Fitter, table: TableOf, has_table: HasTable, study: str
) -> dict[str, Posterior]:
    """The saved posteriors by curve, each checked against the data as they are now."""
    listed = [name for name in SAVED if has_table(name)]
    if not listed:
        return {}
    if len(listed) == 1:
        cause = f"A posterior is saved as two tables, but only {listed[0]} is named."
        raise InputError(Problem(cause, HOW_TO_LIST, "", f"data.{listed[0]}"))
    draws, summary = map(table, SAVED)
    parts = {
        curve: [rows[rows["curve"] == curve].reset_index(drop=True) for rows in (draws, summary)]
        for curve in draws["curve"].unique()
    }
    stale = [curve for curve, tables in parts.items() if not _is_current(fitter, curve, tables)]
    message = (
        f"STALE posterior draws ({', '.join(CURVE_LABELS[curve] for curve in stale)}): the broods, "
        "basin areas or priors have changed since they were fitted. With the bayes extra "
        f"installed, run: {command(study, stale)}"
    )
    return {
        curve: Posterior(curve, own_draws, own_summary, message if curve in stale else "")
        for curve, (own_draws, own_summary) in parts.items()
    }


def _is_current(fitter: Fitter, curve: str, tables: list[pd.DataFrame]) -> bool:
    try:
        now = fitter.panel(curve).fingerprint(curve, fitter.section)
    except InputError:  # They were fitted to data without this fault, which a refit will report.
        return False
    return all(set(table["fingerprint"].dropna()) == {now} for table in tables)


def saved_posteriors(study: SavingStudy) -> dict[str, Posterior]:
    """A study's saved posteriors by curve, or none. Check ``stale`` before relying on one."""
    return read_posteriors(study.fitter(), study.table, study.has_table, study.address)


def update_posteriors(study: SavingStudy, *curves: str) -> dict[str, Posterior]:
    """Fit the Bayesian models, and save them in the files that the study names.

    Saved rows of other curves are kept. If the files are missing, or the risks use stale
    draws, load the study with ``without=("posterior_draws", "posterior_summary")``.
    """
    from pvakit.tables import check_table, write_csv

    if not curves:
        raise InputError(Problem("No curve is named.", "Name one, such as hockey_stick."))
    paths = [source.path for source in map(study.source, SAVED) if source]
    if len(paths) < len(SAVED):
        raise InputError(Problem("The study names no files to save in.", HOW_TO_LIST))
    if paths[0] == paths[1] or any(path.suffix.lower() != ".csv" for path in paths):
        raise InputError(Problem("A posterior is saved as two CSV files.", HOW_TO_LIST))
    kept: list[list[pd.DataFrame]] = [[], []]
    for name, path, others in zip(SAVED, paths, kept, strict=True):
        if path.exists():
            old, _ = check_table(path, name)
            if old is None:
                cause = f"This is not a {name} table, so it was not replaced."
                raise InputError(Problem(cause, "Delete it, or name another file.", str(path)))
            others.append(old[~old["curve"].isin(curves)])
    fitter = Fitter.of(study)
    fitted = {curve: fitter.bayes(curve) for curve in curves}
    for curve, posterior in fitted.items():
        source = f"fitted: {command(study.address, [curve])}"
        for table, rows in zip((posterior.draws, posterior.summary), kept, strict=True):
            rows.append(table.assign(source=[source] + [None] * (len(table) - 1)))
    for path, rows in zip(paths, kept, strict=True):
        write_csv(pd.concat(rows, ignore_index=True).sort_values("curve", kind="stable"), path)
    return fitted
