import numpy as np
import pandas as pd
import pytest

from steadycast.ledger.reference import outcomes
from steadycast.ledger.watching import watch

RUNS = 150


def table(errors, bound, horizon=1, method="ols"):
    case = {"target": "d.y", "method": method, "horizon": horizon, "fallback": False}
    return pd.DataFrame(case | {"actual": errors, "forecast": 0.0, "lower": -bound, "upper": bound})


def share_alarmed(horizon, past, live=30, worse=1.0, narrower=1.0, measure=None):
    """Heavy-tailed errors that overlap as those of a random walk do."""
    rng, alarmed = np.random.default_rng(horizon), 0

    def errors(size):
        return np.convolve(rng.standard_t(5, size + horizon - 1), np.ones(horizon), "valid")

    bound = np.quantile(np.abs(errors(50_000)), 0.9)
    for _ in range(RUNS):
        reference = outcomes(table(errors(past), bound, horizon))
        alarms = watch(table(worse * errors(live), bound / narrower, horizon), reference, 0.9).alarms
        alarmed += any(measure in (None, alarm.measure) for alarm in alarms)
    return alarmed / RUNS


@pytest.mark.parametrize(("horizon", "past", "live"), [(1, 40, 30), (1, 250, 6), (10, 60, 40)])
def test_false_alarms_are_rare(horizon, past, live):
    # At a true rate of 0.5%, four alarms or more in 150 runs have a chance of 0.7%.
    assert share_alarmed(horizon, past, live) <= 3 / RUNS


def test_errors_three_times_the_backtests_are_caught():
    assert share_alarmed(1, 250, worse=3, measure="mae") > 0.95


def test_intervals_that_cover_a_third_are_caught_though_the_error_is_as_before():
    assert share_alarmed(1, 250, narrower=4.4, measure="coverage") > 0.95


def test_a_rough_spell_that_the_backtest_also_had_is_no_alarm():
    calm = np.random.default_rng(0).normal(size=2000)
    live = table(4 * calm[:30], 50.0)
    assert watch(live, outcomes(table(calm, 50.0)), 0.9).alarms
    calm[500:560] *= 6
    assert not watch(live, outcomes(table(calm, 50.0)), 0.9).alarms


def test_fallbacks_among_the_forecasts_compared_are_counted():
    errors = np.random.default_rng(0).normal(size=300)
    live = table(errors[:40], 1.6).assign(fallback=np.arange(40) % 2 == 0)
    assert "in 15 of the 30 forecasts" in watch(live, outcomes(table(errors, 1.6)), 0.9).summary


def test_doing_better_than_the_backtest_is_no_alarm():
    errors = np.random.default_rng(0).normal(size=300)
    assert "in line" in watch(table(errors[:30] / 10, 1.6), outcomes(table(errors, 1.6)), 0.9).summary
