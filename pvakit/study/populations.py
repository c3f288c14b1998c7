"""The counts by year."""

from pvakit.study.start import counted_years as counted_years
