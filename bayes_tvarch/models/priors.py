"""Default priors, and the user's replacements for them."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_tvarch.models.compat import pm, pt

Priors = Mapping[str, Any] | None
LAWS = ("normal", "t")


class PriorSet:
    """Declares a model's variables, each with the user's prior or else its default."""

    def __init__(self, chosen: Priors, used: Sequence[str]) -> None:
        if not isinstance(chosen, Mapping | None):
            raise ValueError(
                f"priors must be a dict from names to distributions, not {chosen!r:.60}"
            )
        self._chosen = dict(chosen or {})
        for name, prior in self._chosen.items():
            if name not in used:
                raise ValueError(
                    f"a key of priors must be one of {', '.join(map(repr, used))}, not {name!r}, "
                    "which this model does not use"
                )
            if not isinstance(prior, pt.TensorVariable) or prior.owner is None:
                raise ValueError(
                    f"priors[{name!r}] must be a PyMC distribution, such as pm.HalfNormal.dist(1)"
                )

    def __contains__(self, name: str) -> bool:
        """Whether the user has chosen this prior."""
        return name in self._chosen

    def declare(self, name: str, default: Any = None, dims: str | None = None) -> Any:
        """Add the variable to the model that is being built."""
        model, prior = pm.modelcontext(None), self._chosen.get(name, default)
        size = () if dims is None else (len(model.coords[dims]),)
        return model.register_rv(resized(prior, size), name, dims=dims and (dims,))


def resized(prior: Any, size: Any) -> Any:
    """The same distribution, for this many independent values."""
    return pm.distributions.shape_utils.change_dist_size(prior, size)


def observe(name: str, variance: Any, nu: Any, values: Any, dims: str | None = None) -> Any:
    """Observed returns of mean zero with the given conditional variances."""
    if nu is None:
        return pm.Normal(name, 0, pt.sqrt(variance), observed=values, dims=dims)
    scale = pt.sqrt(variance * (nu - 2) / nu)
    return pm.StudentT(name, nu=nu, mu=0, sigma=scale, observed=values, dims=dims)
