import numpy as np
import pytest

from steadycast import DataWarning, InputError, Study, backtest
from tests.worlds import PLAIN, driven, run


def frame():
    return driven().assign(flat=1.0, blank=np.nan, word="a", signed=lambda f: f["x"])


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"target": "a.yy"}, 'did you mean "a.y"'),
        ({"target": "a.flat"}, "is constant"),
        ({"target": "a.blank"}, "a.blank"),
        ({"target": "a.word"}, "holds text"),
        ({"windw": 5}, 'did you mean "window"'),
        ({"window": 400}, "longer than the data"),
        ({"window": 3}, "window: should be"),
        ({"horizons": [0]}, "horizons"),
        ({"horizons": [295]}, "horizon|ahead"),
        ({"level": 90}, "level"),
        ({"test": {"start": "2030-01-01"}}, "no values from 2030-01-01.*2020-01-01 to 2020-10-26"),
        ({"test": {"end": "2010-01-01"}}, "no values to 2010-01-01"),
        ({"test": {"start": "2020-06-01", "end": "2020-05-01"}}, "later end"),
        ({"test": {"start": "2019-01-01"}}, "start the test later"),
        ({"test": {"start": "2020-01-08"}}, "rows to train on"),
        ({"test": {"start": "soon"}}, "is not a time"),
        ({"methods": ["bpa+osl"]}, 'did you mean "ols"'),
        ({"methods": ["bap+ols"]}, 'did you mean "bpa"'),
        ({"methods": ["wrfe"]}, r"as in wrfe\+lssvr"),
        ({"methods": ["ridge_28"]}, "rule"),
        ({"methods": ["ols", "ols"]}, "appears twice"),
        ({"methods": ["no.such.Model"]}, "cannot import"),
        ({"methods": ["pathlib.Path"]}, "not a scikit-learn regressor"),
        (
            {"methods": [{"method": "bpa+ols", "params": {"bpa": {"treshold": 1}}}]},
            'did you mean "threshold"',
        ),
        ({"methods": [{"method": "bpa+ols", "params": {"bpa": {"q": -1}}}]}, "q must be"),
        ({"methods": [{"method": "ols", "params": {"bpa": {"q": 1}}}]}, "not a part of it"),
        ({"methods": ["rfe-svr"]}, "join a selector and a model"),
        ({"methods": ["ols", {"method": "ridge", "windw": 20}]}, "methods.#2: unknown key"),
        ({"features": {"indicators": ["money_flow"]}}, "needs the prices of a.y"),
        ({"schedule": {"cron": "daily"}}, "not a cron line"),
        ({"features": {"lag": 3}}, 'did you mean "lags"'),
        ({"features": {"inputs": ["a.xx"]}}, 'did you mean "a.x"'),
        ({"features": {"indicators": ["sma5"]}}, 'did you mean "sma_5"'),
        ({"features": PLAIN | {"lags": 0, "exogenous_lags": 0}}, "no candidates"),
        ({"target": "a.signed", "transform": "log_change"}, "needs positive values"),
    ],
)
def test_the_message_names_the_cause(settings, message):
    with pytest.raises(InputError, match=message):
        backtest(Study(**{"sources": {"a": frame()}, "target": "a.y", "methods": ["ols"]} | settings))


def test_a_window_too_long_for_a_kernel_method_is_refused_before_any_fit():
    with pytest.raises(InputError, match="wrfe"):
        run({"a": driven(7000)}, "a.y", methods=["wrfe+lssvr"], window=6000)


def test_useless_candidates_are_dropped_with_a_warning():
    study = Study(sources={"a": frame()}, target="a.y", methods=["ols"], features=PLAIN)
    with pytest.warns(DataWarning, match="a.flat"):
        result = backtest(study)
    assert not result.selections["predictor"].str.contains("flat|blank|word|signed").any()


def test_one_bad_target_does_not_stop_the_others():
    result = run({"a": frame().assign(flat=np.nan)}, ["a.flat", "a.y"], methods=["ols"], features=PLAIN)
    assert set(result.metrics["target"]) == {"a.y"}
    assert "is empty" in result.failed["a.flat"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sources: {a: a.csv}\ntarget: a.y\ntarget: a.x", "line 3.*set twice"),
        ("sources: {a: a.csv\ntarget: [", "not valid YAML"),
        ("- a list", "not a study"),
        ("sources: {a: a.csv}", '"target" is required'),
        ("sources: {a: {pth: a.csv}}\ntarget: a.y", 'did you mean "path"'),
        ("sources: {a: !!python/object/apply:os.getcwd []}\ntarget: a.y", "not valid YAML"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(25)), "aliases"),
        ("#" * 2_000_000, "bytes at most"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_study_file(tmp_path, text, message):
    (tmp_path / "study.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        Study.load(tmp_path / "study.yaml")
