"""A look at what was read, before it is trusted."""

import pandas as pd

from pvakit.wording import MISSING


def preview(table: pd.DataFrame) -> pd.DataFrame:
    """A row of text for each population: its rows, its years, and each column's range."""
    groups = [name for name in ("population", "covariate", "basin") if name in table][:2]
    numbers = table.select_dtypes("number").dropna(axis="columns", how="all")
    numbers = numbers.astype(float)
    by = [table[name].fillna("all") for name in groups] or [pd.Series("all", table.index)]
    grouped = numbers.groupby([labels.to_numpy() for labels in by], sort=False)
    low, high = grouped.min(), grouped.max()
    shown = grouped.size().to_frame("rows").astype(str)
    for name in numbers:
        is_year = name.endswith("year")
        shown[name] = [_range(a, b, is_year) for a, b in zip(low[name], high[name], strict=True)]
    return shown.reset_index(names=groups) if groups else shown.reset_index(drop=True)


def _range(low: float, high: float, is_year: bool) -> str:
    if pd.isna(low):
        return MISSING
    ends = (
        f"{n:.0f}" if is_year else f"{n:,.0f}" if abs(n) >= 1000 else f"{n:.4g}"
        for n in (low, high)
    )
    return " to ".join(dict.fromkeys(ends))
