import numpy as np
import pandas as pd
import pytest
from sizes import size

import bayes_tvarch as bt
import frequentist as fq


def test_minimax_risks_lie_above_the_bound_and_fall(tmp_path):
    count = size(30, 60)
    result = bt.minimax_experiment([500, 4000], [1], replications=count, out=tmp_path, workers=1)
    table = result.table.dropna(subset="bound")
    assert len(table) == 8 and (table["failures"] == 0).all()
    assert (table["risk"] > table["bound"] - 4 * table["risk_se"]).all()
    assert (table["worst_risk"] > table["risk"] - 4 * table["risk_se"]).all()
    slopes = result.slopes.xs("perturbation")
    assert (slopes["slope_over_bound"].abs() < 0.1 + 4 * slopes["slope_se"]).all()
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "table.csv"), result.table)
    row = result.bracket.table.iloc[0]
    assert row["van_trees"] < row["lower"] < row["upper"]
    assert (tmp_path / "bracket" / "table.csv").exists()
    assert "van Trees" in (tmp_path / "report.html").read_text()


def test_coverage_of_the_users_process_equals_a_direct_count(tmp_path):
    process, laws = fq.TvARCH(lambda u: 1 + u, 0.2), {"=law": fq.Normal()}
    count = size(30, 80)
    options = {
        "innovations": laws,
        "methods": ["ANRE", "ANRE, plug-in"],
        "level": 0.8,
        "workers": 1,
    }
    result = bt.coverage_experiment(process, [1000], replications=count, out=tmp_path, **options)
    row = result.table.query(
        "method == 'ANRE' and coefficient == 'a0' and region == 'inside'"
    ).iloc[0]
    bands = [fq.anre(process.simulate(1000, seed=seed)).band(0.8) for seed in range(count)]
    truth = 1 + np.arange(1, 1001) / 1000
    direct = [((b.lower["a0"] <= truth) & (truth <= b.upper["a0"]))[199:900].mean() for b in bands]
    assert row["coverage"] == pytest.approx(
        np.mean(direct), abs=4 * np.sqrt(2) * row["coverage_se"]
    )
    assert row["interval_score"] > row["width"] > 0
    assert len(result.by_u) == 2 * 2 * 50
    assert set(pd.read_csv(tmp_path / "table.csv")["innovations"]) == {"'=law"}
    with pytest.raises(ValueError, match="differs in designs"):
        bt.coverage_experiment(
            fq.TvARCH(1, 0.2), [1000], replications=count, out=tmp_path, **options
        )


def test_the_posterior_nears_its_normal_limit_only_at_a_fixed_size(tmp_path):
    result = bt.normal_limit_experiment([500, 30_000], replications=30, workers=1)
    assert result.saved(str(tmp_path)) is result and (tmp_path / "table.csv").exists()
    distance = result.overview().xs("distance", level="measure")
    assert distance.loc["fixed size", 30_000] < distance.loc["fixed size", 500] / 2
    assert distance.loc["minimax scaling", 30_000] > 2 * distance.loc["fixed size", 30_000]
    assert result.studentised.shape == (60, 2)
