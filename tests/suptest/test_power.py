"""The power experiment."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_tvarch.experiments.power import Cell, power_experiment


def test_the_process_and_the_ceiling_s_statistic_match_a_plain_loop():
    cell, z = Cell("ii", "t(6)", 100, 0.2, ()), np.random.default_rng(0).standard_normal(600)
    x, variances, law = (
        cell.simulate(z, 0.2),
        np.full((601, 2), 0.6),
        stats.t(6, scale=(2 / 3) ** 0.5),
    )
    for t in range(600):
        alphas = np.array([0.6 if 550 <= t + 1 < 570 else 0.4, 0.4])
        variances[t + 1] = 0.3 + alphas * x[t] ** 2 + 0.6 * variances[t]
    sd = np.sqrt(variances[:-1])
    np.testing.assert_allclose(x, z * sd[:, 0])
    logs = (law.logpdf(x[:, None] / sd) - np.log(sd)).sum(axis=0)
    assert cell.log_ratio(x) == pytest.approx(logs[0] - logs[1])


def test_a_small_experiment_writes_its_folder_and_resumes(tmp_path):
    options = {"designs": "ii", "innovations": "normal", "replications": 30, "workers": 1}
    result = power_experiment([400], [0, 0.6], out=tmp_path, seed=0, **options)
    rates = result.table.groupby("shift")["rejection"]
    assert len(result.table) == 8 and not result.table["failures"].any()
    assert rates.mean()[0.6] > rates.mean()[0] + 0.3
    assert "Ceiling" in result.plot().get_legend_handles_labels()[1] and result.summary()
    assert (tmp_path / "report.html").exists() and len(pd.read_csv(tmp_path / "table.csv")) == 8
    again = power_experiment([400], [0, 0.6], out=tmp_path, **options)
    pd.testing.assert_frame_equal(again.table, result.table)


@pytest.mark.parametrize("option", [{"designs": ["iii"]}, {"shifts": [-1]}, {"nulls": []}], ids=str)
def test_bad_settings_are_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        power_experiment(**option)
