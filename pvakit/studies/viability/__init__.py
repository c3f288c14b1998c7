"""Viability curves, status against them, and scores, after McElhany et al. (2006)."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
