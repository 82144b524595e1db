import json
from pathlib import Path

import numpy as np
import pytest
from curves import CONSTANT, TEST_CURVE, assert_mean_near
from hypothesis import given
from hypothesis import strategies as st

import frequentist as fq

X = TEST_CURVE.simulate(600, seed=0)
options = st.fixed_dictionaries(
    {
        "p": st.integers(0, 3),
        "step": st.floats(0.001, 0.5),
        "scale": st.sampled_from(["auto", 0.7]),
        "bias_correction": st.sampled_from([None, 0.4]),
    }
)


def numpy_anre(x, p, step_at, start):
    a, rows = np.array(start, dtype=float), []
    for t in range(len(x)):
        if t >= p:
            r = np.r_[1.0, x[t - p : t][::-1] ** 2]
            a = a + step_at(t + 1) * (x[t] ** 2 - a @ r) * r / r.sum() ** 2
        rows.append(a)
    return np.array(rows)


@pytest.mark.parametrize("p", [0, 1, 3])
def test_the_papers_settings_equal_a_numpy_loop(p):
    zeros = [0] * (p + 1)
    fast, slow = (numpy_anre(X, p, lambda t, s=s: s, zeros) for s in (0.02, 0.006))
    fit = fq.anre(X, p, step=0.02, scale=1.0, start=zeros)
    np.testing.assert_allclose(fit.params, fast, rtol=0, atol=1e-10)
    corrected = fq.anre(X, p, step=0.02, scale=1.0, start=zeros, bias_correction=0.3)
    np.testing.assert_allclose(corrected.params, (fast - 0.3 * slow) / 0.7, rtol=0, atol=1e-10)


def test_decreasing_step_equals_a_numpy_loop_and_warns_when_too_small():
    fit = fq.anre(X, step=fq.DecreasingStep(8), scale=1.0, start=[0, 0])
    np.testing.assert_allclose(fit.params, numpy_anre(X, 1, lambda t: min(8 / t, 1), [0, 0]))
    with pytest.warns(fq.ConvergenceWarning, match="gain must exceed"):
        assert not fq.anre(X, step=fq.DecreasingStep(1)).converged


def test_forecasts_use_the_projected_estimate_of_the_row_before(sp500):
    fit = fq.anre(sp500, step=0.1)
    before = fit.projected_params.shift(1)
    expected = before["a0"] + before["a1"] * sp500.shift(1) ** 2
    np.testing.assert_allclose(fit.conditional_variance[2:], expected[2:])
    assert (fit.params < 0).any(axis=None) and fit.projected.any()
    assert (fit.conditional_variance > 0).all()
    assert fit.params.index.equals(sp500.index)


def test_start_up_lasts_as_long_as_the_slowest_memory():
    fit = fq.anre(CONSTANT.simulate(5000, seed=1), step=0.01, scale=1.0, start=[0, 0])
    slowest = np.linalg.eigvalsh(fq.anre_matrices([1, 0.3], seed=0).F)[0]
    assert fit.startup.sum() == pytest.approx(np.log(10) / (0.01 * slowest), rel=0.15)
    assert fit.startup.is_monotonic_decreasing


@given(options, st.lists(st.integers(0, 600), max_size=8), st.sampled_from([0, 130]))
def test_streaming_equals_batch_exactly_across_saves(settings, cuts, leading_zeros):
    x = np.r_[np.zeros(leading_zeros), X]
    batch, online = fq.anre(x, **settings), fq.OnlineANRE(**settings)
    for piece in np.split(x, sorted(cuts)):
        online = fq.OnlineANRE.from_json(online.update(piece).to_json())
        if piece.size:
            np.testing.assert_array_equal(online.params, batch.params.iloc[online.count - 1])
            np.testing.assert_array_equal(online.std_err, batch.std_err.iloc[online.count - 1])
        if leading_zeros < online.count < x.size:
            assert online.forecast() == batch.conditional_variance[online.count]
    assert online.forecast() == batch.next_variance


def test_one_return_at_a_time_needs_constant_memory():
    online, sizes = fq.OnlineANRE(step=0.02), []
    for value in np.tile(X, 3):
        sizes.append(len(online.update(value).to_json()))
    assert max(sizes[1200:]) < 1.02 * max(sizes[:600])
    np.testing.assert_array_equal(online.params, fq.anre(np.tile(X, 3), step=0.02).params.iloc[-1])


@given(options, st.integers(2, 599))
def test_no_look_ahead(settings, cut):
    changed = np.r_[X[:cut], 5 * X[cut:][::-1]]
    first, second = fq.anre(X, **settings), fq.anre(changed, **settings)
    np.testing.assert_array_equal(first.params[:cut], second.params[:cut])
    np.testing.assert_array_equal(first.band().upper[:cut], second.band().upper[:cut])
    forecasts = [fit.conditional_variance[1 : cut + 1] for fit in (first, second)]
    np.testing.assert_array_equal(*forecasts)


def test_a_bad_update_changes_nothing():
    online = fq.OnlineANRE(step=0.02).update(X)
    before = online.to_json()
    with pytest.raises(ValueError, match="position 1"):
        online.update([0.5, np.nan])
    assert online.to_json() == before


def test_format_2_still_loads_and_remembers_its_halt():
    text = (Path(__file__).parents[1] / "fixtures" / "online_anre_format2.json").read_text()
    stored, online = json.loads(text), fq.OnlineANRE.from_json(text)
    assert online.params.tolist() == stored["latest"]["params"]
    assert online.forecast() == stored["forecasts"][0]


def test_format_1_still_loads_and_continues():
    text = (Path(__file__).parents[1] / "fixtures" / "online_anre_format1.json").read_text()
    stored, online = json.loads(text), fq.OnlineANRE.from_json(text)
    assert online.params.tolist() == stored["latest"]["params"]
    assert json.loads(online.to_json()) == stored | {"format": 2, "recent": [], "forecasts": []}
    assert online.update(0.5).count == stored["count"] + 1


@pytest.mark.parametrize(
    "damage", [{"format": 99}, {"p": 3}, {"state": {}}, {"state": None}, {"step": -1}]
)
def test_damaged_state_is_refused(damage):
    stored = json.loads(fq.OnlineANRE(step=0.02).update(X).to_json())
    with pytest.raises(ValueError, match="not a saved OnlineANRE"):
        fq.OnlineANRE.from_json(json.dumps(stored | damage))


@pytest.mark.parametrize(
    "bad",
    [{"step": 0}, {"step": 2}, {"scale": -1}, {"start": [1]}, {"bias_correction": 1}, {"p": -1}],
)
def test_bad_settings_are_named(bad):
    with pytest.raises(ValueError, match=f"^{next(iter(bad))} must"):
        fq.anre(X, **bad)


def test_the_running_scale_is_the_papers_step_on_rescaled_returns():
    x, a, square, rows = X * np.geomspace(9, 1, X.size), np.array([1.0, 0.2]), None, []
    fit = fq.anre(x, step=0.02, scale="running", start=a)
    level = np.sqrt(np.pi / 2) * np.abs(x[:100]).mean()
    for t, value in enumerate(x):
        if t:
            unit = np.array([2 * level**2, 1.0])
            lags = np.array([1, square / unit[0]])
            a = a + unit * 0.02 * (value**2 / unit[0] - a / unit @ lags) * lags / lags.sum() ** 2
        level += max(0.02 / 4, 1 / (t + 2)) * (np.sqrt(np.pi / 2) * abs(value) - level)
        square = value**2
        rows.append(a)
    np.testing.assert_allclose(fit.params[100:], rows[100:], rtol=1e-9)
    online = fq.OnlineANRE(step=0.02, scale="running", start=[1, 0.2]).update(x[:300])
    online = fq.OnlineANRE.from_json(online.to_json()).update(x[300:])
    np.testing.assert_array_equal(online.params, fit.params.iloc[-1])


def test_the_band_holds_as_volatility_falls_and_follows_a_given_scale():
    process = fq.TvARCH(lambda u: 9 ** (1 - u), lambda u: 0.3 + 0.2 * np.cos(2 * np.pi * u))
    truth, covered = process.coefficients(np.arange(1, 5001) / 5000), []
    for seed in range(40):
        band = fq.anre(process.simulate(5000, seed=seed)).band()
        covered.append(((band.lower <= truth) & (truth <= band.upper))[4000:4500].mean())
    assert_mean_near(covered, 0.95, 0.02)
    widths = [fq.anre(X, step=0.02, scale=scale).band().width["a1"].mean() for scale in (0.5, 5)]
    assert widths[0] > 1.5 * widths[1]


@pytest.mark.parametrize("w", [None, 0.5])
def test_forecasts_follow_the_drifting_coefficients(w):
    fit = fq.anre(X, 2, step=0.02, bias_correction=w)
    squares, forecast = list(X[-2:] ** 2), fit.forecast(4)
    for step in range(4):
        a = (fit.look_ahead(step) if w else fit.params).iloc[-1].clip(0).to_numpy()
        squares.append(a @ [1, squares[-1], squares[-2]])
    np.testing.assert_allclose(forecast, squares[2:])
    assert forecast[1] == pytest.approx(fit.next_variance)


def test_the_corrected_estimates_lag_and_best_step():
    """With Z = ±1 there is no noise, so a path's error is its lag."""
    process, n = fq.TvARCH(lambda u: 2 + np.sin(4 * u)), 200_000
    x = process.simulate(n, innovations=lambda rng, size: rng.choice([-1.0, 1.0], size), seed=0)
    fit = fq.anre(x, 0, step=0.001, scale=1.0, start=[2], bias_correction=0.5)
    lag = fit.params["a0"][n * 2 // 5 - 1] - process.coefficients(0.4)[0, 0]
    options = {"bias_correction": 0.5, "seed": 0}
    assert lag == pytest.approx(fq.anre_bias(process, 0.4, n, 0.001, **options)[0], rel=0.01)
    variance = fq.anre_covariance(process.coefficients(0.4)[0], **options).item()
    steps = np.geomspace(1e-4, 1e-2, 2000)
    best = steps[np.argmin((lag * (0.001 / steps) ** 2) ** 2 + steps * variance)]
    assert fq.anre_optimal_step(process, 0.4, n, **options) == pytest.approx(best, rel=0.01)
