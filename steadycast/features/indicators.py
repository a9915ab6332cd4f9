"""The 17 technical indicators of Kooijman (2014), Table 3-1, and the return and the volatility."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from steadycast.basics.arrays import Floats
from steadycast.features.rolling import change, logarithm, shifted, trailing_mean

FIELDS = ("adj_close", "open", "high", "low", "close", "volume")
SMOOTHING = 0.05
LOOKBACK = 14


@dataclass(frozen=True)
class Bars:
    """An instrument's columns. ``price`` is the one that averages and the rate of change follow.

    ``adjusted`` is the adjusted close, or with none the close.
    """

    open: Floats
    high: Floats
    low: Floats
    close: Floats
    volume: Floats
    price: Floats
    adjusted: Floats


@dataclass(frozen=True)
class Indicator:
    """A formula and the columns it needs. ``is_price`` marks one that drifts with the price."""

    formula: Callable[[Bars], Floats]
    needs: tuple[str, ...] = ("close",)
    is_price: bool = False


def _mean(values: Floats, length: int) -> Floats:
    return trailing_mean(values, length, least=length)


def _ema(values: Floats) -> Floats:
    return np.asarray(pd.Series(values).ewm(alpha=SMOOTHING, adjust=False, ignore_na=True).mean())


def _share(part: Floats, whole: Floats, flat: float = 0.0) -> Floats:
    """``part / whole``, and ``flat`` where the price did not move."""
    return np.asarray(np.divide(part, whole, out=np.full(len(part), flat), where=whole != 0))


def _stochastic_k(bars: Bars) -> Floats:
    lowest = pd.Series(bars.low).rolling(LOOKBACK).min().to_numpy()
    highest = pd.Series(bars.high).rolling(LOOKBACK).max().to_numpy()
    return 100 * _share(bars.close - lowest, highest - lowest, flat=0.5)


def _typical_price(bars: Bars) -> Floats:
    return (bars.high + bars.low + bars.close) / 3


def _flow(bars: Bars, direction: int) -> Floats:
    """The recent money flow on days when the typical price moved in ``direction``."""
    moves = change(_typical_price(bars))
    flows = np.where(moves * direction > 0, _typical_price(bars) * bars.volume, 0 * moves * bars.volume)
    return _mean(flows, LOOKBACK)


def _money_flow_index(bars: Bars) -> Floats:
    # 100 - 100 / (1 + ratio), written so that it holds with no down days. The thesis misprints the sign.
    rising, falling = _flow(bars, 1), _flow(bars, -1)
    return 100 * _share(rising, rising + falling, flat=0.5)


def _garman_klass(bars: Bars) -> Floats:
    """The standard deviation of the log return from open to close, by Garman and Klass (1980), eq. 19a."""
    spread, body = logarithm(bars.high) - logarithm(bars.low), logarithm(bars.close) - logarithm(bars.open)
    variance = spread**2 / 2 - (2 * np.log(2) - 1) * body**2
    return np.asarray(np.sqrt(np.where((variance >= 0) & (spread >= 0), variance, np.nan)))


RANGE = ("high", "low", "close")
CANDLE = ("open", *RANGE)
FLOW = (*RANGE, "volume")
INDICATORS = {
    "sma_5": Indicator(lambda b: _mean(b.price, 5), is_price=True),
    "sma_20": Indicator(lambda b: _mean(b.price, 20), is_price=True),
    "ema": Indicator(lambda b: _ema(b.price), is_price=True),
    "ema_5": Indicator(lambda b: _ema(_mean(b.price, 5)), is_price=True),
    "ema_20": Indicator(lambda b: _ema(_mean(b.price, 20)), is_price=True),
    "candle_range": Indicator(lambda b: b.high - b.low, ("high", "low")),
    "candle_body": Indicator(lambda b: _share(np.abs(b.close - b.open), b.high - b.low), CANDLE),
    "candle_upper_shadow": Indicator(
        lambda b: _share(b.high - np.maximum(b.open, b.close), b.high - b.low), CANDLE
    ),
    "candle_lower_shadow": Indicator(
        lambda b: _share(np.minimum(b.open, b.close) - b.low, b.high - b.low), CANDLE
    ),
    "stochastic_k": Indicator(_stochastic_k, RANGE),
    "stochastic_d_fast": Indicator(lambda b: _mean(_stochastic_k(b), 3), RANGE),
    "stochastic_d_slow": Indicator(lambda b: _mean(_mean(_stochastic_k(b), 3), 3), RANGE),
    "typical_price": Indicator(_typical_price, RANGE, is_price=True),
    "money_flow": Indicator(lambda b: _typical_price(b) * b.volume, FLOW),
    "money_flow_ratio": Indicator(lambda b: _share(_flow(b, 1), _flow(b, -1), flat=np.nan), FLOW),
    "money_flow_index": Indicator(_money_flow_index, FLOW),
    "roc": Indicator(lambda b: _share(b.price - shifted(b.price, 12), shifted(b.price, 12), flat=np.nan)),
}
# These are targets or inputs only where a study names them.
ON_REQUEST = {
    "return": Indicator(lambda b: change(logarithm(b.adjusted))),
    "volatility": Indicator(_garman_klass, CANDLE),
}
FORMULAS = INDICATORS | ON_REQUEST


@cache
def split_name(column: str, on_request: bool = False) -> tuple[str, str] | None:
    """An instrument's prefix and a field or indicator: ``aapl_close`` is ``("aapl_", "close")``."""
    for part in ON_REQUEST if on_request else (*FIELDS, *INDICATORS):
        if column == part or column.endswith(f"_{part}"):
            return column.removesuffix(part), part
    return None


def quoted_fields(frame: pd.DataFrame, prefix: str) -> list[str]:
    """The instrument's columns that hold numbers."""
    columns = (prefix + field for field in FIELDS)
    return [column for column in columns if column in frame and frame[column].dtype == np.float64]


def available(columns: Collection[str], prefix: str, on_request: bool = False) -> list[str]:
    """The indicators that an instrument's columns allow."""
    among = ON_REQUEST if on_request else INDICATORS
    return [name for name, it in among.items() if all(prefix + need in columns for need in it.needs)]


def compute(frame: pd.DataFrame, prefix: str, name: str, price: str | None = None) -> Floats:
    """One value a row of ``frame``. Rows with no quote, such as listed holidays, are passed over."""
    indicator = FORMULAS[name]
    fields = quoted_fields(frame, prefix)
    quoted = frame[prefix + indicator.needs[0]].notna().to_numpy()

    def field(column: str) -> Floats:
        values = frame[prefix + column] if prefix + column in fields else np.full(len(frame), np.nan)
        return np.asarray(values[quoted], dtype=np.float64)

    price = next(column for column in (price, "open", "close", "high") if f"{prefix}{column}" in fields)
    adjusted = "adj_close" if f"{prefix}adj_close" in fields else "close"
    bars = Bars(*map(field, ("open", "high", "low", "close", "volume", str(price), adjusted)))
    values = np.full(len(frame), np.nan)
    values[quoted] = indicator.formula(bars)
    return values
