"""Public names of this package whose code lives in another. No module imports them from here."""

from pvakit.analysis.parameters import ParameterComparison

__all__ = ["ParameterComparison"]
