"""Default priors, and the user's replacements for them."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from bayes_tvarch.models.compat import pm, pt
from frequentist.core.numerics.jit import jit
from frequentist.curves.model.prior import LEAST_NU as LEAST_NU

Priors = Mapping[str, Any] | None
LAWS = ("normal", "t")
NU_RATE = 0.1


class PriorSet:
    """Declares a model's variables, each with the user's prior or else its default."""

    def __init__(
        self,
        defaults: Mapping[str, Callable[[], Any]],
        chosen: Priors,
        others: Sequence[str] = (),
    ) -> None:
        if not isinstance(chosen, Mapping | None):
            raise ValueError(
                f"priors must be a dict from names to distributions, not {chosen!r:.60}"
            )
        self._defaults = dict(defaults)
        self._chosen = dict(chosen or {})
        for name, prior in self._chosen.items():
            if name not in (used := [*defaults, *others]):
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

    def declare(self, name: str, dims: str | None = None) -> Any:
        """Add the variable to the model that is being built."""
        model = pm.modelcontext(None)
        prior = self._chosen[name] if name in self._chosen else self._defaults[name]()
        size = () if dims is None else (len(model.coords[dims]),)
        return model.register_rv(resized(prior, size), name, dims=dims and (dims,))

    def declare_nu(self, innovations: str, least: float = 2) -> Any:
        """The degrees of freedom of Student's t, or None for normal innovations."""
        return self.declare("nu") if "nu" in self._chosen else declare_nu(innovations, least)


def declare_nu(innovations: str, least: float = 2) -> Any:
    """ν under its default prior, ν − 2 ~ Gamma(2, 0.1) above `least`; None for the normal law."""
    if innovations == "normal":
        return None
    if least == 2:
        return pm.Deterministic("nu", 2 + pm.Gamma("nu_minus_two", 2, NU_RATE))
    excess = pm.Truncated("nu_minus_two", pm.Gamma.dist(2, NU_RATE), lower=least - 2)
    return pm.Deterministic("nu", 2 + excess)


@jit
def log_prior_of_nu(raw: float, by_nu: float) -> tuple[float, float]:
    """That prior at log(ν − `LEAST_NU`); and its slope there, with that through `by_nu`."""
    excess = math.exp(raw)
    above = LEAST_NU - 2 + excess
    return raw + math.log(above) - NU_RATE * excess, 1 + (1 / above - NU_RATE + by_nu) * excess


def resized(prior: Any, size: Any) -> Any:
    """The same distribution, for this many independent values."""
    return pm.distributions.shape_utils.change_dist_size(prior, size)


def observe(name: str, variance: Any, nu: Any, values: Any, dims: str | None = None) -> Any:
    """Observed returns of mean zero with the given conditional variances."""
    if nu is None:
        return pm.Normal(name, 0, pt.sqrt(variance), observed=values, dims=dims)
    scale = pt.sqrt(variance * (nu - 2) / nu)
    return pm.StudentT(name, nu=nu, mu=0, sigma=scale, observed=values, dims=dims)
