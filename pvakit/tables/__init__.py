"""Read, validate and write tables, and reconstruct runs from them."""

from pvakit.compat.addresses import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
