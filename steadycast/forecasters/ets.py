"""Exponential smoothing, with its form chosen at each refit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd
from statsmodels.tsa.exponential_smoothing.ets import ETSModel
from statsmodels.tsa.seasonal import seasonal_decompose

from steadycast.basics.arrays import Floats, Ints
from steadycast.forecasters.base import Forecaster
from steadycast.forecasters.history import History
from steadycast.solvers.compiler import kernel

# A refit reads the newest 500 rows, or six turns of the longest cycle if that is more, up to a limit.
ROWS, TURNS, MOST_ROWS = 500, 6, 6048
FEWEST_VALUES = 5  # the simplest form has three parameters, and AICc needs two values more
LONGEST_SMOOTHED_SEASON = 96  # statsmodels' work grows with rows times season, so a longer one is held fixed
EXACT = 1e-8  # errors below this share of the standard deviation are rounding
EARLY_TURNS = 3
TOLERANCE = 1e10  # L-BFGS stops once a step gains less than so many machine epsilons of the likelihood


@dataclass(frozen=True)
class Form:
    """Which components a model has. ``period`` is that of its seasonal pattern, or 1 for none.

    A ``changing`` season starts from the pattern of its first few turns, and a steady one from that of all.
    """

    trend: Literal["none", "damped", "linear"] = "none"
    period: int = 1
    logs: bool = False
    changing: bool = False


@dataclass(frozen=True)
class Smoother:
    """A fitted additive model of the values, or of their logarithms.

    ``level`` and ``slope`` are the state before the first row. The season is the fixed ``pattern`` plus
    departures from it, which start at zero, repeat every ``season`` rows and are smoothed with ``gamma``.
    """

    form: Form
    pattern: Floats
    season: int
    level: float
    slope: float
    alpha: float = 0.5
    beta: float = 0.0
    gamma: float = 0.0
    phi: float = 1.0
    aicc: float = np.inf

    def one_step(self, values: Floats) -> Floats:
        """Each row's forecast from the rows before it, on the model's scale."""
        pattern = np.resize(self.pattern, len(values))
        adjusted = (np.log(values) if self.form.logs else values) - pattern
        weights = self.alpha, self.beta, self.gamma, self.phi
        return np.asarray(pattern + _smooth(adjusted, self.level, self.slope, self.season, *weights))

    def forecast(self, values: Floats, steps: Ints) -> Floats:
        """The forecasts so many steps after the last of the values."""
        path = self.one_step(np.append(values, np.full(steps.max(), np.nan)))[len(values) - 1 + steps]
        with np.errstate(over="ignore"):
            return np.exp(path) if self.form.logs else path


class ETS(Forecaster):
    """Exponential smoothing of the target alone, estimated by statsmodels.

    Each refit chooses by AICc. First comes the season: none, the target's own or, for data within the day,
    the week. Then come the trend (none, damped or linear) and whether to take logarithms, which make the
    model multiplicative. Until the next refit, new values update the state but not the parameters.
    With fewer than five values, or only equal ones, the forecast is the last value.
    """

    def fit(self, histories: Sequence[History]) -> None:
        """Choose the form and estimate its parameters."""
        series, season = histories[0].values, histories[0].season or 1
        periods = _periods(series.index, season)
        values = series.to_numpy()
        observed = np.flatnonzero(np.isfinite(values))
        observed = observed[observed >= len(values) - min(max(ROWS, TURNS * periods[-1]), MOST_ROWS)]
        self.smoothers_: list[Smoother] = []
        if len(observed) >= FEWEST_VALUES and np.ptp(values[observed]) > 0:
            self._start = int(observed[0])
            self._largest = int(observed[np.abs(values[observed[:-1]]).argmax()])
            self._size = float(values[self._largest])
            self.smoothers_ = choose(values[self._start :], season, periods)

    def predict(self, history: History) -> Floats:
        """Update the state with the values that are new since the refit, and forecast."""
        steps = history.steps_ahead
        if not self.smoothers_:
            return np.full(len(steps), history.last)
        values = history.values.to_numpy()
        # A split since the refit has changed the units of the whole history.
        unit = values[self._largest] / self._size if self._size else 1.0
        values = values[self._start :] / unit
        smoother = next(s for s in self.smoothers_ if not (s.form.logs and np.nanmin(values) <= 0))
        return np.asarray(unit * _within_reach(smoother.forecast(values, steps), values, steps))


def choose(values: Floats, season: int, periods: Sequence[int]) -> list[Smoother]:
    """The best model. If it takes logarithms, the best that does not follows, in case a zero comes."""

    def best(forms: Sequence[Form], *fitted: Smoother) -> Smoother:
        return min([*fitted, *(estimate(values, form, season) for form in forms)], key=lambda s: s.aicc)

    def refined(flat: Smoother) -> Smoother:
        chosen = best([replace(flat.form, trend="linear"), replace(flat.form, trend="damped")], flat)
        longest = min(LONGEST_SMOOTHED_SEASON, len(values) // (EARLY_TURNS + 1))
        may_change = 1 < flat.form.period == season <= longest
        return best([replace(chosen.form, changing=True)], chosen) if may_change else chosen

    plain = refined(best([Form(period=period) for period in periods if 2 * period <= len(values)]))
    if np.nanmin(values) <= 0:
        return [plain]
    logged = refined(best([Form(period=plain.form.period, logs=True)]))
    return [logged, plain] if logged.aicc < plain.aicc else [plain]


def estimate(values: Floats, form: Form, season: int) -> Smoother:
    """Fit one form. statsmodels takes no gaps, so they are interpolated for it, but AICc leaves them out."""
    scaled, rows = np.log(values) if form.logs else values, np.arange(len(values))
    observed, spread = np.isfinite(values), float(np.nanstd(scaled))
    pattern = _seasonal_pattern(scaled[: EARLY_TURNS * season] if form.changing else scaled, form.period)
    adjusted = _interpolated(scaled - np.resize(pattern, len(values)))
    season = season if form.period > 1 and season <= LONGEST_SMOOTHED_SEASON else 1
    slope = 0.0 if form.trend == "none" else float(adjusted[-1] - adjusted[0]) / rows[-1]
    smoother = Smoother(form, pattern, season, float(adjusted[0]) - slope, slope)
    count = int(observed.sum())
    parameters = 2 + form.period + (season > 1) + {"none": 0, "linear": 2, "damped": 3}[form.trend]
    if count < parameters + 2 or not spread:
        return smoother
    # Where the starting values already fit exactly, the likelihood has no maximum to search for.
    if np.abs(adjusted - adjusted[0] - slope * rows).max() > EXACT * spread:
        smoother = _most_likely(smoother, adjusted)
    errors = (scaled - smoother.one_step(values))[observed]
    deviance = count * (1 + np.log(2 * np.pi * max(float(np.mean(errors**2)), (EXACT * spread) ** 2)))
    # The Jacobian makes a likelihood of logarithms comparable with one of the values.
    deviance += 2 * scaled[observed].sum() if form.logs else 0
    aicc = deviance + 2 * parameters * count / (count - parameters - 1)
    return replace(smoother, aicc=float(aicc) if np.isfinite(aicc) else np.inf)


def _most_likely(start: Smoother, adjusted: Floats) -> Smoother:
    """Maximum likelihood, in units of a typical change so that the search is the same in any units."""
    trend, seasonal, unit = start.form.trend, start.season > 1, float(np.abs(np.diff(adjusted)).mean())
    model = ETSModel(
        (adjusted - adjusted[0]) / unit,
        trend=None if trend == "none" else "add",
        damped_trend=trend == "damped",
        seasonal="add" if seasonal else None,
        seasonal_periods=start.season,
        bounds={f"initial_seasonal.{place}": (0, 0) for place in range(start.season)} if seasonal else None,
    )
    alpha, gamma = (0.1, 0.5) if start.form.changing else (0.5, 0.02)
    guess = {"smoothing_level": alpha, "smoothing_trend": 0.01, "smoothing_seasonal": gamma}
    guess |= {"damping_trend": 0.95, "initial_trend": start.slope / unit}
    first = [guess.get(name, 0.0) for name in model.param_names]
    with np.errstate(all="ignore"):
        best = model.fit(first, 50, disp=False, return_params=True, warn_convergence=False, factr=TOLERANCE)
    found = dict(zip(model.param_names, best.tolist(), strict=True))
    return replace(
        start,
        level=float(adjusted[0]) + unit * found["initial_level"],
        slope=unit * found.get("initial_trend", 0.0),
        alpha=found["smoothing_level"],
        beta=found.get("smoothing_trend", 0.0),
        gamma=found.get("smoothing_seasonal", 0.0),
        phi=found.get("damping_trend", 1.0),
    )


def _periods(times: pd.DatetimeIndex, season: int) -> list[int]:
    """The periods to try: none, the season, and the week if the season is a day of a seven-day week."""
    if season == 1 or len(times) <= season:
        return [1]
    daily = times[season] - times[0] < pd.Timedelta(days=5)
    days = times[-7 * season :].day_of_week.nunique()
    return [1, season, days * season] if daily and days >= 5 else [1, season]


def _seasonal_pattern(values: Floats, period: int) -> Floats:
    """One turn of a classical decomposition, which spares the search a parameter for each row of the turn."""
    pattern = np.zeros(period)
    # A straight line across a gap flattens the season, so further passes fill gaps with the season so far.
    for _ in range(0 if period == 1 else 4 if np.isnan(values).any() else 1):
        adjusted = _interpolated(values - np.resize(pattern, len(values)))
        pattern = pattern + seasonal_decompose(adjusted, period=period).seasonal[:period]
    return pattern


def _interpolated(values: Floats) -> Floats:
    observed = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), observed, values[observed]))


def _within_reach(forecasts: Floats, values: Floats, steps: Ints) -> Floats:
    """No further outside the values' range than twice their largest change over as many steps."""
    values = _interpolated(values)
    spans = np.minimum(steps, len(values) - 1)
    reach = 2 * steps / spans * np.array([np.abs(values[span:] - values[:-span]).max() for span in spans])
    return np.asarray(np.clip(forecasts, values.min() - reach, values.max() + reach))


@kernel
def _smooth(
    values: Floats,
    level: float,
    slope: float,
    season: int,
    alpha: float,
    beta: float,
    gamma: float,
    phi: float,
) -> Floats:
    """One-step forecasts. Unlike statsmodels' recursion this one takes gaps, which correct nothing."""
    forecasts, departures = np.empty(len(values)), np.zeros(season)
    for row in range(len(values)):
        forecasts[row] = level + phi * slope + departures[row % season]
        error = 0.0 if np.isnan(values[row]) else values[row] - forecasts[row]
        level += phi * slope + alpha * error
        slope = phi * slope + beta * error
        departures[row % season] += gamma * error
    return forecasts
