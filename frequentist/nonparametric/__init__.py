"""The conditional variance as a function of the latest returns, with no parametric form."""

from frequentist.nonparametric.bands import KernelBand
from frequentist.nonparametric.filter import KernelFilter, OutsideRegionWarning, kernel_filter

__all__ = ["KernelBand", "KernelFilter", "OutsideRegionWarning", "kernel_filter"]
