"""Inputs that are known ahead, in backtests and forecasts."""

from typing import ClassVar

import numpy as np
import pandas as pd
import pytest

from steadycast import Forecaster, InputError, Study
from tests.worlds import candidates_of, issued, of, run

ROWS, SPARE = 300, 5
QUICK = {"methods": ["ols"], "horizons": [1, 3], "refit_every": 50}


def shop():
    """Sales jump by 50 in a promotion and by 10 in the sun. The last rows are still to come."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(index=pd.date_range("2021-01-01", periods=ROWS + SPARE, name="date"))
    frame["promo"], frame["sky"] = (
        1.0 * (rng.random(len(frame)) < 0.15),
        rng.choice(["sun", "rain"], len(frame)),
    )
    frame.loc[frame.index[-SPARE:], "promo"] = [0, 0, 1, 0, 0]
    frame["sales"] = (
        100 + 50 * frame["promo"] + 10 * (frame["sky"] == "sun") + rng.standard_normal(len(frame))
    )
    frame.loc[frame.index[-SPARE:], "sales"] = np.nan
    return frame


def study_of(frame, source=None, **settings):
    source = {"frame": frame, "known_ahead": ["promo", "sky"], **(source or {})}
    return Study(sources={"shop": source}, target="sales", **QUICK | settings)


@pytest.mark.parametrize("method", ["ols", "bpa+ols", "auto"])
def test_the_plan_for_the_outcomes_day_is_used(method):
    source = {"frame": shop(), "known_ahead": ["promo", "sky"]}
    result = run({"shop": source}, "sales", **QUICK | {"methods": [method]})
    rows = of(result, method)
    assert rows["actual"].notna().all()
    assert (rows["forecast"] - rows["actual"]).abs().mean() < 6  # 17 without the plan
    assert any("taken on trust for promo and sky" in note.message for note in result.notes)


@pytest.mark.parametrize("delay", [0, 1])
def test_future_rows_of_the_targets_file_leave_the_origin_alone(delay, tmp_path):
    frame = shop()
    frame.to_csv(tmp_path / "shop.csv")
    source = {"path": tmp_path / "shop.csv", "known_ahead": ["promo", "sky"], "delay": f"{delay}d"}
    rows, said = issued(Study(sources={"shop": source}, target="sales", **QUICK))
    assert set(rows["origin"]) == {frame.index[ROWS - 1 + delay]}
    coming = frame.loc[rows["time"]]
    np.testing.assert_allclose(
        rows["forecast"], 100 + 50 * coming["promo"] + 10 * (coming["sky"] == "sun"), atol=3
    )
    assert "no value" not in said
    assert "reaches" not in said


def test_a_replay_keeps_the_plan_and_matches_the_backtest():
    frame, test = shop(), {"start": "2021-08-01"}
    rows, said = issued(study_of(frame, test=test), as_of="2021-09-10")
    whole = of(
        run({"shop": {"frame": frame, "known_ahead": ["promo", "sky"]}}, "sales", test=test, **QUICK), "ols"
    )
    np.testing.assert_array_equal(rows["forecast"], whole.loc[whole["origin"] == "2021-09-10", "forecast"])
    assert not said


def test_a_plan_that_stops_short_is_named_with_its_reach():
    _, said = issued(study_of(shop().iloc[: ROWS + 2]))
    assert (
        "shop.promo and shop.sky: from the origin 2021-10-27 it reaches only to 2021-10-29, 2 steps" in said
    )
    assert "horizon 3 needs 2021-10-30" in said


def test_a_bare_list_of_events_is_told_to_give_every_period():
    frame = shop()
    events = pd.DataFrame({"size": np.arange(len(frame))}, frame.index)[frame["promo"] > 0]
    sources = {"shop": frame[["sales"]].dropna(), "events": {"frame": events, "known_ahead": True}}
    assert any("a row for every period" in note.message for note in run(sources, "sales", **QUICK).notes)


@pytest.mark.parametrize(
    ("ahead", "message"),
    [
        (True, r"the target shop.sales cannot be known ahead.*known_ahead: \[promo, sky\]"),
        ("sales", "cannot be known ahead.*remove it"),
        (["prom"], 'no column "prom" for known_ahead.*promo'),
    ],
)
def test_refusals(ahead, message):
    with pytest.raises(InputError, match=message):
        run({"shop": {"frame": shop(), "known_ahead": ahead}}, "sales")


def test_a_pattern_of_targets_passes_over_the_plan():
    result = run({"shop": {"frame": shop(), "known_ahead": ["promo", "sky"]}}, "shop.*", **QUICK)
    assert set(result.forecasts["target"]) == {"shop.sales"}
    assert not result.failed


def test_a_huge_promotion_is_no_spike():
    frame = shop().assign(promo=np.random.default_rng(1).random(ROWS + SPARE))
    frame.loc["2021-08-01", "promo"] = 500
    built = candidates_of(study_of(frame, horizons=[3]))
    assert built.loc["2021-07-29", "shop.promo_ahead"] == built.loc["2021-08-01", "shop.promo_lag1"] == 500
    assert built.loc["2021-07-29", "shop.promo_ahead_change"] == 500 - frame.loc["2021-07-29", "promo"]


def noise(times):
    return pd.DataFrame({"y": np.random.default_rng(0).standard_normal(len(times))}, times)


def ahead_of(target, plan, horizon, **source):
    sources = {"a": noise(target), "plan": {"frame": plan.to_frame("x"), "known_ahead": True, **source}}
    return candidates_of(Study(sources=sources, target="y", horizons=[horizon], methods=["ols"]))[
        "plan.x_ahead"
    ]


@pytest.mark.parametrize("zones", [(None, None), ("Europe/Paris", None), ("Europe/Paris", "Europe/Paris")])
def test_a_daily_plan_covers_the_hours_of_its_day(zones):
    hours = pd.date_range("2021-03-20", periods=400, freq="h", tz=zones[0])
    days = pd.date_range("2021-03-01", periods=60, tz=zones[1])
    found = ahead_of(hours, pd.Series(days.day_of_year, days), 5)
    np.testing.assert_array_equal(found, (hours + pd.Timedelta(hours=5)).day_of_year)


@pytest.mark.parametrize("freq", ["MS", "ME"])
def test_a_monthly_plan_covers_the_days_of_its_month(freq):
    days, months = (
        pd.bdate_range("2021-01-04", periods=150),
        pd.date_range("2020-06-01", periods=24, freq=freq),
    )
    np.testing.assert_array_equal(ahead_of(days, pd.Series(months.month, months), 2)[:-2], days.month[2:])


def test_an_hourly_plan_in_another_zone_is_summed_over_whole_days():
    days = pd.date_range("2021-03-01", periods=100, tz="America/New_York")
    hours = pd.date_range("2021-02-01", "2021-06-09 12:00", freq="h", tz="UTC")
    plan = pd.Series(np.random.default_rng(1).random(len(hours)), hours)
    found = ahead_of(days, plan, 1, aggregate="sum")
    np.testing.assert_allclose(found[:-1], plan.tz_convert(days.tz).resample("D").sum()[days[1:]])
    assert np.isnan(found.iloc[-1])  # the plan covers only the morning


class Keeper(Forecaster):
    seen: ClassVar[dict] = {}

    def fit(self, histories):
        pass

    def predict(self, history):
        scribbled = history.ahead
        scribbled.iloc[:] = -1
        self.seen[history.origin] = history.ahead
        return np.full(len(history.horizons), history.last)


def test_a_users_forecaster_gets_every_step_ahead():
    frame = shop()
    issued(study_of(frame, methods=[f"{__name__}.Keeper"], features={"holidays": "US"}))
    assert frame.index[ROWS - 1] in Keeper.seen
    for origin, ahead in Keeper.seen.items():
        coming = frame[frame.index > origin].iloc[:3]
        assert ahead.index.equals(coming.index)
        np.testing.assert_array_equal(ahead["shop.promo"], coming["promo"])
        np.testing.assert_array_equal(ahead["shop.sky_is_sun"], coming["sky"] == "sun")
    assert Keeper.seen[pd.Timestamp("2021-09-04")]["calendar.holiday"].tolist() == [0, 1, 0]
