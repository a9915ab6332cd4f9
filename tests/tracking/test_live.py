import io
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from steadycast import Study
from steadycast.api.forecasting import forecast_directly
from steadycast.ledger.entries import LOSSES
from steadycast.tracking import log_backtest, log_forecast, queue
from steadycast.tracking.runs import live_curves
from steadycast.walkforward.scores import accuracy, direction_calls, interval_quality
from tests.api.project import Project, series

pytestmark = pytest.mark.xdist_group("tracking")
KEYS = ["target", "method", "horizon"]
SCORES = ["n", "da", "mape", "mae", "rel_mae", "coverage"]
SCORES += ["call_rate", "da_calls", "rel_mae_simple", "fallbacks"]
LOAD = """
import sys, mlflow
mlflow.set_tracking_uri(sys.argv[1])
model = mlflow.pyfunc.load_model(sys.argv[2])
model.predict(model.input_example).to_csv(sys.stdout, index=False)
"""


def known_after(result, days):
    """The ledger as it stood some days into the test period."""
    now = result.forecasts["origin"].min() + pd.Timedelta(days=days)
    issued = result.forecasts[result.forecasts["origin"] <= now]
    return issued.assign(actual=issued["actual"].where(issued["time"] <= now))


def test_each_point_is_the_backtest_score_so_far(result):
    rows = result.forecasts.query("method == 'ols' and horizon == 1").head(12).assign(child=0)
    rows = rows.assign(simple_forecast=rows["last"] + 1, fallback=np.arange(12) % 5 == 3)
    rows["forecast"] = rows["forecast"].mask(rows["fallback"], rows["last"])
    rows.iloc[[0, 5], rows.columns.get_loc("actual")] = 0.0
    for point in live_curves(rows.iloc[::-1]).to_dict("records"):
        known = {name: column.to_numpy() for name, column in rows.head(point["n"]).items()}
        expected = accuracy(known["actual"], known["last"], known["forecast"])
        expected |= interval_quality(known["actual"], known["lower"], known["upper"], 0.9)
        expected |= direction_calls(known["actual"], known["last"], known["forecast"])
        expected["rel_mae_simple"] = expected["mae"] / np.abs(known["actual"] - known["last"] - 1).mean()
        expected["fallbacks"] = known["fallback"].sum()
        np.testing.assert_allclose([point[name] for name in SCORES], [expected[name] for name in SCORES])


def test_curves_grow_without_repeats_and_records_stay_apart(result, client, deliver, runs):
    for days in (0, 5, 5, 500):
        log_forecast(result.study, "r1", known_after(result, days), None)
        deliver()
    [_], children = runs(client)
    for child, row in zip(children, result.metrics.to_dict("records"), strict=True):
        steps = [point.step for point in client.get_metric_history(child.info.run_id, "mape")]
        assert sorted(steps) == list(range(1, row["n"] + 1))
        row["rel_mae_simple"] = np.nan  # these rows hold no simple forecasts, as in a ledger of format 1
        assert child.data.metrics == pytest.approx({name: row[name] for name in SCORES if row[name] >= 0})
    log_forecast(result.study, "r2", result.forecasts.head(0), None)
    log_forecast(result.study, "r3", known_after(result, 3), None)
    deliver()
    assert [len(group) for group in runs(client)] == [3, 12]


def test_an_outage_keeps_one_copy_of_a_record(result, home, deliver):
    for record, days in (("r1", 1), ("r2", 1), ("r1", 2), ("r1", 3)):
        log_forecast(result.study, record, known_after(result, days), None)
    folder = home / "mlflow-queue"
    queued = queue.waiting(folder)
    queue.tidy(folder)
    assert queue.waiting(folder) == [queued[1], queued[3]]


def test_the_model_gives_the_same_forecast_in_a_fresh_process(result, forecast, client, deliver, runs):
    older = replace(forecast, forecasts=known_after(result, 0))
    older = replace(older, forecasters=dict(list(forecast.forecasters.items())[:1]))
    for issued in (older, forecast, forecast):
        log_forecast(result.study, "r1", issued.forecasts, issued)
    deliver()
    [parent], _ = runs(client)
    assert len(client.search_logged_models([parent.info.experiment_id])) == 2
    command = [sys.executable, "-c", LOAD, client.tracking_uri, f"runs:/{parent.info.run_id}/model"]
    loaded = pd.read_csv(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))
    expected = forecast.forecasts[[*KEYS, "forecast", "lower", "upper"]]
    pd.testing.assert_frame_equal(loaded, expected, rtol=1e-12)


def test_a_live_run_has_the_newest_page_the_losses_and_quantiles_in_its_model(
    tmp_path, client, deliver, runs
):
    file = Project(tmp_path / "project").data(series()).study(name="toy", quantiles=[0.2], thresholds=[100])
    for day in ("2020-08-10", "2020-08-15"):
        run = forecast_directly(Study.load(file), day)
        deliver()
    [parent], children = runs(client)
    page = Path(client.download_artifacts(parent.info.run_id, "forecast.html", str(tmp_path)))
    assert page.read_bytes() == (run.report.folder / "forecast.html").read_bytes()
    for child in children:
        method, horizon = child.data.params["method"], int(child.data.params["horizon"])
        rows = run.ledger[(run.ledger["method"] == method) & (run.ledger["horizon"] == horizon)]
        assert [child.data.metrics[name] for name in LOSSES] == pytest.approx(list(rows[LOSSES].mean()))
    command = [sys.executable, "-c", LOAD, client.tracking_uri, f"runs:/{parent.info.run_id}/model"]
    loaded = pd.read_csv(io.BytesIO(subprocess.run(command, capture_output=True, check=True).stdout))
    newest = run.result.quantiles.query("origin >= '2020-08-15'")
    np.testing.assert_allclose(loaded["quantile_0.2"], newest["value"])


def test_a_backtests_own_run_has_the_verdict_on_its_path(result, client, deliver, runs):
    log_backtest(result, [])
    deliver()
    [parent], _ = runs(client)
    best = result.paths.loc[result.paths["rel_mae"].idxmin()]
    assert (parent.data.tags["best_method"], parent.data.tags["verdict"]) == (best["method"], best["verdict"])
    assert parent.data.metrics["rel_mae"] == best["rel_mae"]
