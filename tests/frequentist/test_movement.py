"""The movement test. Its size and power on many series are in `make validate`."""

import numpy as np
import pytest
from scipy import stats

import frequentist as fq
from frequentist.curves.model.specification import checked
from frequentist.curves.movement.ratios import TESTED_MODES, Ratios, weighted_chi2_tail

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
    assert test.table.loc["reaction", "pvalue_slow"] == 1 / 100


def test_long_memory_is_told_from_change():
    theta = [0.002, 0.08, 0.8, 0.998, 0.04]
    process, rng = fq.VolatilityProcess(fq.ComponentGARCH(), theta), np.random.default_rng(0)
    tests = [
        fq.movement_test(process.simulate(4000, seed=rng), seed=rng, replications=79)
        for _ in range(6)
    ]
    assert sum("level" in test.moved for test in tests) >= 4
    assert sum(bool(test.beyond) for test in tests) <= 2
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


def test_the_reaction_of_the_sp500_moved(sp500):
    statistics, pvalues = ratios_of(sp500).test()
    assert statistics.argmax() == 2 and pvalues[2] < 0.001
