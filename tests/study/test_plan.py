import json
from importlib.resources import files

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml

from benchmarks.examples import EXAMPLES
from steadycast import Study
from steadycast.api.forecasting import run_forecast
from steadycast.runners.threads import threads
from steadycast.study.as_of import AsOf
from steadycast.study.feeds import load_sources
from steadycast.study.keys import Method
from steadycast.study.methods import build_pipeline
from steadycast.study.origins import Live
from steadycast.study.plan import make_plan
from steadycast.study.schema import study_schema
from tests.worlds import PLAIN, bars, driven, run

NYSE_HOLIDAYS = [
    "2020-01-20",
    "2020-02-17",
    "2020-04-10",
    "2020-05-25",
    "2020-07-03",
    "2020-09-07",
    "2020-11-26",
]


def forecast(study, as_of=None):
    with threads() as runner:
        return run_forecast(make_plan(study, load_sources(study), Live(as_of and AsOf.of(as_of))), runner)


@pytest.mark.parametrize(
    ("as_of", "origin", "time"),
    [
        ("2020-09-04", "2020-09-04", "2020-09-08"),
        ("2020-09-04 15:59", "2020-09-03", "2020-09-04"),
        ("2020-09-04 16:00", "2020-09-04", "2020-09-08"),
        ("2020-09-04T19:59Z", "2020-09-03", "2020-09-04"),
        ("2020-09-05T07:30+09:00", "2020-09-04", "2020-09-08"),
        ("2020-09-07", "2020-09-04", "2020-09-08"),
    ],
)
def test_a_bar_is_known_at_the_close_and_the_next_day_skips_a_holiday(as_of, origin, time):
    study = Study(
        sources={"a": bars().drop(pd.to_datetime(NYSE_HOLIDAYS))}, target="a.close", methods=["naive"]
    )
    row = forecast(study, as_of).forecasts.iloc[0]
    assert (row["origin"], row["time"]) == (pd.Timestamp(origin), pd.Timestamp(time))


@pytest.mark.parametrize("test", [{}, {"start": "2020-01-09"}])
@pytest.mark.parametrize("delay", ["0h", "3h"])
def test_a_forecast_equals_the_backtests_to_the_bit(test, delay):
    frame = driven(freq="h", noise=1)
    sources = {"a": {"frame": frame[["y"]], "delay": delay}, "b": frame[["x", "z"]]}
    methods = ["auto", {"method": "bpa+ols", "steady": True}, {"method": "ridge", "interval": "olive"}]
    settings = {"methods": methods, "window": 100, "refit_every": 7, "horizons": [1, 6], "features": PLAIN}
    walked = run(sources, "a.y", test=test, **settings).forecasts
    walked = walked[walked["origin"] == "2020-01-12 09:00"]
    made = forecast(Study(sources=sources, target="a.y", test=test, **settings), "2020-01-12 10:20")
    assert made.forecasts["actual"].isna().all()
    pd.testing.assert_frame_equal(
        made.forecasts.loc[:, :"upper"], walked.loc[:, :"upper"].reset_index(drop=True), check_exact=True
    )
    alone = pd.concat(model.predict(model.newest) for model in made.forecasters.values())
    np.testing.assert_allclose(alone, made.forecasts[["forecast", "lower", "upper"]], rtol=1e-12)


def test_the_targets_of_a_pattern_are_not_inputs_to_one_another():
    stocks = pd.concat({name: bars(seed=seed) for seed, name in enumerate("ab")}, axis=1)
    stocks.columns = stocks.columns.map("_".join)
    result = run({"stocks": stocks}, "stocks.*_close", methods=["ols"], features=PLAIN)
    for target, rows in result.selections.groupby("target"):
        assert rows["predictor"].str.startswith(target.removesuffix("close")).all()
    assert result.metrics["target"].nunique() == 2


def test_a_suffix_sets_the_variant_and_the_study_overrules_the_walk():
    method = Method(method="bpa_forward_bic+ridge_2", params={"bpa_forward_bic": {"random_state": 7}})
    pipeline = build_pipeline(method, season=24, gap=5)
    (selector,), (model,) = pipeline.selectors, pipeline.models
    assert (selector.prototype.base.criterion, selector.prototype.season, selector.prototype.gap) == (
        "bic",
        24,
        5,
    )
    assert (selector.prototype.random_state, model.prototype.rule) == (7, 2)
    assert "random_state" not in selector.per_window


def test_a_study_written_out_loads_equal_from_any_folder(tmp_path):
    study = Study.load(EXAMPLES / "djia.yaml")
    (tmp_path / "copy.yaml").write_text("x-shared: &short {window: 75}\n" + study.to_yaml())
    assert Study.load(tmp_path / "copy.yaml").model_dump() == study.model_dump()


def test_the_shipped_schema_is_current_and_judges_as_the_study_does():
    schema = json.loads(files("steadycast").joinpath("study.schema.json").read_text())
    assert schema == study_schema(), "run make schema"
    for file in EXAMPLES.glob("*.yaml"):
        jsonschema.validate(json.loads(json.dumps(yaml.safe_load(file.read_text()), default=str)), schema)
    jsonschema.validate({"sources": {"a": "a.csv"}, "target": "a.y", "horizons": 1, "methods": "ols"}, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"sources": {"a": "a.csv"}, "target": "a.y", "windw": 5}, schema)
