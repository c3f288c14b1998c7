"""Questions put to the model and to the record of past fishing. Answers are tidy DataFrames."""

from pvakit.compat.addresses import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
