"""What every answer carries: when it holds, in which unit, and on what evidence."""

from datetime import datetime
from typing import Literal

from app.schemas.base import Input, Output, Positive
from app.schemas.times import Time

Source = Literal["stated", "learned", "default"]


class Question(Input):
    """The base of every question about an asset."""

    as_of: Time | None = None
    """Answer as it stood then, using nothing measured later. Default: now."""


class HorizonQuestion(Question):
    """A question that looks ahead."""

    horizon: Positive | None = None
    """How far ahead, in the asset's clock unit. Default: the asset's `horizon`, else 30 days' usage."""


class Parameter(Output):
    """One number of a model, and where it came from."""

    name: str
    value: float | None
    source: Source
    lower: float | None = None
    """The lower end of its interval, when learned."""
    upper: float | None = None
    standard_error: float | None = None


class Evidence(Output):
    """One model behind an answer, and the data behind the model."""

    asset: str
    kind: str
    """`wear`, `life`, `repairs`, `sensors`, `assembly_risk`, `mission` and so on."""
    signal: str | None = None
    model: str
    source: Literal["stated", "learned", "mixed"]
    parameters: list[Parameter] = []
    assets: int = 0
    """How many assets' histories it learned from."""
    lives: int = 0
    failures: int = 0
    readings: int = 0
    last_reading_at: datetime | None = None
    note: str | None = None


def source_of(parameters: list[Parameter]) -> Literal["stated", "learned", "mixed"]:
    """Sum up where a model's parameters came from."""
    sources = {parameter.source for parameter in parameters}
    if "learned" not in sources:
        return "stated"
    return "mixed" if "stated" in sources else "learned"


class Answer(Output):
    """The base of every answer about an asset."""

    asset: str
    as_of: datetime
    unit: str
    """The unit of every duration and rate here: minute, hour, day, or the meter's unit."""
    evidence: list[Evidence] = []
    warnings: list[str] = []


class ReliabilityPoint(Output):
    """One point of a reliability curve."""

    time: float
    """Time ahead of `as_of`, in the answer's unit."""
    at: datetime | None = None
    """Its expected date."""
    reliability: float
