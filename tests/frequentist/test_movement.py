"""The movement test. Its size and power on many series are in `make validate`."""

import numpy as np
import pytest
from scipy import stats

import frequentist as fq
from frequentist.core.bootstrap import pvalue_limits
from frequentist.curves.model.specification import checked
from frequentist.curves.movement.nulls import slow_models
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios, weighted_chi2_tail
from frequentist.curves.movement.regimes import Regimes
from frequentist.curves.movement.regimes import _filter as regime_filter

LAW = fq.StudentT(7)
# A tenfold rise, which is far beyond what any series could hide.
REACTION = fq.TvGARCH(1, 0.9, lambda u: 0.03 * 10**u, 0.3)


def ratios_of(x, law="t"):
    return Ratios(*checked(x, None, law, "zero", (), smooth=TESTED_MODES)[1:])


@pytest.fixture(scope="module")
def x():
    return REACTION.simulate(10_000, innovations=LAW, seed=0)


@pytest.mark.parametrize("weights", [[1.0], [0.9, 0.8, 0.3, 0.05], [0.5] * 6])
@pytest.mark.parametrize("tail", [0.9, 0.4, 0.05, 0.005])
def test_the_tail_of_a_weighted_chi_square(weights, tail):
    draws = np.random.default_rng(0).chisquare(1, (400_000, len(weights))) @ weights
    found = weighted_chi2_tail(np.quantile(draws, 1 - tail), np.array(weights))
    assert found == pytest.approx(tail, rel=0.1)


def test_the_tail_at_its_edges():
    assert weighted_chi2_tail(0.0, np.ones(3)) == 1
    assert weighted_chi2_tail(3.0, np.ones(3)) == pytest.approx(stats.chi2.sf(3, 3), abs=0.01)
    assert weighted_chi2_tail(300.0, np.ones(3)) == pytest.approx(
        stats.chi2.sf(300, 3), rel=0.2, abs=0
    )


@pytest.mark.parametrize("law", [fq.StudentT, fq.Normal])
def test_pvalues_are_near_uniform_when_nothing_moves(law):
    """Under the normal likelihood, that needs the allowance for heavy tails."""
    rng, process = np.random.default_rng(0), fq.TvGARCH(1, 0.95, 0.1, 0.3)
    series = [process.simulate(3000, innovations=LAW, seed=rng) for _ in range(50)]
    pvalues = np.array([ratios_of(x, law).test()[1] for x in series])
    for level in (0.1, 0.5):
        assert (
            abs((pvalues <= level).mean() - level) < 4 * (level * (1 - level) / pvalues.size) ** 0.5
        )


def test_the_part_that_moves_is_named_in_words(x):
    test = fq.movement_test(x, seed=0, replications=99)
    assert test.converged and "reaction" in test.beyond
    assert "The reaction moved beyond any fixed model we fit." in test.summary()
    ordered = test.table.sort_values("pvalue")
    holm = np.minimum(np.maximum.accumulate(ordered["pvalue"] * [4, 3, 2, 1]), 1)
    np.testing.assert_allclose(ordered["pvalue_holm"], holm)
    # No draw reaches it. It takes 367 to put the p-value below 0.05 / 4 with 99% confidence.
    assert (1 - 0.0125) ** test.replications <= 0.01 < (1 - 0.0125) ** (test.replications - 1)
    assert test.table.loc["reaction", "pvalue_slow"] == 1 / (test.replications + 1)


def test_a_verdict_that_the_limit_cannot_settle_is_borderline(x):
    test = fq.movement_test(x[::3], seed=0, replications=79, max_replications=79)
    row = test.table.loc["reaction"]
    assert row["verdict"] == "borderline" and test.borderline == ["reaction"]
    assert "reaction" in test.moved and not test.beyond
    p = row["pvalue_slow"]
    assert row["mc_error"] == pytest.approx(row["pvalue_slow_holm"] * ((1 - p) / p / 79) ** 0.5)
    assert "It is borderline whether the reaction moved beyond" in test.summary()


@pytest.mark.parametrize("ratio", [0.8, 1.0, 1.2, 1.5, 2.0])
def test_ten_seeds_seldom_settle_on_both_sides(ratio):
    """Exactly, by a recursion over the count of draws that reach the statistic."""
    p, reached = 0.0125 * ratio, np.arange(80)
    chances, below, above = 1.0 * (reached == 0), 0.0, 0.0
    lowers, uppers = pvalue_limits(reached, np.maximum(np.arange(1, 2000)[:, None], reached))
    for lower, upper in zip(lowers, uppers, strict=True):
        chances = (1 - p) * chances + p * np.append(0, chances[:-1])
        below, above = below + chances[upper <= 0.0125].sum(), above + chances[lower > 0.0125].sum()
        chances[(upper <= 0.0125) | (lower > 0.0125)] = 0
    assert 1 - (1 - below) ** 10 - (1 - above) ** 10 + (1 - below - above) ** 10 < 0.015
    assert below < 0.05 or ratio < 1


def test_the_limits_of_a_pvalue_are_those_of_clopper_and_pearson():
    for reached, usable in ((0, 50), (3, 400), (20, 20)):
        lower, upper = pvalue_limits(np.array(reached), np.array(usable))
        exact = stats.binomtest(reached, usable).proportion_ci
        assert (lower, upper) == pytest.approx((exact(0.9998).low, exact(0.98).high))


def test_the_level_keeps_its_jump_at_a_break_and_other_parts_are_tested_for_theirs():
    def step(before, after):
        return lambda u: np.where(u <= 0.5, before, after)

    def pvalues(process, **options):
        x = process.simulate(6000, innovations=LAW, seed=1)
        return Ratios(*checked(x, None, "t", "zero", (), smooth=6, **options)[1:]).test()[1]

    level = fq.TvGARCH(step(1, 16), 0.85, 0.1, 0.3)
    assert pvalues(level)[0] < 1e-4 < 1e-3 < pvalues(level, breaks=[3000]).min()
    assert pvalues(fq.TvGARCH(1, 0.9, step(0.03, 0.3)), breaks=[3000])[2] < 1e-4
    x = level.simulate(1000, seed=0)
    test = fq.movement_test(x, breaks="auto", seed=0, replications=79, max_replications=79)
    assert test.breaks == fq.tvgarch(x, breaks="auto").breaks != []
    assert "between the breaks" in test.summary()


def test_regimes_are_recognised_and_their_model_is_recovered():
    rng = np.random.default_rng(0)
    spells = np.cumsum(rng.random(20_000) < 0.01)
    volatility = rng.choice([0.55, 1.05, 2.2], spells[-1] + 1, p=[0.45, 0.42, 0.13])[spells]
    x = volatility * rng.standard_normal(spells.size)
    fit = Regimes.fit(x)
    # The rarest regime has 2,600 returns, so its volatility has an error of 1.4%; 200 spells give
    # the chance one of about 10%.
    assert np.sort(fit.levels) ** 0.5 == pytest.approx([0.55, 1.05, 2.2], rel=0.06)
    assert fit.chance == pytest.approx(0.01, rel=0.4)
    assert Regimes.fit(fit.path(20_000, rng)[0]).chance == pytest.approx(fit.chance, rel=0.4)
    assert [null.name for null in slow_models(ratios_of(x[:4000]))][1] == "GJR with regimes"


def test_the_regime_filter_with_equal_levels_is_gjr():
    z = LAW.sample(300, np.random.default_rng(0))
    losses, h, _ = regime_filter(
        z, np.full(3, 2.0), np.ones(3) / 3, 0.01, np.array([0.9, 0.1, 0.5]), 7.0
    )
    news = 0.1 * (1 - 0.5 * np.sign(z[:-1])) * z[:-1] ** 2 / 2
    np.testing.assert_allclose(h[1:], 0.1 + news + 0.8 * h[:-1])
    np.testing.assert_allclose(losses, -stats.t.logpdf(z, 7, scale=np.sqrt(2 * h * 5 / 7)))


def test_a_detectable_trend_is_found_about_four_times_in_five():
    rng, count = np.random.default_rng(0), 60
    fixed = fq.TvGARCH(1, 0.95, 0.1, 0.3).simulate(3000, innovations=LAW, seed=rng)
    test = fq.movement_test(fixed, seed=0, replications=79, max_replications=79)
    low, high = test.detectable.loc["reaction"]
    assert test.table.loc["reaction", "detectable"] == high - low
    process = fq.TvGARCH(1, 0.95, lambda u: low * (high / low) ** u, 0.3)
    series = (process.simulate(3000, innovations=LAW, seed=rng) for _ in range(count))
    power = np.mean([ratios_of(x).test()[1][2] <= 0.0125 for x in series])
    assert abs(power - 0.8) < 3.5 * (0.16 / count) ** 0.5


def test_a_short_sample_claims_no_detectable_trend(x):
    test = fq.movement_test(x[-300:], seed=0, replications=79)
    assert test.table.loc["asymmetry", "detectable"] == np.inf
    assert test.detectable.loc[["persistence", "asymmetry"]].isna().all(axis=None)
    assert "would often have missed even a very large trend" in test.summary()


def test_long_memory_is_told_from_change():
    theta = [0.002, 0.08, 0.8, 0.998, 0.04]
    process, rng = fq.VolatilityProcess(fq.ComponentGARCH(), theta), np.random.default_rng(0)
    tests = [
        fq.movement_test(
            process.simulate(4000, seed=rng), seed=rng, replications=79, max_replications=399
        )
        for _ in range(6)
    ]
    assert sum("level" in test.moved for test in tests) >= 4
    assert sum(bool(test.beyond or test.borderline) for test in tests) <= 2
    assert any("as a fixed model with long memory also could" in test.summary() for test in tests)


def test_stopping_a_search_early_gives_a_true_upper_bound(x):
    ratios = ratios_of(x)
    for part, whole in enumerate(ratios.test()[0]):
        assert whole - 0.05 <= ratios.statistic(part, whole + 1) < whole + 1
        assert ratios.statistic(part, whole - 1) == whole


def test_the_result_does_not_depend_on_the_threads(x):
    def table(threads):
        with fq.thread_limit(threads):
            return fq.movement_test(x[:1000], seed=3, replications=79).table

    assert table(1).equals(table(3))


def test_too_few_replications_for_any_verdict_are_refused(x):
    with pytest.raises(ValueError, match=r"replications.*79"):
        fq.movement_test(x, replications=50)
    with pytest.raises(ValueError, match=r"max_replications.*199"):
        fq.movement_test(x, max_replications=100)


def test_the_reaction_of_the_sp500_moved(sp500):
    statistics, pvalues = ratios_of(sp500).test()
    assert statistics.argmax() == 2 and pvalues[2] < 0.001
