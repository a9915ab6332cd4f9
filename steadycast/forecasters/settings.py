"""The settings of a walk that a study file can name."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from steadycast.basics.settings import Settings

MIN_ROWS = 10
Interval = Literal["adaptive", "split", "shorth", "olive", "d_corrected", "validation"]
CONFORMAL = ("adaptive", "split")  # the intervals that come from past forecast errors
Share = Annotated[float, Field(gt=0, le=1)]


class Steady(Settings):
    """Selection with a memory: a predictor needs more of the recent windows' votes to enter than to stay."""

    windows: Annotated[int, Field(ge=2, le=100)] = 5
    """How many of the newest windows vote."""
    enter: Share = 0.4
    """The share of votes that lets a predictor in."""
    stay: Share = 0.2
    """The share of votes that keeps it in."""

    @model_validator(mode="after")
    def _harder_to_enter(self) -> Self:
        if self.stay > self.enter:
            raise ValueError("stay must not be above enter")
        return self

    @property
    def memory(self) -> int:
        """How many earlier windows can bear on a selection."""
        return 3 * self.windows
