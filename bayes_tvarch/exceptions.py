"""Warnings of the PyMC layer and the experiments."""

from frequentist.core.exceptions import TvarchWarning


class SamplerWarning(TvarchWarning):
    """Another sampler than the one asked for is used."""


class ReplicationWarning(TvarchWarning):
    """Some replications of an experiment failed."""
