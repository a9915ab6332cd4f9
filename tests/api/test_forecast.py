import shutil
from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from steadycast import Study, backtest
from steadycast.api.backtesting import backtest_directly
from steadycast.api.forecasting import forecast_directly
from steadycast.api.reading import ingest_directly
from tests.api.project import KEY, NUMBERS, assert_same_forecasts, series

pytestmark = pytest.mark.usefixtures("no_mlflow")
DATA = series()


def forecast(study, as_of=None, scheduled=None):
    return forecast_directly(Study.load(study), as_of, scheduled=scheduled)


def lateness(table):
    return {f"{origin:%m-%d}": late for origin, late in zip(table["origin"], table["late"], strict=True)}


@pytest.mark.parametrize(
    "changes",
    [
        {"methods": ["ols", "bpa+ols"]},
        {"refit_every": 4, "window": "expanding", "interval": "shorth"},
        {"target": ["d.y", "d.z"], "refit_every": 5, "test": {}},
    ],
)
def test_live_and_caught_up_forecasts_equal_the_backtests(project, changes):
    study = project.study(**changes)
    expected = backtest(Study.load(study)).forecasts
    for rows in (240, 241, 247):
        project.data(DATA[:rows])
        run = forecast(study)
    assert run.ledger["origin"].nunique() == 8
    assert_same_forecasts(run.ledger, expected)
    both = run.ledger.merge(expected, on=KEY)
    arrived = both["time_x"] <= DATA.index[246]
    assert both["actual_x"].notna().equals(arrived)
    assert both["actual_x"][arrived].equals(both["actual_y"][arrived])


def test_a_second_run_adds_nothing_and_succeeds(project, command):
    study = project.study()
    first = forecast(study)
    again = command("forecast", study, "--direct")
    assert again.returncode == 0 and "Nothing new" in again.stdout
    pd.testing.assert_frame_equal(forecast(study).ledger, first.ledger)


def test_missed_origins_and_replays_of_older_ones_are_late(project):
    study = project.study()
    forecast(study, "2020-08-10")
    assert lateness(forecast(study, "2020-08-13").issued) == {"08-11": True, "08-12": True, "08-13": False}
    assert lateness(forecast(study, "2020-08-01").issued) == {"08-01": True}
    assert forecast(study, "2020-08-01").issued.empty
    assert forecast(study, "2020-08-12").issued.empty


def test_a_replay_ignores_all_that_came_later(project):
    altered = DATA.copy()
    altered.loc["2020-08-11":] *= 3
    replayed = forecast(project.data(altered).study(), "2020-08-10").issued
    project.data(DATA[:"2020-08-10"])
    assert_same_forecasts(replayed, forecast(project.study(name="cut")).issued)
    assert replayed["actual"].isna().all()


def test_the_friday_before_a_market_holiday_is_followed_by_tuesday(project):
    from exchange_calendars import get_calendar

    sessions = get_calendar("XNYS", start="2019-06-03", end="2020-09-04").sessions
    issued = forecast(project.data(series(sessions)).study()).issued
    assert set(issued["time"].dt.strftime("%a %m-%d")) == {"Tue 09-08", "Thu 09-10"}


def test_a_revision_reaches_neither_issued_nor_missed_origins(project):
    study = project.study()
    original = backtest(Study.load(study)).forecasts
    project.data(DATA[:240])
    before = forecast(study).ledger
    revised = DATA.copy()
    revised.iloc[235, 0] += 5
    project.data(revised[:244])
    after = forecast(study).ledger
    newest = after["origin"] == DATA.index[243]
    assert_same_forecasts(after[~newest], original)
    assert after["issued"][: len(before)].equals(before["issued"])
    project.data(revised)
    assert_same_forecasts(after[newest], backtest(Study.load(study)).forecasts)
    with pytest.raises(AssertionError):
        assert_same_forecasts(after[newest], original)


def test_each_missed_origin_gets_the_vintage_of_its_own_day(project, monkeypatch):
    study, versions, expected = project.study(), [DATA.copy() for _ in range(3)], []
    for size, version in enumerate(versions):
        version.iloc[230, 0] += size
        expected.append(backtest(Study.load(project.data(version).study())).forecasts)
    for version, rows in zip(versions, (240, 244, 248), strict=True):
        evening = (DATA.index[rows - 1] + pd.Timedelta(hours=20)).tz_localize(UTC).to_pydatetime()
        monkeypatch.setattr("steadycast.datasets.loading._now", lambda evening=evening: evening)
        ingest_directly(Study.load(project.data(version[:rows]).study()))
    forecast(study, f"{DATA.index[239]:%F}")
    ledger = forecast(study).ledger
    for table, (first, last) in zip(expected, ((239, 242), (243, 246), (247, 247)), strict=True):
        assert_same_forecasts(ledger[ledger["origin"].between(DATA.index[first], DATA.index[last])], table)


def test_a_scheduled_run_cuts_at_its_start_but_uses_what_it_has_just_read(project):
    ingest_directly(Study.load(project.study()))
    revised = DATA.copy()
    revised.loc["2020-08-10", "y"] += 5
    project.data(revised)
    scheduled = forecast(project.study(), scheduled=datetime(2020, 8, 11, 6, tzinfo=UTC)).issued
    replayed = forecast(project.study(name="replay"), "2020-08-11 06:00").issued
    assert lateness(scheduled) == {"08-10": True}  # it is years behind its schedule
    assert set(scheduled["last"]) == {revised.loc["2020-08-10", "y"]}
    assert set(replayed["last"]) == {DATA.loc["2020-08-10", "y"]}
    punctual = forecast(project.study(name="now"), scheduled=datetime.now(UTC) - timedelta(minutes=1))
    assert not punctual.issued["late"].any()


def test_an_hourly_ledger_keeps_its_zone_through_a_change_of_the_clocks(project):
    data = series(pd.date_range(end="2020-10-25 06:00", periods=260, freq="h", tz="Europe/Rome"))
    study = project.study(sources={"d": {"path": "d.csv", "timezone": "Europe/Rome"}}, test={})
    expected = backtest(Study.load(project.data(data).folder / "study.yaml")).forecasts
    for rows in (250, 257):
        project.data(data[:rows])
        ledger = forecast(study).ledger
    assert list(ledger["origin"].unique()) == list(data.index[249:257])
    assert_same_forecasts(ledger, expected)


def test_one_series_that_fails_does_not_stop_the_others(project):
    run = forecast(
        project.data(DATA.assign(z=np.resize(["up", "down"], len(DATA)))).study(target=["d.z", "d.y"])
    )
    assert set(run.issued["target"]) == {"d.y"}
    assert any(note.warning and "d.z was left out" in note.message for note in run.notes)


def test_history_exports_the_record_and_points_to_older_ones(project, command, tmp_path):
    study, file = project.study(), tmp_path / "history.csv"
    assert "no forecasts" in command("history", study, "--to", file).stdout
    columns = list(backtest(Study.load(study)).forecasts)
    assert list(pd.read_csv(file)) == [
        *columns[:-1],
        "issued",
        "late",
        "fallback",
        "simple",
        "simple_forecast",
        "pinball",
        "brier",
    ]
    forecast(study, "2020-08-10")
    old = forecast(study, "2020-08-15")
    new = forecast(project.study(window=70), "2020-08-15")
    assert new.record != old.record and len(new.ledger) == 4

    shown = command("history", study, "--to", file).stdout
    assert old.record in shown and "window" in shown and len(pd.read_csv(file)) == 4
    assert "Live scores" in command("history", study, "--record", old.record, "--to", file).stdout
    written = pd.read_csv(file, engine="pyarrow")
    for name in (*NUMBERS[1:], "actual", "late"):
        np.testing.assert_array_equal(written[name], old.ledger[name])
    assert command("history", study, "--record", "nonsense").returncode == 2


def test_a_study_keeps_its_record_when_it_moves_or_is_rescheduled(project, tmp_path):
    record = forecast(project.study()).record
    project.study(schedule={"cron": "0 7 * * *"}, test={"start": "2020-06-01", "end": "2020-07-01"})
    moved = forecast(shutil.move(project.folder, tmp_path / "elsewhere") / "study.yaml")
    assert moved.record == record and moved.issued.empty


def test_a_run_says_when_it_has_left_the_backtest_behind(project, command):
    study = project.data(DATA[:230]).study()
    assert "no backtest" in forecast(study).watch.summary
    backtest_directly(Study.load(study))
    assert "too few" in forecast(study).watch.summary
    project.data(DATA[:245])
    assert "in line" in forecast(study).watch.summary
    broken = DATA.copy()
    broken.iloc[245:, 0] += 12 * np.random.default_rng(1).normal(size=15)
    done = command("forecast", project.data(broken).study(), "--direct")
    assert done.returncode == 0 and "d.y, ols, 1 ahead: live MAE" in done.stderr


def test_ingest_stores_the_sources_and_issues_nothing(project, command, home):
    done = command("ingest", project.study(), "--direct")
    assert done.returncode == 0 and "260" in done.stdout
    assert [path.name for path in home.iterdir()] == ["sources"]
