"""Scheduled forecasts from a plan and from a file of weather forecasts."""

import pandas as pd
import pytest

from steadycast import Study, backtest
from steadycast.api.forecasting import forecast_directly
from tests.api.project import assert_same_forecasts, series

pytestmark = pytest.mark.usefixtures("no_mlflow")


@pytest.mark.parametrize("own_file", [False, True])
def test_live_and_caught_up_forecasts_equal_the_backtests(project, own_file):
    data = series()
    runs = pd.concat(
        (data[["z"]] + lead).assign(issued=data.index + pd.Timedelta(hours=6 - 24 * lead))
        for lead in range(4)
    )

    def write(rows):
        project.data(data[["x"]].assign(y=data["y"][:rows])[: rows + 3] if own_file else data[["y"]][:rows])
        data[["x"]][: rows + 3].to_csv(project.folder / "plan.csv")
        runs[runs["issued"] < data.index[rows]].to_csv(project.folder / "w.csv")

    sources = {
        "d": "d.csv",
        "plan": {"path": "plan.csv", "known_ahead": True},
        "w": {"path": "w.csv", "published": "issued"},
    }
    if own_file:
        sources = {"d": {"path": "d.csv", "known_ahead": ["x"]}, "w": sources["w"]}
    write(255)
    study = Study.load(project.study(sources=sources, features={"lags": 2, "holidays": "GB-ENG"}))
    expected = backtest(study).forecasts
    for rows in (240, 241, 247):
        write(rows)
        run = forecast_directly(study)
        assert not [note for note in run.notes if "no value" in note.message or "reaches" in note.message]
    assert run.ledger["origin"].nunique() == 8
    assert_same_forecasts(run.ledger, expected)
    replayed = forecast_directly(study, f"{data.index[242]:%Y-%m-%d}")
    assert_same_forecasts(replayed.ledger, expected)
    assert_same_forecasts(forecast_directly(study, "2020-08-01").issued, expected)
