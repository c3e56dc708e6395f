"""How far an asset's data can be trusted."""

from datetime import datetime
from typing import Literal

from app.schemas.answers import Answer, Question
from app.schemas.base import Name, Output


class DataQualityQuestion(Question):
    """Which data to examine."""

    signal: Name | None = None
    """Only this signal, which can then be examined further back. Default: all."""


class SignalQuality(Output):
    """One signal. The counts are of the readings examined: its latest, up to `as_of`."""

    signal: str
    readings: int
    complete: bool
    """Whether these are all of its readings. If not, ask with `as_of` at `first_time` for those before."""
    first_time: datetime | None = None
    last_time: datetime | None = None
    usual_gap_seconds: float | None = None
    bad: int = 0
    bad_share: float | None = None
    gaps: int = 0
    longest_gap_seconds: float | None = None
    stuck: int = 0
    """Stretches in which the value did not move for far longer than is usual for it."""
    sentinels: int = 0
    """Good-quality readings that are an error code, such as −32768."""
    silent: bool = False
    """Whether its latest good reading is too old to rely on."""


class DataProblem(Output):
    """One thing to look into."""

    kind: Literal["silent", "sentinel", "stuck", "bad_quality", "gap", "rejected", "parked"]
    signal: str | None = None
    start: datetime | None = None
    end: datetime | None = None
    count: int | None = None
    """The readings or rows concerned; for a gap, about how many are missing."""
    value: float | None = None
    detail: str
    """What it is, and what to do."""


class DataQuality(Answer):
    """Gaps, stuck sensors, sentinel values, bad quality, and rows that never joined the history."""

    defined: bool
    """False for an id that is known only from parked or rejected rows."""
    readings: int
    """Examined, over all signals."""
    bad_share: float | None
    parked: int
    """Rows waiting for this asset to be defined, as they stand now, whatever `as_of`."""
    rejected: int
    """Distinct rejected rows that name this asset, as they stand now, whatever `as_of`."""
    signals: list[SignalQuality]
    problems: list[DataProblem]
    """Those that can mislead a forecast come first. For each signal, the largest few of each kind."""
