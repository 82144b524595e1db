import math

import numpy as np
import pytest
from curves import assert_mean_near
from scipy import integrate, stats

import bayes_tvarch as bt
import frequentist as fq
from bayes_tvarch.minimax.least_favourable import log_two_point_risk

FAMILY = bt.LocalPerturbation(2000, width=0.2, height=0.4)


def loglikelihood(family, eta, x):
    a = family.coefficients(eta, np.arange(1, family.n + 1) / family.n)
    variance = a[:, 0] + sum(a[:, j] * np.roll(x, j) ** 2 for j in range(1, family.p + 1))
    df = family.innovations.df
    law = stats.norm() if np.isinf(df) else stats.t(df, scale=np.sqrt(1 - 2 / df))
    return np.sum((law.logpdf(x / np.sqrt(variance)) - np.log(variance) / 2)[family.p :])


@pytest.mark.parametrize(
    ("n", "width", "height", "direction", "expected"),
    [
        (2000, 0.0794, 0.0794, (1, 1), (6267, 148, 0.000156)),
        (2000, 0.2, 0.5, (1, 0), (157.9, 52.3, 0.004757)),
        (2000, 0.2, 0.4, (1, 1), (246.7, 230.4, 0.002096)),
        (8000, 0.5, 0.4, (1, 1), (246.7, 2291, 0.000394)),
    ],
)
def test_reference_values(n, width, height, direction, expected):
    family = bt.LocalPerturbation(n, width=width, height=height, direction=direction)
    found = (family.prior_information, family.data_information(), family.bound())
    assert found == pytest.approx(expected, rel=0.01)


def test_bayes_risk_matches_the_reference_and_intervals_cover():
    risk = FAMILY.bayes_risk(1500, seed=0)
    assert risk.value / risk.bound == pytest.approx(1.14, abs=4 * risk.std_err / risk.bound)
    assert risk.coverage == pytest.approx(0.95, abs=4 * np.sqrt(0.95 * 0.05 / 1500))


def test_matrix_information_is_the_variance_of_the_score():
    family = bt.LocalPerturbation(
        600,
        width=0.5,
        height=0.3,
        base=(2, 0.1, 0.1),
        direction=(1, 0, 1),
        matrix=True,
        innovations=fq.StudentT(7),
    )
    products = []
    for seed in range(500):
        eta, x = family.simulate(seed=seed)
        steps = 1e-6 * np.eye(2)
        score = [
            (loglikelihood(family, eta + h, x) - loglikelihood(family, eta, x)) / 1e-6
            for h in steps
        ]
        products.append(np.outer(score, score))
    assert_mean_near(products, family.data_information())
    total = family.prior_information + family.data_information()
    np.testing.assert_allclose(family.bound() @ total, np.eye(2), atol=1e-12)


@pytest.mark.parametrize("options", [{"n": 500}, {"n": 60_000, "innovations": fq.StudentT(5)}])
def test_quadrature_equals_a_brute_force_integral(options):
    family = bt.LocalPerturbation(width=0.5, height=0.4, **options)
    _, x = family.simulate(seed=1)
    grid = np.linspace(0, 0.4, 201)
    values = np.array([loglikelihood(family, eta, x) for eta in grid])
    weights = np.exp(values - values.max()) * np.sin(np.pi * grid / 0.4) ** 2
    mean = np.average(grid, weights=weights)
    posterior = family.posterior(x, method="quadrature")
    assert posterior.mean == pytest.approx(mean, rel=1e-5)
    assert posterior.sd**2 == pytest.approx(
        np.average((grid - mean) ** 2, weights=weights), rel=1e-4
    )
    if family.n > 10_000:
        assert posterior.normal_mean == pytest.approx(grid[values.argmax()], abs=0.002)
        assert posterior.distance_to_normal < 0.15


def test_the_users_prior_and_bump():
    family = bt.LocalPerturbation(
        2000,
        width=0.2,
        height=1e-6,
        direction=(1, 0),
        prior=stats.beta(3, 3),
        bump=lambda v: 1 - 2 * abs(v),
    )
    assert family.prior_information == pytest.approx(40 / 1e-12, rel=1e-3)
    squares = integrate.quad(lambda v: (1 - 2 * abs(v)) ** 2, -0.5, 0.5)[0]
    assert family.data_information() == pytest.approx(0.5 * 400 * squares, rel=1e-3)
    draws = [family.draw_eta(seed=seed) / 1e-6 for seed in range(500)]
    assert stats.kstest(draws, stats.beta(3, 3).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"prior": stats.uniform()}, "must vanish at both ends"),
        ({"prior": lambda s: s}, "must vanish at both ends"),
        ({"prior": stats.beta(2, 2)}, "infinite Fisher information"),
        ({"bump": lambda v: 2 + 0 * v}, "between 0 and 1"),
        ({"direction": (1, -1)}, "must keep a0 > 0 and aj >= 0"),
        ({"direction": (1, 1, 1)}, "p \\+ 1 numbers"),
    ],
)
def test_what_breaks_the_bound_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        bt.LocalPerturbation(1000, width=0.2, height=0.3, **options)


@pytest.mark.parametrize("beta", [0.5, 1, 1.5, 2])
def test_hardest_is_on_the_ball_beats_its_neighbours_and_has_the_minimax_rate(beta):
    near, far = (
        bt.LocalPerturbation.hardest(n, smoothness=beta, holder_constant=3) for n in (10**8, 10**10)
    )
    assert np.log(far.bound() / near.bound()) / np.log(100) == pytest.approx(
        -2 * beta / (2 * beta + 1), abs=0.03
    )
    assert far.data_information() / far.prior_information == pytest.approx(2 * beta, rel=0.1)
    assert far.binding_caps == ()
    u = 0.5 + far.width * np.linspace(-0.7, 0.7, 701)
    curve = far.coefficients(far.height, u)
    curve, power = (np.gradient(curve, u, axis=0), beta - 1) if beta > 1 else (curve, beta)
    rises = (
        np.abs(curve[:, None] - curve).sum(axis=2) / (np.abs(u[:, None] - u) + np.eye(701)) ** power
    )
    assert rises.max() == pytest.approx(3, rel=0.01)
    for factor in (0.8, 1.25):
        other = bt.LocalPerturbation(
            far.n, width=factor * far.width, height=factor**beta * far.height
        )
        assert other.bound() < far.bound()


def test_hardest_flags_its_caps_and_refuses_a_rough_bump():
    narrow = bt.LocalPerturbation.hardest(500, smoothness=2, holder_constant=1, u0=0.2)
    assert narrow.binding_caps == ("width",) and narrow.width == pytest.approx(0.4)
    tall = bt.LocalPerturbation.hardest(200, smoothness=1, holder_constant=500)
    assert tall.binding_caps == ("height",) and tall.height == pytest.approx(0.95)
    assert "|·|₁" in tall.summary() and "cap on the height" in tall.summary()
    with pytest.raises(ValueError, match="too rough"):
        bt.LocalPerturbation.hardest(
            500, smoothness=2, holder_constant=1, bump=lambda v: 1 - 2 * abs(v)
        )


def test_the_matrix_form_centres_on_a_fit(sp500):
    fit = fq.kernel_qmle(sp500, bandwidth=0.2)
    family = bt.LocalPerturbation.around(fit, "2015-06-28")  # a Sunday
    np.testing.assert_allclose(family.base, fit.params.loc["2015-06-26"])
    np.testing.assert_allclose(*np.abs(family.limits))
    posterior = family.posterior(sp500, method="quadrature")
    np.testing.assert_allclose(posterior.sd, posterior.normal_sd, rtol=0.35)
    assert len(posterior.plot()) == 2
    with pytest.raises(ValueError, match="no estimate at the date"):
        bt.LocalPerturbation.around(fit, "1980-01-01")


WHITE_NOISE = {"smoothness": 1, "holder_constant": 1, "base": (1,), "direction": (1,)}


def test_the_bounds_reach_their_white_noise_limits():
    """The published constants, in units of L^(2/3) over the information to the power 2/3."""
    n, unit = 10**9, (10**9 / 2) ** (-2 / 3)
    one_sided = bt.LocalPerturbation.hardest(n, **WHITE_NOISE)
    two_sided = bt.LocalPerturbation.hardest(n, centred=True, **WHITE_NOISE)
    exact = bt.LocalPerturbation.hardest(n, centred=True, exact=True, **WHITE_NOISE)
    found = (
        one_sided.bound(),
        two_sided.bound(),
        np.exp(log_two_point_risk(exact.height / 2, exact.data_information())),
    )
    np.testing.assert_allclose(np.divide(found, unit), [0.139, 0.323, 0.590], rtol=0.01)


def test_the_least_favourable_prior_sits_at_the_ends_and_has_the_normal_risk():
    family = bt.LocalPerturbation.hardest(8000, centred=True, exact=True, **WHITE_NOISE)
    risk = family.least_favourable_risk(600, seed=0)
    expected = np.exp(log_two_point_risk(family.height / 2, family.data_information()))
    assert risk.value == pytest.approx(expected, abs=4 * risk.std_err)
    assert risk.std_err < 0.03 * risk.value
    assert risk.prior.iloc[[0, -1]].sum() > 0.8


@pytest.mark.parametrize("beta", [0.5, 1, 1.5, 2])
def test_the_hardest_bump_beats_the_default(beta):
    ball = WHITE_NOISE | {"smoothness": beta}
    own = bt.LocalPerturbation.hardest(10**8, bump=bt.hardest_bump(beta), **ball)
    assert own.bound() > bt.LocalPerturbation.hardest(10**8, **ball).bound()


def garch_loglikelihood(family, eta, x):
    total, short, news = 0.0, 1.0, 0.0
    for (level, persistence, reaction, asymmetry), value in zip(
        family.coefficients(eta, np.arange(1, family.n + 1) / family.n).tolist(),
        x.tolist(),
        strict=True,
    ):
        tilted = (1 - asymmetry * math.copysign(1, news)) * news**2
        short = 1 - persistence + reaction * tilted + (persistence - reaction) * short
        total, news = (
            total - math.log(level * short) / 2 - value**2 / (2 * level * short),
            value / level**0.5,
        )
    return total


@pytest.mark.parametrize(("part", "height"), [("level", 1.0), ("reaction", 0.2)])
def test_a_garch_base(part, height):
    base = fq.TvGARCH(1, 0.9, 0.1, 0.5)
    family = bt.LocalPerturbation(800, width=0.6, height=height, base=base, direction=part)
    squares = []
    for seed in range(300):
        eta, x = family.simulate(seed=seed)
        up, at = (garch_loglikelihood(family, eta + h, x) for h in (1e-6, 0))
        squares.append(((up - at) / 1e-6) ** 2)
    assert_mean_near(squares, family.data_information())
    grid = np.linspace(0, height, 101)
    values = np.array([garch_loglikelihood(family, eta, x) for eta in grid])
    weights = np.exp(values - values.max()) * np.sin(np.pi * grid / height) ** 2
    posterior = family.posterior(x, method="quadrature")
    assert posterior.mean == pytest.approx(np.average(grid, weights=weights), rel=1e-4)
    assert isinstance(family.process(eta), fq.TvGARCH) and "GARCH" in posterior.family.summary()
    ball = {"smoothness": 1, "holder_constant": 1, "centred": True}
    near, far = (
        bt.LocalPerturbation.hardest(n, base=base, direction=part, **ball) for n in (10**7, 10**9)
    )
    assert np.log(far.bound() / near.bound()) / np.log(100) == pytest.approx(-2 / 3, abs=0.02)
    with pytest.raises(ValueError, match="reaction <= persistence"):
        bt.LocalPerturbation(800, width=0.6, height=0.9, base=base, direction="reaction")
