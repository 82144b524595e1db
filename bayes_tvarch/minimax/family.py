"""What a family of perturbations gives: its van Trees bound, its posterior and its Bayes risk."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_tvarch.minimax import information
from bayes_tvarch.minimax.hardest import HolderBall, hardest_shape
from bayes_tvarch.minimax.least_favourable import LeastFavourableRisk, least_favourable
from bayes_tvarch.minimax.perturbation import Perturbation
from bayes_tvarch.minimax.posterior import BayesRisk, PerturbationPosterior
from bayes_tvarch.minimax.quadrature import Terms, marginal_densities
from bayes_tvarch.minimax.shapes import hardest_bump
from frequentist.core.checks import as_choice, as_generator, as_integer, as_number, as_returns
from frequentist.core.plotting import COLOURS, one_axes, tidy
from frequentist.core.progress import follows_progress, progress_bar
from frequentist.core.results import Result, Summary
from frequentist.core.types import Array, Seed, SeriesLike
from frequentist.results.curves import CurveFit


@dataclass(frozen=True, repr=False, eq=False)
class LocalPerturbation(Perturbation, Result):
    """Processes that differ only by the size η of a bump around u0.

    No estimator of η has a Bayes risk below `bound()`, and so none has a smaller worst-case risk
    over any class of curves that contains the family.

    Parameters
    ----------
    n : int
        The sample size.
    width : float
        The length of the bump, as a share of the sample.
    height : float
        The length of η's range; in the matrix form it may be one for each η.
    base : sequence of float, or TvGARCH
        ARCH coefficients (a0, .., ap) of any order p, or a `frequentist.TvGARCH` of constant parts.
    direction : sequence of float, or str
        What η adds to each coefficient. For a GARCH base, the part that it adds to, such as
        "level" or "reaction".
    u0 : float
        The bump's centre.
    innovations : Normal or StudentT
    prior : callable or frozen SciPy distribution
        A density on [0, 1] that vanishes at both ends. It is stretched over η's range.
    bump : callable
        φ on [−1/2, 1/2], between 0 and 1 with φ(0) = 1.
    matrix : bool
        Give each coefficient that `direction` moves an η of its own. Informations and the bound
        are then matrices.
    centred : bool
        Let η range over ±height/2, not [0, height].

    Attributes
    ----------
    ball : HolderBall or None
        For a family from `hardest`: the class, and the norm that defines it.
    binding_caps : tuple of str
        For such a family, "width" if the bump fills the sample and "height" if stationarity
        limits it. The bound then falls at another rate than the minimax one.

    References
    ----------
    Dahlhaus and Subba Rao (2006b), "A recursive online algorithm for the estimation of time-varying
    ARCH parameters", extended report.

    Examples
    --------
    >>> import bayes_tvarch as bt
    >>> family = bt.LocalPerturbation(2000, width=0.2, height=0.4)
    >>> round(family.bound(), 4)
    0.0021
    """

    _: KW_ONLY
    ball: HolderBall | None = None
    binding_caps: tuple[str, ...] = ()

    @classmethod
    def hardest(
        cls,
        n: int,
        *,
        smoothness: float,
        holder_constant: float,
        margin: float = 0.05,
        exact: bool = False,
        **family: Any,
    ) -> "LocalPerturbation":
        """The family with the largest bound inside a Hölder ball, and with its bump inside [0, 1].

        Parameters
        ----------
        smoothness, holder_constant, margin : float
            β in (0, 2], L and δ of `HolderBall`.
        exact : bool
            Aim for the largest `least_favourable_risk`, and not the largest van Trees bound.
        **family
            Any argument of the class but `width` and `height`. With `centred=True`, η takes both
            signs and the default bump is `hardest_bump(smoothness)`, which gives a larger bound.
        """
        if exact and family.get("matrix"):
            raise ValueError("exact=True cannot be combined with matrix=True")
        if family.get("centred"):
            family.setdefault("bump", hardest_bump(smoothness))
        ball = HolderBall(smoothness, holder_constant, margin)
        widest = 2 * min(u0 := as_number(family.get("u0", 0.5), "u0", 0, 1), 1 - u0)
        template = cls(n, width=widest, height=1e-12, **family)
        width, height, caps = hardest_shape(template, ball, exact)
        return replace(template, width=width, height=height, ball=ball, binding_caps=caps)

    @classmethod
    def around(
        cls, fit: CurveFit, date: Any, *, width: float = 0.2, height: Any = None, **family: Any
    ) -> "LocalPerturbation":
        """The matrix form, centred on a fit's estimate at one date of its series.

        Its posterior on that series uses the data twice, for the centre and for the likelihood.
        It shows how near the normal limit is, and is no honest credible interval.

        Parameters
        ----------
        fit : result of `anre` or `kernel_qmle`
        date : label
            The last date up to this one is used.
        height : float or sequence, optional
            By default twelve standard errors, as far as the parameter space allows. A coefficient
            that is estimated at zero stays there.
        """
        try:
            position = fit.params.index.slice_indexer(end=date).stop - 1
        except (KeyError, TypeError, ValueError):
            position = -1
        params = getattr(fit, "projected_params", fit.params)
        if position < 0 or params.iloc[position].isna().any():
            raise ValueError(f"the fit has no estimate at the date {date!r}")
        base, errors = params.iloc[position].to_numpy(), fit.std_err.iloc[position].to_numpy()
        if height is None:
            height = np.minimum(12 * errors, 1.99 * base)[base > 0]
        fixed = {"base": base, "direction": 1.0 * (base > 0), "u0": (position + 1) / len(params)}
        fixed |= {"width": width, "height": height, "matrix": True, "centred": True}
        return cls(len(params), **fixed, **family)

    def data_information(self) -> Any:
        """The Fisher information of the sample about η, averaged over the prior."""
        return self.shaped(self._data_information.copy())

    def bound(self) -> Any:
        """The van Trees bound on the risk for η. For x·a(u0), multiply by (x·direction)²."""
        return self.shaped(np.linalg.inv(self.prior_information + self._data_information))

    def model(self, x: SeriesLike) -> Any:
        """A `pm.Model` with the variable "eta", and as "x" the returns under the bump.

        The other returns do not depend on η. Enter the model with `with` to extend it.
        """
        from bayes_tvarch.minimax.model import build_model

        return build_model(self, self._terms(x))

    @follows_progress
    def posterior(
        self,
        x: SeriesLike,
        *,
        method: str = "nuts",
        seed: Seed = None,
        progress: bool | None = None,
        **sampler: Any,
    ) -> PerturbationPosterior:
        """The posterior of η given n returns.

        Parameters
        ----------
        method : {"nuts", "quadrature"}
            Quadrature is exact to about six digits and takes milliseconds, for up to three etas.
        **sampler
            Fields of `Sampler`, for NUTS.
        """
        terms = self._terms(x)
        if as_choice(method, "method", ("nuts", "quadrature")) == "nuts":
            from bayes_tvarch.minimax.model import sample_posterior

            return sample_posterior(self, terms, sampler, seed, progress)
        grid, density = marginal_densities(terms, self.unit_prior, *self.limits)
        return PerturbationPosterior(self, grid, density, terms)

    @follows_progress
    def bayes_risk(
        self, replications: int, *, seed: Seed = None, progress: bool | None = None
    ) -> BayesRisk:
        """The mean squared error of the posterior mean, by simulation and quadrature."""
        replications, rng = as_integer(replications, "replications", 2), as_generator(seed)
        sums = np.zeros((3, len(self.directions)))
        with progress_bar("Bayes risk", replications, progress) as advance:
            for _ in range(replications):
                eta, x = self.simulate(seed=rng)
                posterior = self.posterior(x, method="quadrature")
                (lower, upper), loss = posterior.interval(), (posterior.mean - eta) ** 2
                sums += np.reshape([loss, loss**2, (lower <= eta) & (eta <= upper)], sums.shape)
                advance(1)
        risk, square, coverage = sums / replications
        error = np.sqrt((square - risk**2) / (replications - 1))
        figures = (risk, error, np.diag(np.atleast_2d(self.bound())), coverage)
        return BayesRisk(*map(self.shaped, figures), replications, self.names)  # type: ignore[call-arg]

    @follows_progress
    def least_favourable_risk(
        self, replications: int, *, seed: Seed = None, progress: bool | None = None
    ) -> LeastFavourableRisk:
        """The largest Bayes risk of any prior on five evenly spread values of η, by simulation.

        Like the van Trees bound it lies below the minimax risk, but it gives away far less.

        Parameters
        ----------
        replications : int
            The series that are simulated at each value.
        seed : int or Generator, optional
        progress : bool, optional
        """
        if self.matrix:
            raise ValueError("the least favourable prior is for one eta, and not for matrix=True")
        replications, rng = as_integer(replications, "replications", 10), as_generator(seed)
        return least_favourable(self, self.bound(), replications, rng, progress)

    def summary(self) -> Summary:
        facts = {"n": self.n, "Centre u0": self.u0, "Width": self.width}
        parts = (self.prior_information, self.data_information(), self.bound())
        values = np.column_stack([*self.limits, *(np.diag(np.atleast_2d(part)) for part in parts)])
        columns = ["from", "to", "prior information", "data information", "bound"]
        table = pd.DataFrame(values, self.names, columns)
        notes = [str(self.ball)] if self.ball else []
        for cap in self.binding_caps:
            notes.append(f"The cap on the {cap} binds: the rate is not yet minimax.")
        return Summary.of(f"Local perturbation of {self.unperturbed.title}", facts, table, notes)

    def plot(self, ax: Any = None) -> Any:
        """The region that each coefficient sweeps as η crosses its range."""
        ax, u = one_axes(ax), np.linspace(0, 1, 801)
        low, high = (self.coefficients(eta, u) for eta in self.limits)
        for j, name in enumerate(self.unperturbed.names):
            ax.fill_between(u, low[:, j], high[:, j], color=COLOURS[j % 8], alpha=0.5, label=name)
        ax.legend(frameon=False)
        return tidy(ax, "u", "coefficient")

    @cached_property
    def _data_information(self) -> Array:
        return information.data_information(self, information.FULL)

    def _terms(self, x: SeriesLike) -> Terms:
        returns = as_returns(x, min_length=2)
        values = returns.given.values
        if values.size != self.n:
            raise ValueError(f"x must hold the family's n = {self.n} returns, not {values.size}")
        return self.terms(values, returns.kept)
