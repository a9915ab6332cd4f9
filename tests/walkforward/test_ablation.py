import numpy as np
import pandas as pd
import pytest

from steadycast import Study
from steadycast.api.backtesting import plan_backtest, run_backtest
from steadycast.api.explaining import plan_explanation
from steadycast.api.forecasting import plan_forecast
from steadycast.runners.threads import threads
from steadycast.study.feeds import load_sources
from tests.own_forecasters import Drift, PooledDrift
from tests.worlds import PLAIN, bars, driven, of, run

SMALL = {"methods": "ols", "features": PLAIN, "window": 100, "refit_every": 50, "ablation": True}


def apart(frame):
    """The target, the input that drives it and the noise, each as a source of its own."""
    return {"own": frame[["y"]], "planted": frame[["x"]], "noise": frame[["z"]]}


def warnings_of(result):
    return " ".join(note.message for note in result.notes if note.warning)


def errors(result, method):
    rows = of(result, method)
    return (rows["actual"] - rows["forecast"]).abs().groupby(rows["horizon"]).mean().to_numpy()


@pytest.mark.parametrize("method", ["ols", "bpa+ols"])
def test_a_planted_source_helps_and_noise_does_not(method):
    result = run(apart(driven(500)), "own.y", **SMALL | {"methods": ["naive", "seasonal_naive", method]})
    assert result.ablated_method == method
    assert " ".join(result.ablation) == "target horizon source gain gain_low gain_high verdict"
    planted, noise = result.ablation.itertuples()
    assert (planted.source, planted.verdict) == ("planted", "helps")
    # The error's spread is 0.3 with x, and that of x and the shock together without it.
    assert planted.gain_low < 1 - 0.3 / np.hypot(1, 0.3) < planted.gain_high < planted.gain_low + 0.15
    assert noise.verdict != "helps"
    assert abs(noise.gain) < 0.05


def test_gains_are_those_of_methods_written_out_by_hand():
    sources = apart(driven())
    sources["planted"] = {"frame": sources["planted"], "known_ahead": True}
    settings = SMALL | {"horizons": [1, 3], "methods": "bpa+ols"}
    table = run(sources, "own.y", **settings).ablation
    by_hand = [{"method": "bpa+ols", "name": k, "features": {"inputs": [k]}} for k in ("planted", "noise")]
    manual = run(sources, "own.y", **settings | {"methods": ["bpa+ols", *by_hand], "ablation": False})
    for source, other in (("planted", "noise"), ("noise", "planted")):
        expected = 1 - errors(manual, "bpa+ols") / errors(manual, other)
        assert table[table["source"] == source]["gain"].to_numpy() == pytest.approx(expected, abs=1e-12)


def test_noise_seldom_helps_in_any_row_of_a_study():
    """At a true rate of 5%, more than 5 of 40 studies has a chance of 1.4%."""
    false = 0
    for seed in range(40):
        frame = driven(260, seed).assign(x=np.random.default_rng(1000 + seed).standard_normal(260))
        table = run(apart(frame), "own.y", **SMALL | {"horizons": [1, 4]}).ablation
        assert len(table) == 4
        assert "too few forecasts to tell" not in set(table["verdict"])
        false += (table["verdict"] == "helps").any()
    assert false <= 5


def test_many_useless_columns_hurt_least_squares():
    frame = driven(500)
    junk = pd.DataFrame(np.random.default_rng(1).standard_normal((500, 25)), frame.index).add_prefix("c")
    table = run({"own": frame[["y", "x"]], "junk": junk}, "own.y", **SMALL).ablation
    assert dict(zip(table["source"], table["verdict"], strict=True)) == {"own": "helps", "junk": "hurts"}


def test_overlapping_forecasts_count_for_less():
    table = run(apart(driven()), "own.y", **SMALL, horizons=[1, 8], test={"start": "2020-09-01"}).ablation
    assert list(table.query("source == 'planted'")["verdict"]) == ["helps", "too few forecasts to tell"]


def test_the_extra_runs_change_nothing_else():
    sources = apart(driven())
    sources["noise"] = sources["noise"].mask(sources["noise"] > 1)
    methods = ["bpa+ols", {"method": "ridge", "name": "bpa+ols without noise"}]
    settings = SMALL | {"horizons": [1, 2], "methods": methods, "quantiles": 0.5, "thresholds": 100}
    on, off = (run(sources, "own.y", **settings | {"ablation": flag}) for flag in (True, False))
    for table in ("forecasts", "selections", "metrics", "refits", "paths", "quantiles", "probabilities"):
        pd.testing.assert_frame_equal(getattr(on, table), getattr(off, table), check_exact=True)
    assert (on.notes, on.settings) == (off.notes, off.settings)
    assert (len(on.ablation), len(off.ablation)) == (4, 0)


def test_the_targets_own_source_goes_with_the_indicators_made_from_its_other_columns():
    def names_without_own(prices):
        study = Study(sources={"p": prices, "v": bars(seed=1)[["close"]]}, target="p.close", **SMALL)
        study = study.model_copy(update={"features": study.features.model_copy(update={"indicators": None})})
        tracks = plan_backtest(study, load_sources(study)).tracks
        return {track.config.name: set(track.candidates().names) for track in tracks[1:]}

    whole, alone = names_without_own(bars()), names_without_own(bars()[["close"]])
    assert all(name.startswith(("p.close", "v.")) for name in whole["ols without p"])
    assert whole["ols without v"] == {name for name in whole["ols"] if not name.startswith("v.")}
    assert list(alone) == ["ols", "ols without v"]


def test_saved_windows_are_reused_and_only_backtests_run_it(tmp_path, monkeypatch):
    monkeypatch.setenv("STEADYCAST_HOME", str(tmp_path))
    study = Study(sources=apart(driven()), target="own.y", **SMALL)
    sources, plain = load_sources(study), study.model_copy(update={"ablation": False})
    with threads() as runner:
        before, first, again = (
            run_backtest(plan_backtest(one, sources), runner, save=True) for one in (plain, study, study)
        )
        explained = run_backtest(plan_explanation(study, sources), runner)
    assert (first.reused, first.computed, again.computed) == (before.computed, 2 * before.computed, 0)
    pd.testing.assert_frame_equal(first.ablation, again.ablation)
    assert explained.ablation.empty
    assert "ablation" not in warnings_of(explained)
    assert [track.config.name for track in plan_forecast(study, sources).tracks] == ["naive", "ols"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"methods": "seasonal_naive"}, "the naive forecasts use no sources"),
        ({"features": PLAIN | {"exogenous_lags": 0}}, "ols has no inputs to leave out"),
    ],
)
def test_a_study_with_nothing_to_leave_out_says_so(changes, said):
    result = run(apart(driven()), "own.y", **SMALL | changes)
    assert result.ablation.empty
    assert said in warnings_of(result)


def test_a_source_that_gives_the_only_candidates_can_be_left_out():
    features = PLAIN | {"lags": 0, "inputs": ["planted"]}
    result = run(apart(driven()), "own.y", **SMALL | {"features": features})
    assert list(result.ablation["verdict"]) == ["helps"]


def test_a_method_that_ignores_its_inputs_is_named():
    result = run(apart(driven()), "own.y", **SMALL | {"methods": PooledDrift()})
    assert list(result.ablation["gain"]) == [0, 0]
    assert "PooledDrift made the same forecasts without each source" in warnings_of(result)


class NeedsPlanted(Drift):
    def predict(self, history):
        return history.last + history.inputs["planted.x"].iloc[-1]


def test_a_run_that_fails_without_a_source_is_no_proof_that_it_helps():
    result = run(apart(driven()), "own.y", **SMALL | {"methods": NeedsPlanted()})
    assert list(result.ablation["verdict"]) == ["failed", "no evidence"]
    assert "NeedsPlanted without planted, h=1" in warnings_of(result)
    assert list(result.metrics["verdict"]) == ["baseline", "beats naive"]
