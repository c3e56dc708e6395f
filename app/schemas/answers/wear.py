"""A wear signal's forecast, and fitting a wear model to readings sent in the request."""

from datetime import datetime
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.schemas.answers.base import Answer, Parameter, Question
from app.schemas.answers.health import RemainingLife
from app.schemas.base import Input, Name, NonNegative, Number, Output, Positive
from app.schemas.definitions.assets import Attributes, Signal
from app.schemas.definitions.wear import WearSection

MOST_READINGS = 200_000
Direction = Literal["rising", "falling"]
PathName = Literal["straight", "accelerating", "saturating", "stages"]


class ForecastQuestion(Question):
    """Which wear signal to forecast, and how far."""

    signal: Name | None = None
    """May be left out if the asset has one wear signal."""
    horizon: Positive | None = None
    """How far ahead, in the asset's clock unit. Default: until it has very probably reached its limit."""


class LevelPoint(Output):
    """One reading of the present life."""

    time: float
    """Time from `as_of` on the asset's clock, so at most 0."""
    at: datetime
    """When it was measured."""
    value: float
    """The value as sent."""
    level: float | None
    """The filtered level then. Null for a reading that is not used, such as one from before a reset."""
    outlier: bool
    """It was set aside as a spike, or awaits confirmation."""


class BandPoint(Output):
    """Where the true level will lie at one time ahead, if no work is done."""

    time: float
    """Time ahead of `as_of`, in the answer's unit."""
    at: datetime | None
    """Its expected date."""
    p05: float
    """The level is below this with a chance of 5%."""
    p50: float
    """The median."""
    p95: float
    """The level is below this with a chance of 95%."""


class WearForecast(Answer):
    """A wear signal's filtered past and its forecast band."""

    signal: str
    """The wear signal."""
    signal_unit: str | None
    """The unit of every level here."""
    direction: Direction
    """Which way it wears."""
    initial: float
    """The level of a new unit."""
    limit: float
    """The level at which the asset has failed."""
    threshold: float | None
    """The cheapest level at which to order the work, if there is one."""
    level: float
    """The filtered level at the last reading; with no reading yet, the level expected now."""
    model: str
    """`wiener`, `gamma` or `shock_gamma`."""
    path: PathName
    """The shape of the path."""
    horizon: float
    """How far `forecast` reaches."""
    history: list[LevelPoint]
    """The readings of the present life, thinned if there are many."""
    forecast: list[BandPoint]
    """The band at even steps from `as_of`."""


class WearReading(Input):
    """One reading of one unit."""

    asset: Name = "unit"
    """Names the unit. May be left out if there is only one."""
    age: NonNegative
    """The unit's age then, in any one unit of time or usage."""
    value: Number
    """The level read."""


class WearData(WearSection):
    """Readings of one or more units of a type, in any order. Stated parameters are held."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "model": "wiener",
                    "limit": 4.5,
                    "readings": [
                        {"asset": asset, "age": 200 * step, "value": value}
                        for asset, values in {
                            "a": [0, 0.9, 1.5, 2.6, 3.2],
                            "b": [0, 0.5, 1.3, 1.7, 2.5],
                        }.items()
                        for step, value in enumerate(values)
                    ],
                }
            ]
        }
    )

    readings: Annotated[list[WearReading], Field(min_length=1, max_length=MOST_READINGS)]
    """A row for each reading."""
    attributes: dict[Name, Attributes] = {}
    """Each unit's working conditions, by its `asset`."""
    limit: Number | None = None
    """The level of failure. With it, the answer gives each unit's remaining life."""
    initial: Number | None = None
    """The level at age 0. Learned if absent."""
    direction: Direction | None = None
    """Which way it wears. Inferred if absent."""

    @model_validator(mode="after")
    def _limit_lies_ahead(self) -> Self:
        Signal(limit=self.limit, initial=self.initial, direction=self.direction)
        return self


class FamilyError(Output):
    """How one family of paths did on readings that it had not seen."""

    family: str
    """`straight`, `delayed`, `rate_by_level`, `power_of_age`, `exponential_in_age` or `stages`."""
    error: float
    """The mean forecast error, as a share of life."""


class ForecasterWeight(Output):
    """One forecaster's part in a forecast."""

    name: str
    """`process` and `bathtub` until a life has ended; then `process`, `regression` and `lifetime`."""
    weight: float
    """The weights add up to 1."""


class LearnedWear(Output):
    """The model that forecasts would use: with noise, each unit's own rate, and perhaps a curve."""

    model: str
    """`wiener`, `gamma` or `shock_gamma`."""
    path: PathName
    """What the path does."""
    family: str
    """The family of curves that it belongs to."""
    parameters: list[Parameter]
    """With 95% intervals. A value is null where the readings cannot tell it from others."""
    candidates: list[FamilyError]
    """The families that were tried."""
    forecasters: list[ForecasterWeight] = []
    """What a new unit's forecast would be made of, if a `limit` was given."""
    note: str | None
    """The same in words."""


class FittedUnit(Output):
    """One unit at its last reading."""

    asset: str
    """Its name."""
    age: float
    """Its age at that reading."""
    level: float | None
    """Its filtered level."""
    pace: float
    """Its wear rate as a multiple of the typical unit's."""
    remaining_life: RemainingLife
    """From that age."""


class WearFit(Output):
    """A fitted wear model. The parameters of other models are null."""

    model: str
    """`wiener`, `gamma` or `shock_gamma`."""
    method: Literal["pooled", "learned"]
    """`pooled`: maximum likelihood with all units alike and all readings exact, as textbooks fit it.
    `learned`: the values of `learned`, where a parameter is stated or no pooled fit exists."""
    direction: Direction
    """Which way it wears."""
    drift: float | None = None
    """Mean change for each unit of age."""
    diffusion: float | None = None
    """Standard deviation of the change over one unit of age."""
    shape_rate: float | None = None
    """Gamma shape for each unit of age."""
    scale: float | None = None
    """Gamma scale."""
    log_likelihood: float | None
    """Of the pooled fit."""
    parameters: list[Parameter]
    """The same as flat rows, with standard errors and 95% intervals."""
    learned: LearnedWear
    """The model that an asset with these readings would be forecast by."""
    readings: int
    """How many distinct readings were sent."""
    assets: list[FittedUnit]
    """Each unit's remaining life, if a `limit` was given."""
    warnings: list[str]
    """What to keep in mind."""
