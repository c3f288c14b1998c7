"""Public names of this package whose code lives in another. No module imports them from here."""

from pvakit.fitting.broods.rates import river_exploitation
from pvakit.fitting.broods.reconstruct import read_broods, reconstruct_recruits
from pvakit.fitting.broods.runs import apportion_catch

__all__ = ["apportion_catch", "read_broods", "reconstruct_recruits", "river_exploitation"]
