"""Stock-recruit fits, their uncertainty, and the skill of forecasts."""

from pvakit.compat.addresses import attach

__getattr__, __dir__, __all__ = attach(__name__, __file__)
