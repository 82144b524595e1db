"""The one call that fits any volatility model, law and mean to a series."""

from typing import Any

from frequentist.core.checks import Returns, as_returns
from frequentist.core.types import SeriesLike
from frequentist.distributions import Distribution, as_law
from frequentist.engine.model import VolatilityModel
from frequentist.engine.specification import Sample, Specification, specification_of
from frequentist.engine.verification import as_model
from frequentist.mean import ARMA, as_mean
from frequentist.parametric.postestimation import Estimate
from frequentist.parametric.results.base import issue_warnings
from frequentist.parametric.results.fit import GARCHFit, result_class
from frequentist.parametric.results.fit_warnings import shortest_sample
from frequentist.results import regressors


def fit_volatility(
    x: SeriesLike,
    model: VolatilityModel,
    *,
    mean: str | ARMA = "zero",
    innovations: str | type[Distribution] = "normal",
    variance_regressors: Any = None,
    weights: Any = None,
    inputs: Any = None,
) -> GARCHFit:
    """Fit a volatility model, built in or your own, by maximum likelihood.

    Parameters
    ----------
    x : list, array or Series
        Returns in any unit, oldest first.
    model : VolatilityModel
        Your own is first tried on a made-up series, where a wrong derivative gives an error.
    mean : {"zero", "constant"} or ARMA
    innovations : {"normal", "t", "skewt", "ged"}
        The law in the likelihood: the normal, Student's t, Hansen's skewed t or the generalised
        error distribution. The normal one is consistent under other laws too. A subclass of
        `Distribution` serves as well.
    variance_regressors : array, Series or DataFrame, optional
        A row per return and a column per regressor. Row t adds to the intercept in the variance of
        return t, so lag whatever is not known before that return. Except in a model of the log
        variance, the values and their coefficients, named "omega[column]", are not negative.
    weights : array or Series, optional
        A weight for each return's term in the log-likelihood. Every return still drives the
        recursion, so zeros at the start give a burn-in.
    inputs : array, Series or DataFrame, optional
        A row per return and a column for each of the model's `inputs`. Row t is known at the close
        of t, so it first bears on the next return. Forecasts hold the last row.

    Returns
    -------
    GARCHFit

    Examples
    --------
    >>> import frequentist as fq
    >>> x = fq.GARCHProcess(0.1, 0.1, 0.8, innovations=fq.StudentT(6)).simulate(5000, seed=0)
    >>> fq.fit_volatility(x, fq.GJR(), mean="constant", innovations="t").params.index.tolist()
    ['mu', 'omega', 'alpha[1]', 'gamma[1]', 'beta[1]', 'nu']
    """
    checked = specified(x, model, mean, innovations, variance_regressors, weights, inputs=inputs)
    return fit_specified(*checked)


def fit_specified(returns: Returns, specification: Specification, sample: Sample) -> GARCHFit:
    """`fit_volatility` on checked input."""
    estimate = Estimate.of(specification, sample)
    fit = result_class(specification.model)(returns, estimate, _designs=sample.designs)
    issue_warnings(fit)
    return fit


def specified(
    x: SeriesLike,
    model: VolatilityModel,
    mean: str | ARMA,
    innovations: str | type[Distribution],
    variance_regressors: Any = None,
    weights: Any = None,
    min_length: int = 0,
    inputs: Any = None,
) -> tuple[Returns, Specification, Sample]:
    """The checked arguments of any fit or posterior, which are those of `fit_volatility`."""
    model, located, law = as_model(model), as_mean(mean), as_law(innovations)
    specification = specification_of(model, law, located.without_regressors())
    fewest = max(shortest_sample(len(specification.names)), min_length)
    returns = as_returns(x, min_length=fewest, mean=located.allowance)
    dates = returns.given.index
    mean_design, mean_names = regressors.as_design(located.regressors, "regressors", dates)
    variance_design, names = regressors.as_design(variance_regressors, "variance_regressors", dates)
    regressors.check_signs(variance_design, names, model)
    mean_design = regressors.kept_columns(mean_design, returns)
    variance_design = regressors.kept_columns(variance_design, returns)
    if model.inputs or inputs is not None:
        inputs = regressors.as_design(inputs, "inputs", dates, tuple(model.inputs))[0]
        model = model.holding(inputs := regressors.kept_columns(inputs, returns))
    if mean_names or names or model.inputs:
        specification = specification_of(model, law, specification.mean, mean_names, names)
    if len(set(specification.names)) < len(specification.names):
        raise ValueError(f"two parameters share a name, among {', '.join(specification.names)}")
    fewest = shortest_sample(len(specification.names))
    if mean_names or names:
        as_returns(returns, min_length=fewest)
    regressors.check_identified(mean_design, mean_names, "regressors")
    regressors.check_identified(variance_design, names, "variance_regressors")
    weights = regressors.as_weights(weights, returns, fewest)
    # A read-only array is another type to numba, and would be compiled for a second time.
    sample = Sample(returns.values.copy(), mean_design, variance_design, weights, inputs)
    return returns, specification, sample
