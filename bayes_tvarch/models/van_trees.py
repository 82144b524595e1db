"""The van Trees prior as a PyMC distribution."""

from typing import Any

import numpy as np

from bayes_tvarch.models.compat import pt

# isort: split
from pymc.distributions.continuous import BoundedContinuous, bounded_cont_transform
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.transforms import _default_transform
from pytensor.tensor.random.op import RandomVariable


class _VanTreesVariable(RandomVariable):
    name = "van_trees"
    signature = "(),()->()"
    dtype = "floatX"
    _print_name = ("VanTrees", "\\operatorname{VanTrees}")

    @classmethod
    def rng_fn(cls, rng: np.random.Generator, lower: Any, upper: Any, size: Any) -> Any:
        shape = np.broadcast(lower, upper).shape if size is None else size
        # If B is Beta(3/2, 3/2), then arccos(1 − 2B) has a density in proportion to sin².
        return lower + (upper - lower) * np.arccos(1 - 2 * rng.beta(1.5, 1.5, shape)) / np.pi


class VanTrees(BoundedContinuous):
    """The density (2/h) sin²(π(η − lower)/h) on [lower, upper], where h = upper − lower.

    Of all priors on that interval that vanish at its ends it has the least Fisher information,
    4π²/h², and so gives the largest van Trees bound. Use it as any PyMC distribution:
    `VanTrees("eta", lower=0, upper=0.4)`.

    Parameters
    ----------
    lower : scalar
        The least value.
    upper : scalar
        The greatest value.

    Examples
    --------
    >>> import bayes_tvarch as bt, pymc as pm
    >>> with pm.Model():
    ...     eta = bt.VanTrees("eta", lower=0, upper=0.4)
    """

    rv_op = _VanTreesVariable()
    bound_args_indices = (2, 3)

    @classmethod
    def dist(cls, lower: Any = 0.0, upper: Any = 1.0, **kwargs: Any) -> Any:
        """An unnamed variable with this distribution."""
        bounds = [pt.as_tensor_variable(bound).astype("float64") for bound in (lower, upper)]
        return super().dist(bounds, **kwargs)

    # PyMC calls the next three as plain functions, without an instance.
    def support_point(rv: Any, size: Any, lower: Any, upper: Any) -> Any:
        return pt.full_like(rv, (lower + upper) / 2)

    def logp(value: Any, lower: Any, upper: Any) -> Any:
        height = upper - lower
        density = pt.log(2 / height) + 2 * pt.log(pt.sin(np.pi * (value - lower) / height))
        inside = (value > lower) & (value < upper)
        return check_parameters(
            pt.switch(inside, density, -np.inf), height > 0, msg="upper > lower"
        )

    def logcdf(value: Any, lower: Any, upper: Any) -> Any:
        share = pt.clip((value - lower) / (upper - lower), 0, 1)
        mass = share - pt.sin(2 * np.pi * share) / (2 * np.pi)
        return check_parameters(pt.log(mass), upper > lower, msg="upper > lower")


@_default_transform.register(VanTrees)
def _interval_transform(op: Any, rv: Any) -> Any:
    return bounded_cont_transform(op, rv, VanTrees.bound_args_indices)
