"""A logged model against the engine that issued its forecasts, and models of format 1 against the release."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.preprocessing import FunctionTransformer

from steadycast import Study, models
from steadycast.api.forecasting import run_forecast
from steadycast.errors import InputError
from steadycast.reporting.tracking.model import _load_pyfunc
from steadycast.runners.threads import threads
from steadycast.study.feeds import load_sources
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan
from steadycast.tracking import log_forecast
from steadycast.tracking.export import example, write_model
from steadycast.tracking.model import forecast_table, read_cases

pytestmark = pytest.mark.xdist_group("tracking")
KEYS, NUMBERS = ["target", "method", "horizon"], ["forecast", "lower", "upper"]
FIXTURES = Path(__file__).with_name("fixtures")
PREDICT = """
import sys
sys.modules["steadycast"] = None
import mlflow.pyfunc, pandas
model = mlflow.pyfunc.load_model(sys.argv[1])
model.predict(model.input_example).to_parquet("issued.parquet")
model.predict(pandas.read_parquet("table.parquet")).to_parquet("predicted.parquet")
"""


@pytest.fixture(scope="module")
def study():
    """A price that splits two for one, and a series without memory that follows a product of inputs."""
    x, z, noise = np.random.default_rng(0).normal(size=(3, 200))
    price = (
        100 * np.exp(np.cumsum(0.01 * np.roll(x, 1) + 0.003 * noise)) / np.where(np.arange(200) < 170, 1, 2)
    )
    series = {"x": x, "z": z, "price": price, "flat": np.roll(x + z + x * z, 1) + 0.1 * noise}
    others = [
        {"method": "vif", "name": "pairs", "params": {"vif": {"interactions": True}}},
        {"method": "lssvr", "name": "unguarded", "safeguards": False},
        {"method": "ols", "name": "changes", "transform": "change"},
        {"method": "sklearn.linear_model.BayesianRidge", "name": "theirs"},
        {"method": "steadycast.models.Ridge", "name": "ours"},
    ]
    return Study(
        name="toy",
        sources={"a": pd.DataFrame(series, index=pd.date_range("2020-01-01", periods=200))},
        target=["a.price", "a.flat"],
        methods=[*models.REGISTRY, "auto", *others],
        features={"lags": 1, "exogenous_lags": 1, "calendar": False},
        window=100,
        refit_every=50,
    )


@pytest.fixture(scope="module")
def every_kind(study):
    with threads() as runner:
        return run_forecast(make_plan(study, load_sources(study), Live()), runner)


def unusual_inputs(result):
    """The newest inputs moved a little, moved far past every limit, and with values missing."""
    table = example(result.forecasters)
    inputs, rng = table.columns[3:], np.random.default_rng(1)
    tables = [table.copy() for _ in range(5)]
    for one, size in zip(tables, (0.01, 1, 30, 1000, 0.01), strict=True):
        one[inputs] *= 1 + size * rng.normal(size=table[inputs].shape)
    tables[-1][inputs[2::2]] = np.nan
    return pd.concat(tables, ignore_index=True)


def test_every_kind_of_model_forecasts_without_steadycast(study, every_kind, home, deliver, tmp_path):
    log_forecast(study, "r1", every_kind.forecasts, every_kind)
    deliver()
    [manifest] = home.glob("mlflow-artifacts/**/MLmodel")
    table = unusual_inputs(every_kind)
    table.to_parquet(tmp_path / "table.parquet")
    subprocess.run([sys.executable, "-c", PREDICT, manifest.parent], cwd=tmp_path, check=True)

    issued = every_kind.forecasts[KEYS + NUMBERS]
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "issued.parquet"), issued, rtol=1e-12)
    expected = pd.concat(every_kind.forecasters[case].predict(rows) for case, rows in table.groupby(KEYS))
    predicted = pd.read_parquet(tmp_path / "predicted.parquet")
    np.testing.assert_allclose(predicted[NUMBERS], expected.sort_index(), rtol=1e-12)


def test_the_state_is_plain_and_the_study_reaches_every_part_of_it(every_kind, tmp_path):
    write_model(every_kind, tmp_path)
    json.loads((tmp_path / "state/state.json").read_text(), parse_constant=pytest.fail)
    pickles = [file.read_bytes() for file in tmp_path.rglob("*.pickle")]
    assert len(pickles) == 2 and not any(b"steadycast" in content for content in pickles)
    cases = read_cases(tmp_path / "state")
    assert {case["method"] for case in cases if len(case["members"]) > 1} >= set(models.REGISTRY)
    assert {case["floor"] for case in cases} == {None, 0}
    members = [member for case in cases for member in case["members"][1:]]
    assert {member["scale"] for member in members} == {"level", "change", "log_change"}
    assert {member["limits"] is None for member in members} == {True, False}
    assert {member["factor"] == 1 for member in members} == {True, False}
    assert any(0 < member["weight"] < 1 for member in members)
    estimators = [member["estimator"] for member in members]
    assert {one["clip"][1] for one in estimators if one["kind"] == "kernel"} == {1, 1e100}
    assert any(len(one.get("pairs", ())) for one in estimators)


def test_members_may_be_any_columns_and_offsets_any_quantiles():
    line = {"kind": "linear", "coef": np.array([2.0]), "intercept": 1.0}
    regression = {"predictors": ["x"], "means": [0], "scale": "change", "factor": 1, "limits": None}
    members = [{"column": "baseline", "weight": 0.25}, {"column": "smooth", "weight": 0.25}]
    members.append(regression | {"column": "smooth", "weight": 0.5, "estimator": line})
    key = {"target": "y", "method": "m", "horizon": 1}
    case = key | {"members": members, "floor": 0, "offsets": {"q10": -99, "q90": 3}}
    made = forecast_table([case], pd.DataFrame([key | {"baseline": 4, "smooth": 8, "x": 3}]))
    assert made[["forecast", "q10", "q90"]].iloc[0].tolist() == [1 + 2 + 7.5, 0, 13.5]


def test_the_model_keeps_the_order_of_rows_and_names_what_is_missing(forecast, tmp_path):
    write_model(forecast, tmp_path)
    cases, table = read_cases(tmp_path / "state"), example(forecast.forecasters)
    shuffled = forecast_table(cases, table.iloc[[4, 1, 4]])
    pd.testing.assert_frame_equal(shuffled, forecast_table(cases, table).iloc[[4, 1, 4]])
    with pytest.raises(ValueError, match="no forecaster"):
        forecast_table(cases, table.assign(horizon=9))
    with pytest.raises(ValueError, match="needs the columns baseline"):
        forecast_table(cases, table.drop(columns="baseline"))


def test_a_regressor_that_cannot_be_pickled_is_a_warning(result, forecast):
    case, fitted = list(forecast.forecasters.items())[-1]
    refitted = replace(fitted.refitted, models=(FunctionTransformer(lambda X: X),))
    broken = replace(forecast, forecasters={case: replace(fitted, refitted=refitted)})
    assert "cannot be pickled" in log_forecast(result.study, "r1", forecast.forecasts, broken).problem


def test_a_model_is_delivered_from_any_home_and_without_its_regressors_class(
    result, forecast, client, deliver, tmp_path, monkeypatch
):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", client.tracking_uri)
    monkeypatch.setenv("STEADYCAST_HOME", str(tmp_path / "a home with 100% of #雨"))
    case, fitted = list(forecast.forecasters.items())[-1]
    with monkeypatch.context() as script:
        script.setattr("__main__.Mine", mine := type("Mine", (), {"__module__": "__main__"}), raising=False)
        fitted = replace(fitted, refitted=replace(fitted.refitted, models=(mine(),)))
        log_forecast(result.study, "r1", forecast.forecasts, replace(forecast, forecasters={case: fitted}))
    deliver()
    [model] = client.search_logged_models([client.get_experiment_by_name("toy").experiment_id])
    assert model.status == "READY"


def test_format_1_predicts_what_the_release_did_without_its_classes(monkeypatch):
    for package in ("walkforward", "models", "selectors", "solvers"):
        for name in [name for name in sys.modules if name.startswith(f"steadycast.{package}")]:
            monkeypatch.setitem(sys.modules, name, None)
    model, expected = (
        _load_pyfunc(FIXTURES / "format-1.pickle"),
        pd.read_parquet(FIXTURES / "format-1.parquet"),
    )
    table = expected.drop(columns=NUMBERS)
    pd.testing.assert_frame_equal(model.predict(table), expected[KEYS + NUMBERS], rtol=1e-12)
    with pytest.raises(InputError, match="no forecaster"):
        model.predict(table.assign(horizon=9))
    with pytest.raises(InputError, match="needs the columns baseline"):
        model.predict(table.drop(columns="baseline"))


def test_an_unknown_format_is_refused(tmp_path):
    (tmp_path / "old").write_bytes(pickle.dumps((7, "9.9")))
    with pytest.raises(InputError, match=r"format 7.*9\.9"):
        _load_pyfunc(tmp_path / "old")
    (tmp_path / "state.json").write_text('{"format": 7}')
    with pytest.raises(ValueError, match="format 7"):
        read_cases(tmp_path)
