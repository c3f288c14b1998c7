"""Public names of this package whose code lives in another. No module imports them from here."""

from pvakit.loading import load_study, validate_study

__all__ = ["load_study", "validate_study"]
