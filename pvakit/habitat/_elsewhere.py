"""Public names of this package whose code lives in another. No module imports them from here."""

from pvakit.study.sections.habitat import HabitatSection

__all__ = ["HabitatSection"]
