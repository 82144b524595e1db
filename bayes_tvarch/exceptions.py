"""Warnings and errors of the PyMC layer and the experiments."""

from frequentist.core.exceptions import TvarchWarning


class SamplerWarning(TvarchWarning):
    """Another sampler than the one asked for is used.

    Examples
    --------
    >>> import bayes_tvarch as bt, frequentist as fq, warnings
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8).simulate(1000, seed=0)
    >>> with warnings.catch_warnings(action="error", category=bt.SamplerWarning):
    ...     posterior = bt.fit_garch(x, seed=0)
    """


class ReplicationWarning(TvarchWarning):
    """Some replications of an experiment failed.

    Examples
    --------
    >>> import bayes_tvarch as bt, warnings
    >>> task = bt.Task("broken", lambda rng: {"value": 1 / 0}, 2)
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = bt.run_tasks("mine", [task], {}, workers=1)
    >>> bt.ReplicationWarning in [warning.category for warning in caught]
    True
    """


class ClusterError(OSError):
    """A Dask cluster cannot finish an experiment. The chunks that were saved are kept.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> issubclass(bt.ClusterError, OSError)
    True
    """
