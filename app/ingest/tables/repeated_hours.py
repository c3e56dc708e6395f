"""Which pass of a repeated daylight-saving hour a row belongs to, told from the order of rows."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import date, datetime

from app.ingest.tables.times import Repeated


@dataclass
class _Night:
    """One series' rows in one repeated hour."""

    rows: int = 1
    steps: dict[int, list[int]] = field(default_factory=dict)
    """The first two lines at which the time went down (-1), stayed (0) and went up (1)."""


@dataclass
class _Series:
    last: datetime
    was_repeated: bool
    directions: set[int] = field(default_factory=set)
    nights: dict[date, _Night] = field(default_factory=dict)


class RepeatedHours:
    """In a series sorted by time, the clock turns back exactly once: there the second pass begins."""

    def __init__(self) -> None:
        self._series: dict[Hashable, _Series] = {}

    def see(self, key: Hashable, line: int, time: datetime | Repeated) -> None:
        """Note the next row of a series."""
        repeated = isinstance(time, Repeated)
        moment = time.first if isinstance(time, Repeated) else time
        series = self._series.setdefault(key, _Series(moment, repeated))
        step = (moment > series.last) - (moment < series.last)
        night = series.nights.get(time.local.date()) if isinstance(time, Repeated) else None
        if night and series.was_repeated:
            night.rows += 1
            lines = night.steps.setdefault(step, [])
            lines += [line] * (len(lines) < 2)
        elif step:
            series.directions.add(step)
        if isinstance(time, Repeated) and not night:
            series.nights[time.local.date()] = _Night()
        series.last, series.was_repeated = moment, repeated

    def resolve(self, key: Hashable, line: int, time: Repeated) -> datetime | None:
        """The row's time, or None if the order does not show it."""
        series = self._series.get(key)
        night = series.nights.get(time.local.date()) if series else None
        if not series or not night:
            return None
        directions = series.directions
        if not directions and night.rows > 3:
            directions = {step for step, lines in night.steps.items() if step and len(lines) > 1}
        if len(directions) != 1:
            return None
        (direction,) = directions
        # Hourly readings repeat a time without turning back.
        turns = night.steps.get(0 if night.rows == 2 and 0 in night.steps else -direction, [])
        if len(turns) != 1:
            return None
        return time.second if (line >= turns[0]) == (direction > 0) else time.first
