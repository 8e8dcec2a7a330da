import numpy as np
import pytest
from scipy import stats

from ccepflow.analyses._rank_tests import kruskal_wallis, rank_sum


def test_separated_groups_give_the_closed_form():
    result = kruskal_wallis([[1, 2, 3], [4, 5, 6, np.nan], [], [7, 8, 9]])
    assert (result.h, result.df, result.n) == (pytest.approx(7.2), 2, 9)
    assert result.eta_squared == pytest.approx(5.2 / 6)
    assert result.p_value == pytest.approx(np.exp(-3.6))
    assert rank_sum([1, 2, 3], [4, 5, 6], "less").p_value == pytest.approx(1 / 20)


def test_z_with_ties_matches_scipy_and_kruskal_wallis():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 5, 30), rng.integers(1, 6, 40)
    result = rank_sum(x, y)
    assert result.z < 0
    assert 2 * stats.norm.cdf(result.z) == pytest.approx(stats.mannwhitneyu(x, y, use_continuity=False)[1])
    assert result.r**2 * 70 == pytest.approx(kruskal_wallis([x, y]).h)


def test_null_groups_are_rejected_at_the_nominal_rate():
    draws = np.random.default_rng(1).lognormal(size=(300, 3, 15))
    results = [kruskal_wallis(groups) for groups in draws]
    assert 0.02 < np.mean([result.p_value < 0.05 for result in results]) < 0.09
    assert abs(np.mean([result.eta_squared for result in results])) < 0.01


def test_degenerate_samples():
    assert np.isnan(kruskal_wallis([[1, 2], []]).p_value)
    assert np.isnan(rank_sum([], [1]).p_value)
    assert kruskal_wallis([[1, 1], [1, 1]]).p_value == rank_sum([1, 1], [1]).p_value == 1
