import math
from dataclasses import astuple

import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.diagnostic import pesaran_timmermann
from statsmodels.tsa.stattools import diebold_mariano_test

from benchmarks.skill_verdicts import random_walk_study, simulate
from steadycast.inference import confidence_set
from steadycast.inference.dependence import Bandwidth, choose_bandwidth
from steadycast.inference.skill import compare


def judge(actual, last, horizon=1, comparisons=1, **forecasts):
    return compare(actual, last, {"naive": last, **forecasts}, horizon, comparisons=comparisons, seed=0)


def margin(runs, chance=0.05):
    return 2.5 * math.sqrt(chance * (1 - chance) / runs)


@pytest.fixture
def walk():
    levels = 100 + np.random.default_rng(0).normal(size=401).cumsum()
    return levels[1:], levels[:-1]


@pytest.mark.parametrize(("rows", "horizon", "tails"), [(100, 1, 2), (240, 12, np.inf)])
def test_random_walks_seldom_beat_naive_and_the_intervals_cover(rows, horizon, tails, monkeypatch):
    monkeypatch.setattr(confidence_set, "RESAMPLES", 40)
    studies = simulate(200, rows, horizon, tails=tails)
    wrong = [
        [
            any(skill.verdict == "beats naive" for skill in skills.values()),
            not skills["naive"].in_confidence_set,
            skills["method 5"].pt_p < 0.05,
            not skills["method 1"].da_low <= 0.5 <= skills["method 1"].da_high,
            not skills["method 1"].rel_mae_low <= 1 <= skills["method 1"].rel_mae_high,
        ]
        for skills in studies
    ]
    assert np.mean(wrong, axis=0).max() < 0.05 + margin(200)


@pytest.mark.parametrize("horizon", [1, 6])
def test_real_skill_is_found_and_noise_is_worse(horizon):
    rng = np.random.default_rng(1)
    actual, last, forecasts = random_walk_study(rng, 1000, horizon, signal=0.75)
    skills = judge(
        actual, last, horizon, 50, good=forecasts["method 0"], bad=last + 3 * rng.normal(size=1000)
    )
    assert [skill.verdict for skill in skills.values()] == ["baseline", "beats naive", "worse"]
    assert [skill.in_confidence_set for skill in skills.values()] == [False, True, False]
    good = skills["good"]
    assert good.pt_p < 1e-6
    assert good.rel_mae_low < 1 / math.hypot(1, 0.75) < good.rel_mae_high < 0.9
    assert good.base_rate < good.da_low < 0.5 + math.atan(0.75) / math.pi < good.da_high


def test_a_long_sample_gives_the_textbook_figures():
    rng = np.random.default_rng(2)
    last, actual = np.zeros(20_000), rng.normal(size=20_000)
    forecast = 0.01 * (0.02 * actual + rng.normal(size=20_000))
    skill = judge(actual, last, comparisons=7, model=forecast)["model"]
    textbook = diebold_mariano_test(actual, last, forecast, lags=27, criterion="mae")
    assert skill.dm_p == pytest.approx(stats.norm.sf(textbook.statistic), rel=0.03)
    assert skill.dm_p_adjusted == pytest.approx(min(1, 7 * skill.dm_p))
    assert skill.pt_p == pesaran_timmermann(actual, forecast, "larger").pvalue
    wilson = stats.binomtest(int((actual * forecast > 0).sum()), 20_000).proportion_ci(method="wilson")
    assert (skill.da_low, skill.da_high) == pytest.approx(wilson, abs=3e-4)


@pytest.mark.parametrize("share", [0.02, 0.1, 0.2])
def test_critical_values_are_kiefer_and_vogelsangs(share):
    published = 1.96 + 2.9694 * share + 0.416 * share**2 - 0.5324 * share**3
    assert Bandwidth(1000, int(1000 * share) - 1, 1).critical_value(0.95) == pytest.approx(
        published, rel=0.01
    )


def test_the_bandwidth_grows_with_overlap_and_with_persistence():
    noise = np.random.default_rng(3).normal(size=900)
    assert [choose_bandwidth(*case).lags for case in [(noise, 1), (noise, 11), (noise.cumsum(), 1)]] == [
        9,
        20,
        39,
    ]


def test_copies_of_naive_and_of_each_other_share_one_judgement(walk):
    actual, last = walk
    good = (actual + last) / 2
    skills = judge(actual, last, same=last.copy(), rounded=np.exp(np.log(last)), good=good, twin=good.copy())
    assert skills["good"] == skills["twin"]
    assert skills["good"].in_confidence_set
    np.testing.assert_equal(astuple(skills["same"]), astuple(skills["rounded"]))
    same = skills["same"]
    assert (same.verdict, same.dm_p, same.rel_mae_low, same.rel_mae_high) == ("no evidence", 1, 1, 1)
    assert (same.da_low, same.in_confidence_set) == (0, False)
    assert same.da_high < 0.01 and math.isnan(same.pt_p)


@pytest.mark.parametrize(("wins", "verdict"), [(1, "no evidence"), (4, "no evidence"), (12, "beats naive")])
def test_a_few_even_wins_count_as_so_many_coin_tosses(wins, verdict):
    last, actual = np.zeros(400), np.ones(400)
    skill = judge(actual, last, rare=1.0 * (np.arange(400) < wins))["rare"]
    assert (skill.dm_p, skill.verdict) == (0.5**wins, verdict)


def test_one_lucky_outlier_is_no_evidence(walk):
    actual, last = walk
    forecast = last + 0.1 * np.random.default_rng(4).normal(size=400)
    actual = actual.copy()
    actual[200] = forecast[200] = 1e9
    assert judge(actual, last, lucky=forecast)["lucky"].verdict == "no evidence"


@pytest.mark.parametrize(("rows", "horizon"), [(0, 1), (1, 1), (5, 1), (15, 1), (200, 24)])
def test_few_forecasts_get_no_verdict_however_good(walk, rows, horizon):
    actual, last = (values[:rows] for values in walk)
    skills = judge(actual, last, horizon, perfect=actual)
    assert [skill.verdict for skill in skills.values()] == ["baseline", "too few forecasts to tell"]
    assert skills["naive"].in_confidence_set
    assert math.isnan(skills["perfect"].dm_p) == (rows < 5)


def test_a_constant_series_cannot_be_beaten():
    flat = np.full(50, 3.0)
    skills = judge(flat, flat, same=flat, off=flat + 1, further=flat + 2)
    assert [skill.verdict for skill in skills.values()] == ["baseline", "no evidence", "worse", "worse"]
    assert [skill.in_confidence_set for skill in skills.values()] == [True, True, False, False]
    assert skills["off"].base_rate == 0 and math.isnan(skills["off"].rel_mae_low)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(walk, unit):
    actual, last = walk
    forecast = last + np.random.default_rng(5).normal(size=400) + 0.5 * (actual - last)
    plain, scaled = (judge(actual * u, last * u, 2, model=forecast * u)["model"] for u in (1, unit))
    assert astuple(scaled) == pytest.approx(astuple(plain))


def test_bad_input_is_refused(walk):
    actual, last = walk
    with pytest.raises(ValueError, match="model holds NaN"):
        judge(actual, last, model=last * np.nan)
    with pytest.raises(ValueError, match="model has shape"):
        judge(actual, last, model=last[1:])
    with pytest.raises(ValueError, match='include "naive"'):
        compare(actual, last, {}, 1, comparisons=1, seed=0)
