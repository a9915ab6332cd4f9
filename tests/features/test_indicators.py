import numpy as np
import pandas as pd
import pytest

from steadycast.features.indicators import INDICATORS, compute
from tests.worlds import bars, run


def by_the_table(frame):
    o, h, low, c, v = (frame[name] for name in ("open", "high", "low", "close", "volume"))
    k = 100 * (c - low.rolling(14).min()) / (h.rolling(14).max() - low.rolling(14).min())
    typical = (h + low + c) / 3
    up, down = ((typical * v * (sign * typical.diff() > 0))[1:].rolling(14).sum() for sign in (1, -1))
    averages = {"": o, "_5": o.rolling(5).mean(), "_20": o.rolling(20).mean()}
    return pd.DataFrame(
        {
            **{f"sma{name}": values for name, values in averages.items() if name},
            **{
                f"ema{name}": values.ewm(alpha=0.05, adjust=False).mean() for name, values in averages.items()
            },
            "candle_range": h - low,
            "candle_body": (c - o).abs() / (h - low),
            "candle_upper_shadow": (h - np.maximum(o, c)) / (h - low),
            "candle_lower_shadow": (np.minimum(o, c) - low) / (h - low),
            "stochastic_k": k,
            "stochastic_d_fast": k.rolling(3).mean(),
            "stochastic_d_slow": k.rolling(3).mean().rolling(3).mean(),
            "typical_price": typical,
            "money_flow": typical * v,
            "money_flow_ratio": up / down,
            "money_flow_index": 100 - 100 / (1 + up / down),
            "roc": o / o.shift(12) - 1,
        }
    )


@pytest.mark.parametrize("name", INDICATORS)
def test_an_indicator_equals_its_formula(name):
    np.testing.assert_allclose(compute(bars(), "", name), by_the_table(bars())[name], rtol=1e-9)


def test_a_day_without_a_range_divides_by_nothing():
    frame = bars()
    frame.iloc[100, :4] = 100.0
    assert [
        compute(frame, "", f"candle_{part}")[100] for part in ("body", "upper_shadow", "lower_shadow")
    ] == [0] * 3


def test_any_indicator_can_be_the_target():
    result = run({"a": bars()}, [f"a.{name}" for name in INDICATORS], methods=["ols"], features={"lags": 1})
    expected = by_the_table(bars())
    assert result.metrics["target"].nunique() == 17
    for target, rows in result.forecasts.groupby("target"):
        np.testing.assert_allclose(rows["actual"], expected[target[2:]][rows["time"]], rtol=1e-9)
