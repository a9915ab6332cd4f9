"""The ``features`` block of a study."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from steadycast.basics.settings import Names, OneOrMore, Settings
from steadycast.features.holidays import check_place

Scale = Literal["level", "change", "log_change"]
Length = Annotated[int, Field(ge=2, le=10_000)]
Lags = Annotated[int, Field(ge=0, le=2000)]


def _not_a_switch(place: object) -> object:
    if isinstance(place, bool):
        raise ValueError('write a country such as US, or leave holidays out; Norway needs quotes: "NO"')
    return place


class Features(Settings):
    """Which candidate predictors to build. What is left out defaults from the target's frequency."""

    lags: Lags | None = None
    """Lags of the target. Lag 1 is the newest value known at the origin."""
    exogenous_lags: Lags | None = None
    """Lags of each input; 0 leaves the inputs out."""
    inputs: Names | None = None
    """Sources, columns or patterns to use as inputs (vix, air.temp, trends.*); default all."""
    changes: bool | None = None
    """Add the changes of each series; default yes, unless levels are modelled."""
    rolling: bool | Annotated[tuple[Length, ...], OneOrMore] | None = None
    """Rolling statistics, or their lengths; default yes for auto and where lags is not set."""
    indicators: bool | Names | None = None
    """Technical indicators of the target's prices, or some of them by name; default yes."""
    indicator_price: Literal["open", "high", "low", "close"] | None = None
    """The column that moving averages and the rate of change follow; default open, else close."""
    calendar: bool | None = None
    """Time of day, day of the week and, for coarse series, time of year; default yes."""
    holidays: Annotated[str, BeforeValidator(_not_a_switch), AfterValidator(check_place)] | None = None
    """The country or region whose public holidays to allow for, such as US or ES-MD; default none."""

    def overridden_by(self, other: "Features | None") -> "Features":
        """These settings, with whatever ``other`` sets in their place."""
        return self.model_copy(update=other.model_dump(exclude_none=True)) if other else self
