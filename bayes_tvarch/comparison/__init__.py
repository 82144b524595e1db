"""Bands of several methods side by side, and why they differ."""

from bayes_tvarch.comparison.bands import BandComparison, compare_bands

__all__ = ["BandComparison", "compare_bands"]
