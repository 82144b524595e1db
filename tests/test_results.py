"""Every fit and posterior of returns offers the same things, and they mean the same.

A new kind of result gets a row in `CASES`. Its `step` is its equation written out by hand.
"""

import dataclasses
import functools
import inspect
import pickle
from collections.abc import Callable

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.models.posterior import Posterior
from frequentist.results.base import ReturnsFit
from frequentist.results.curves import MovingFit

N, NEW = 700, 30
WHOLE = pd.Series(
    fq.GARCHProcess(0.2, 0.25, 0.55).simulate(N + NEW, seed=0),
    pd.bdate_range("2020-01-01", periods=N + NEW),
)
X, LATER = WHOLE.iloc[:N], WHOLE.iloc[N:]
FAMILY = (
    *("nobs", "conditional_volatility", "std_resid", "residual_tests", "forecast"),
    *("value_at_risk", "expected_shortfall", "simulate", "append", "contrast"),
)
# With 200 draws, a posterior's `conditional_variance` is the mean over all of them.
LAPLACE = {"method": "laplace", "correct": False, "draws": 200, "seed": 0}
pytestmark = pytest.mark.filterwarnings("ignore::frequentist.TvarchWarning")


def values(fit, name):
    """A constant parameter, or the last value of a curve: one number, or one for each draw."""
    if isinstance(fit, Posterior):
        draws = fit.draws(name)
        return draws if draws.ndim == 1 else draws[:, -1]
    return np.asarray(fit.params[name]).flat[-1]


def gjr(fit, resid, variance):
    gamma = values(fit, "gamma[1]") if "gamma[1]" in fit.params else 0
    news = (values(fit, "alpha[1]") + gamma * (resid < 0)) * resid**2
    return values(fit, "omega") + news + values(fit, "beta[1]") * variance


def egarch(fit, resid, variance):
    omega, beta, gamma, delta = (values(fit, name) for name in fq.EGARCH.names)
    z = resid / np.sqrt(variance)
    return np.exp(omega + beta * np.log(variance) + gamma * z + delta * np.abs(z))


def arch(fit, resid, variance):
    return values(fit, "a0") + values(fit, "a1") * resid**2


def period(fit, resid, variance):
    lasts = fit.windows["last"].sort_index().to_numpy()[fit.draws("window")]
    inside = lasts == fit.windows["last"].max()
    alpha = np.where(inside, fit.draws("alpha_inside"), fit.draws("alpha[1]"))
    beta = np.where(inside, fit.draws("beta_inside"), fit.draws("beta[1]"))
    return fit.draws("omega") + alpha * resid**2 + beta * variance


def parts(fit, resid, variance):
    level, persistence, reaction, asymmetry = (values(fit, part) for part in fq.TvGARCH.names)
    news = reaction * (1 - asymmetry * np.sign(resid)) * resid**2
    return level * (1 - persistence) + news + (persistence - reaction) * variance


def moving_egarch(fit, resid, variance):
    omega, beta, gamma, delta = fit.garch_params.iloc[-1]
    z = resid / np.sqrt(variance)
    return np.exp(omega + beta * np.log(variance) + gamma * z + delta * np.abs(z))


def mean_of(fit):
    """The constant and the autoregressive coefficient."""
    if "mu" in getattr(fit, "constants", ()):
        return fit.constants[["mu", "ar[1]"]]
    return [values(fit, k) if k in getattr(fit, "params", ()) else 0.0 for k in ("mu", "ar[1]")]


def looked_up(fit, resid, variance):
    return fit.predict(np.ravel(resid), warn_outside=False)


@dataclasses.dataclass(frozen=True)
class Case:
    """`step(fit, resid, variance)` is the next variance under the held parameters, if they are."""

    make: Callable
    step: Callable | None


CASES = {
    "garch": Case(fq.garch, gjr),
    "gjr, t, AR mean": Case(lambda x: fq.gjr(x, mean=fq.ARMA(1, 0), innovations="t"), gjr),
    "egarch": Case(fq.egarch, egarch),
    "anre": Case(lambda x: fq.anre(x, step=0.02), None),
    "anre, corrected": Case(lambda x: fq.anre(x, 2, step=0.02, bias_correction=0.5), None),
    "kernel_qmle": Case(lambda x: fq.kernel_qmle(x, bandwidth=0.6), arch),
    "kernel_qmle, one-sided": Case(
        lambda x: fq.kernel_qmle(x, bandwidth=0.6, one_sided=True), arch
    ),
    "kernel_filter": Case(fq.kernel_filter, looked_up),
    "kernel_filter, causal": Case(lambda x: fq.kernel_filter(x, causal=True), looked_up),
    "tvgarch": Case(fq.tvgarch, parts),
    "tvgarch, EGARCH, AR mean": Case(
        lambda x: fq.tvgarch(x, model=fq.EGARCH(), innovations="normal", mean=fq.ARMA(1, 0)),
        moving_egarch,
    ),
    "fit_garch": Case(lambda x: bt.fit_garch(x, **LAPLACE), gjr),
    "fit_volatility, t, AR mean": Case(
        lambda x: bt.fit_volatility(x, fq.GJR(), mean=fq.ARMA(1, 0), innovations="t", **LAPLACE),
        gjr,
    ),
    "fit_period": Case(lambda x: bt.fit_period(x, grid=10, **LAPLACE), period),
    "fit_period, parallel": Case(
        lambda x: bt.fit_period(x, grid=10, likelihood="parallel", **LAPLACE), period
    ),
    "fit_tvarch": Case(lambda x: bt.fit_tvarch(x, **LAPLACE), arch),
    "fit_tvgarch": Case(lambda x: bt.fit_tvgarch(x, **LAPLACE), parts),
}
HELD = [name for name, case in CASES.items() if case.step]
every_case = pytest.mark.parametrize("name", CASES)


@functools.cache
def fitted(name):
    return CASES[name].make(X)


@functools.cache
def by_hand(name):
    """The mean and the variance of each of `WHOLE` and of the return after, a column per draw.

    The parameters are the last ones throughout, which the filter has forgotten by the end of `X`.
    """
    fit, means, variances = fitted(name), [], [1.0]
    mu, ar = mean_of(fit)
    for before, value in zip([mu, *WHOLE], [*WHOLE, 0.0], strict=True):
        means.append(mu + ar * (before - mu))
        variances.append(CASES[name].step(fit, value - means[-1], variances[-1]))
    return [np.array(np.broadcast_arrays(*own)).reshape(len(own), -1) for own in (means, variances)]


def law_of(fit):
    """The law of the innovations, as SciPy has it."""
    known = fit.idata["posterior"] if isinstance(fit, Posterior) else getattr(fit, "params", ())
    if "nu" in known:
        nu = values(fit, "nu")
    else:
        nu = getattr(getattr(fit, "innovations", None), "df", np.inf)
    return stats.norm() if np.isinf(nu).all() else stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def test_no_public_fit_is_missing_from_the_table():
    things = [getattr(package, name) for package in (fq, bt) for name in package.__all__]
    kinds = {own for own in things if inspect.isclass(own) and issubclass(own, ReturnsFit)}
    missing = kinds - {type(fitted(name)) for name in CASES}
    assert missing == {fq.CurveFit, fq.PartFit, fq.CCCFit}


def test_a_fit_of_several_series_has_the_whole_family():
    frame = pd.DataFrame({"a": X, "b": X.to_numpy()[::-1]})
    fit = fq.ccc_garch(frame)
    assert [member for member in FAMILY if not hasattr(fit, member)] == []
    assert fit.nobs == N and not fit.conditional_mean.any(axis=None)
    pd.testing.assert_frame_equal(fit.resid, frame)
    assert not fit.contrast("level", "2020", "2021").any()
    pd.testing.assert_frame_equal(fit.std_resid * fit.conditional_volatility, frame)


@every_case
def test_a_fit_has_the_whole_family(name):
    fit = fitted(name)
    assert [member for member in FAMILY if not hasattr(fit, member)] == []
    assert fit.nobs == N and fit.std_resid.index.equals(X.index)
    known = fit.conditional_variance.notna()
    assert known.mean() > 0.75
    np.testing.assert_allclose(fit.conditional_volatility**2, fit.conditional_variance)
    np.testing.assert_allclose(
        (fit.std_resid * fit.conditional_volatility)[known], fit.resid[known]
    )
    np.testing.assert_allclose(fit.resid + fit.conditional_mean, X)
    z = fit.std_resid[known]
    found = fit.residual_tests(5).loc["Jarque-Bera", "statistic"]
    assert found == pytest.approx(stats.jarque_bera(z).statistic)


@every_case
def test_append_changes_nothing_earlier_and_may_come_in_pieces(name):
    fit = fitted(name)
    longer, stepwise = fit.append(LATER), fit.append(LATER.iloc[:1]).append(LATER.iloc[1:])
    assert type(longer) is type(fit) and (fit.nobs, longer.nobs) == (N, N + NEW)
    for member in ("conditional_variance", "std_resid", "conditional_mean"):
        own = getattr(longer, member)
        assert own.index.equals(WHOLE.index)
        np.testing.assert_allclose(own.iloc[:N], getattr(fit, member), rtol=1e-12, atol=1e-14)
        np.testing.assert_array_equal(own, getattr(stepwise, member))
    assert f"{N + NEW}" in longer.summary() and longer.plot() is not None
    assert fit.append([]) is fit
    with pytest.raises(ValueError, match="must begin after"):
        fit.append(X.iloc[-3:])
    with pytest.raises(ValueError, match="regressors were given, but the fit has none"):
        fit.append(LATER, regressors=LATER)


@pytest.mark.parametrize("name", HELD)
def test_append_filters_with_the_parameters_held(name):
    longer, (means, variances) = fitted(name).append(LATER), by_hand(name)
    # A curve differs from its last value before the end, and a variance remembers that for a time.
    moves = isinstance(longer, fq.CurveFit | bt.PeriodPosterior)
    found = longer.conditional_variance.iloc[N:]
    np.testing.assert_allclose(found, variances[N:-2].mean(axis=1), rtol=0.02 if moves else 1e-9)
    assert found.iloc[-1] == pytest.approx(variances[-3].mean(), rel=1e-4)
    np.testing.assert_allclose(
        longer.conditional_mean.iloc[N:], means[N:-1].mean(axis=1), atol=1e-12
    )
    assert longer.forecast_mean(1).iloc[0] == pytest.approx(means[-1].mean())


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("anre")])
def test_append_lets_a_recursion_go_on(name):
    longer, whole = fitted(name).append(LATER), CASES[name].make(WHOLE)
    pd.testing.assert_frame_equal(longer.params, whole.params, check_freq=False)
    np.testing.assert_array_equal(longer.conditional_variance, whole.conditional_variance)
    assert longer.band().upper.index.equals(WHOLE.index)
    assert fitted(name).forecast(1).iloc[0] == pytest.approx(whole.conditional_variance.iloc[N])


@pytest.mark.parametrize("name", HELD)
def test_append_holds_the_estimates(name):
    fit, longer = fitted(name), fitted(name).append(LATER)
    if isinstance(fit, fq.CurveFit):
        pairs = [(getattr(own, k) for own in (fit, longer)) for k in ("params", "std_err")]
        bands = fit.band(0.9), longer.band(0.9)
        pairs += [(getattr(own, k) for own in bands) for k in ("lower", "upper", "startup")]
        for before, after in pairs:
            assert after.index.equals(WHOLE.index)
            np.testing.assert_array_equal(after, before.iloc[np.minimum(np.arange(N + NEW), N - 1)])
    elif hasattr(fit, "params"):
        pd.testing.assert_series_equal(longer.params, fit.params)
    else:
        pd.testing.assert_series_equal(longer.news_impact(), fit.news_impact())


@every_case
def test_a_contrast_is_the_change_of_the_estimate_and_zero_for_a_constant(name):
    fit, longer, ends = fitted(name), fitted(name).append(LATER), (X.index[200], X.index[-1])
    part = fit.params.columns[1] if isinstance(fit, fq.CurveFit) else "persistence"
    change = fit.contrast(part, *ends)
    if isinstance(fit, fq.CurveFit):
        assert change["estimate"] == pytest.approx(np.diff(fit.params[part][list(ends)])[0])
        assert change["lower"] < change["upper"]
    elif isinstance(fit, bt.PeriodPosterior):
        first, last = (
            fit.windows[k].sort_index().to_numpy()[fit.draws("window")] for k in ("first", "last")
        )
        start, end = ((first <= date) & (date <= last) for date in ends)
        draws = fit.draws("shift") * (1.0 * end - start)
        np.testing.assert_allclose(
            change, [draws.mean(), *np.quantile(draws, [0.025, 0.975])], atol=1e-12
        )
    else:
        assert not change.any()
    picked = longer.contrast(part, "trough", "peak")
    assert picked["lower"] <= picked["estimate"] <= picked["upper"] and picked["estimate"] >= 0
    if CASES[name].step:
        np.testing.assert_allclose(longer.contrast(part, ends[0], LATER.index[-1]), change)


@pytest.mark.parametrize("name", ["fit_tvarch", "fit_tvgarch"])
def test_a_contrast_of_a_posterior_has_the_quantiles_of_its_draws(name):
    posterior = fitted(name)
    part = posterior.params.columns[0]
    draws = posterior.draws(part)
    change = posterior.contrast(part, X.index[0], X.index[-1], level=0.9)
    np.testing.assert_allclose(
        change.iloc[1:], np.quantile(draws[:, -1] - draws[:, 0], [0.05, 0.95])
    )


@every_case
def test_risk_one_step_ahead_follows_from_the_law(name):
    fit = fitted(name).append(LATER)
    if CASES[name].step:
        mean, variance = by_hand(name)[0][-1], by_hand(name)[1][-2]
    else:
        mean, variance = np.zeros(1), np.array([fit.next_variance])
    law, sd, chance = law_of(fit), np.sqrt(variance), 0.05

    def below(loss):
        return law.cdf((-loss - mean) / sd).mean()

    risk = optimize.brentq(lambda loss: below(loss) - chance, 0, 50)
    grid = risk + np.append(0, np.geomspace(1e-3, 300, 300))
    excess = np.trapezoid([below(loss) for loss in grid], grid) / chance
    found = fit.value_at_risk(0.95, seed=0), fit.expected_shortfall(0.95, seed=0)
    if isinstance(fit, Posterior):
        # 20,000 losses are drawn, of which 1,000 lie in the tail. These are four standard errors.
        assert below(found[0]) == pytest.approx(chance, abs=4 * np.sqrt(0.0475 / 20_000))
        assert found[1] == pytest.approx(risk + excess, abs=4 * excess * np.sqrt(2.5 / 1000))
        centre = fit.forecast(1, seed=0)["estimate"].iloc[0]
        assert centre == pytest.approx(np.median(variance), rel=1e-3)
    else:
        assert found == pytest.approx((risk, risk + excess), rel=1e-3)
        assert fit.forecast(1).iloc[0] == pytest.approx(variance.item(), rel=1e-4)


@pytest.mark.parametrize("name", HELD)
def test_risk_over_several_steps_matches_a_simulation_by_hand(name):
    fit, rng = fitted(name).append(LATER), np.random.default_rng(1)
    mean, variance = by_hand(name)[0][-1], by_hand(name)[1][-2]
    mu, ar = mean_of(fit)
    shape, total = (40_000 // variance.size, variance.size), 0.0
    for _ in range(3):
        resid = np.sqrt(variance) * law_of(fit).rvs(shape, random_state=rng)
        total, mean = total + mean + resid, mu + ar * (mean + resid - mu)
        variance = CASES[name].step(fit, resid, variance).reshape(shape)
        if isinstance(fit, fq.KernelFilter):
            missing = np.isnan(fit.predict(X.iloc[:-1], warn_outside=False))
            variance = np.nan_to_num(variance, nan=np.mean(X.iloc[1:][missing] ** 2))
    # A posterior draws 6,600 such losses, and a fit 20,000.
    error = np.sqrt(0.0475 * (1 / 40_000 + 1 / (6600 if isinstance(fit, Posterior) else 20_000)))
    assert np.mean(total < -fit.value_at_risk(0.95, 3, seed=0)) == pytest.approx(
        0.05, abs=4 * error
    )


@every_case
def test_results_follow_the_unit_and_the_seed(name):
    def figures(fit, seed=1):
        variances = fit.forecast(3, seed=seed), fit.conditional_variance.iloc[-3:]
        risks = fit.value_at_risk(0.95, 2, seed=seed), fit.expected_shortfall(0.95, 2, seed=seed)
        return np.r_[
            fit.simulate(5, seed=seed), risks, *(np.sqrt(own).values.flat for own in variances)
        ]

    fit = fitted(name).append(LATER)
    # A power of two, so that the samplers see the same numbers.
    scaled = CASES[name].make(X / 128).append(LATER / 128)
    np.testing.assert_allclose(128 * figures(scaled), figures(fit), rtol=1e-4)
    np.testing.assert_array_equal(figures(fit), figures(fit))
    assert (figures(fit, 2)[:7] != figures(fit)[:7]).all()


@every_case
def test_a_simulation_has_the_size_and_the_clustering_of_the_fit(name):
    fit, rng = fitted(name), np.random.default_rng(0)
    series = np.array([fit.simulate(N, seed=rng) for _ in range(40)])

    def figures(x):
        sizes = pd.Series(np.abs(x))
        return sizes.mean(), sizes.autocorr()

    drawn = np.array(list(map(figures, series)))
    assert (np.abs(drawn.mean(axis=0) - figures(X.to_numpy())) < 3 * drawn.std(axis=0)).all()
    assert drawn[:, 1].mean() > 4 / np.sqrt(40 * N)
    with pytest.raises(ValueError, match="n must be"):
        fit.simulate(0)


@every_case
def test_a_moving_fit_has_its_process_and_an_aic(name):
    fit = fitted(name)
    if isinstance(fit, MovingFit | bt.TvARCHPosterior | bt.TvGARCHPosterior):
        for own in (fit, fit.append(LATER)):
            curves = getattr(own, "projected_params", own.params).bfill()
            times = np.arange(1, own.nobs + 1) / own.nobs
            np.testing.assert_allclose(own.process.coefficients(times), curves, rtol=1e-6)
    if isinstance(fit, MovingFit):
        terms = law_of(fit).logpdf(fit.std_resid) - np.log(fit.conditional_volatility)
        assert fit.loglikelihood == pytest.approx(terms.sum())
        assert fit.aic == pytest.approx(2 * fit.effective_df - 2 * terms.sum())
        assert fit.append(LATER).effective_df == fit.effective_df


@pytest.mark.parametrize("name", [name for name in CASES if not name.startswith("fit_")])
def test_a_used_fit_can_be_pickled(name):
    fit = fitted(name).append(LATER)
    expected = fit.forecast(2, seed=0)
    pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).forecast(2, seed=0), expected)


@every_case
def test_a_halt_that_begins_in_the_sample_and_goes_on_after_it(name):
    halted = WHOLE.mask((np.arange(N + NEW) >= N - 4) & (np.arange(N + NEW) < N + 10), 0.0)
    with pytest.warns(fq.DataWarning, match="run of equal returns"):
        longer = CASES[name].make(halted.iloc[:N]).append(halted.iloc[N:])
    assert longer.nobs in (N + NEW - 14, N + NEW - 7) and len(longer.std_resid) == N + NEW
    assert 0 < longer.value_at_risk(seed=0) < 10 and np.isfinite(longer.simulate(3, seed=0)).all()


def test_a_comparison_after_append_is_of_the_fitted_returns():
    # As many draws as returns, so that a table of draws looks like one over time.
    posterior = bt.fit_garch(X.to_numpy()[:200], **LAPLACE)
    before, after = posterior.compare(), posterior.append([0.5, -1.0]).compare()
    assert after.table.equals(before.table) and after.draws.equals(before.draws)


def test_a_simulation_stretches_the_curves():
    x = fq.TvARCH(lambda u: 1 + 15 * (u > 0.5), 0.2).simulate(1000, seed=0)
    for fit in (
        fq.kernel_qmle(x, bandwidth=2, breaks=[500]),
        bt.fit_tvarch(x, breaks=[500], **LAPLACE),
    ):
        first, second = np.split(fit.simulate(6000, seed=0), 2)
        assert 10 < second.var() / first.var() < 25


@pytest.mark.parametrize(
    "options", [{"bandwidth": 0.4, "degree": 0}, {"bandwidth": 0.7, "breaks": [250]}], ids=str
)
def test_effective_df_is_how_far_the_variances_follow_their_own_squares(options):
    x = fq.TvARCH(1, 0.4).simulate(600, seed=0)
    fit, slopes = fq.kernel_qmle(x, **options), []
    for t in range(2, x.size, 4):
        nudged = x.copy()
        nudged[t] = np.sqrt(x[t] ** 2 + 0.05)
        moved = fq.kernel_qmle(nudged, **options).conditional_variance - fit.conditional_variance
        slopes.append(moved[t] / 0.05)
    error = x.size * np.std(slopes) / np.sqrt(len(slopes))
    assert fit.effective_df == pytest.approx(x.size * np.mean(slopes), abs=3 * error)


def test_aic_prefers_moving_curves_only_where_they_move():
    for a0, best in ((1, 100), (lambda u: 2 + 1.5 * np.sin(12 * u), 0.25)):
        x = fq.TvARCH(a0, 0.3).simulate(3000, seed=0)
        aics = {b: fq.kernel_qmle(x, bandwidth=b, degree=0).aic for b in (0.02, 0.25, 99.9)}
        assert min(aics, key=aics.get) == pytest.approx(best, rel=0.01)
    constant = fq.kernel_qmle(x, bandwidth=99.9, degree=0)
    assert constant.effective_df == pytest.approx(2, abs=0.01)
    assert 2 < fq.kernel_qmle(x, bandwidth="local").effective_df < 60


def test_curves_with_no_lag_forecast_their_level():
    for fit in (fq.kernel_qmle(X, 0, bandwidth=0.5), fq.anre(X, 0, step=0.02)):
        np.testing.assert_allclose(fit.forecast(3), fit.params["a0"].iloc[-1])
        assert fit.process.p == 0 and fit.append(LATER).simulate(4, seed=0).shape == (4,)


def test_the_kernel_filter_says_when_it_has_no_next_variance():
    fit = fitted("kernel_filter").append(LATER.iloc[:1] * 0 + 2 * X.abs().max())
    with pytest.warns(fq.OutsideRegionWarning, match="no estimate at the latest"):
        found = fit.forecast(1).iloc[0]
    squares = X.iloc[1:] ** 2
    missing = squares[fit.conditional_variance.iloc[1:N].isna()]
    assert found == pytest.approx((missing.sum() + squares.mean()) / (missing.size + 1))


def test_a_joint_fit_has_the_family_with_a_column_per_series():
    whole = pd.DataFrame({"one": WHOLE, "two": np.roll(WHOLE, 100) + 0.5 * WHOLE})
    fit = fq.ccc_garch(whole.iloc[:N])
    assert [member for member in FAMILY if not hasattr(fit, member)] == []
    longer, process = fit.append(whole.iloc[N:]), fit.process
    np.testing.assert_allclose(longer.std_resid * longer.conditional_volatility, whole)
    variances = longer.conditional_variance.to_numpy()
    np.testing.assert_array_equal(variances[:N], fit.conditional_variance)
    after = (
        process.omega + whole.to_numpy() ** 2 @ process.alpha[0].T + variances @ process.beta[0].T
    )
    np.testing.assert_allclose(np.vstack([variances[1:], longer.forecast(1)]), after)
    risk = longer.value_at_risk(0.95, weights=[1, 0])
    assert risk == pytest.approx(stats.norm.ppf(0.95) * np.sqrt(after[-1, 0]))
    assert longer.nobs == N + NEW and fit.simulate(3, seed=1).equals(fit.simulate(3, seed=1))


def test_a_part_has_residuals_on_its_own_dates():
    test = fq.sup_test(X, grid=10, replications=19, seed=0)
    parts = test.inside, test.outside
    whole = pd.concat([part.std_resid * part.conditional_volatility for part in parts])
    np.testing.assert_allclose(whole.sort_index(), X)
    assert sum(part.nobs for part in parts) == N and len(test.outside.residual_tests()) == 5
    np.testing.assert_array_equal(
        parts[1].simulate(3, seed=1), parts[1].process.simulate(3, seed=1)
    )


def test_a_users_fit_of_curves_needs_only_its_fields_and_a_band():
    @dataclasses.dataclass(frozen=True)
    class Own(fq.CurveFit):
        returns: object
        conditional_variance: pd.Series
        params: pd.DataFrame
        band = summary = None

    source = fitted("kernel_qmle")
    own = Own(source.returns, source.conditional_variance, source.params)
    pd.testing.assert_series_equal(own.std_resid, source.std_resid)
