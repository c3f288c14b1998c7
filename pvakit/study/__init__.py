"""The study file: what it may say, and the validated study that it describes."""

from pvakit.compat.addresses import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
