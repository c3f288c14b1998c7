"""Public names of this package whose code lives in another. No module imports them from here."""

from pvakit.notebook.findings import describe_sweep, reversals
from pvakit.tables.tidy import metrics_table, risk_by_year_table, trajectories_table
from pvakit.wording import input_words, points_words, risk_words, value_words

__all__ = [
    "describe_sweep",
    "input_words",
    "metrics_table",
    "points_words",
    "reversals",
    "risk_by_year_table",
    "risk_words",
    "trajectories_table",
    "value_words",
]
