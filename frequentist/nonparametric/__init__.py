"""Volatility with no parametric form: by the latest returns, and by the time of day or week."""

from frequentist.nonparametric.bands import KernelBand
from frequentist.nonparametric.filter import KernelFilter, OutsideRegionWarning, kernel_filter

__all__ = ["KernelBand", "KernelFilter", "OutsideRegionWarning", "kernel_filter"]
