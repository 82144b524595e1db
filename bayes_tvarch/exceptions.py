"""Warnings and errors of the PyMC layer and the experiments."""

from frequentist.core.exceptions import TvarchWarning


class SamplerWarning(TvarchWarning):
    """Another sampler than the one asked for is used."""


class ReplicationWarning(TvarchWarning):
    """Some replications of an experiment failed."""


class ClusterError(OSError):
    """A Dask cluster cannot finish an experiment. The chunks that were saved are kept."""
