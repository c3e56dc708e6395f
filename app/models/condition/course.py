"""A machine's course from the start of a baseline: learn, judge, and learn more while all is well.

Time is cut into steps, and each signal counts with its first reading in a step. The steps depend on nothing
but the time since the start, so no later reading changes an earlier judgement.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from app.models.condition.following import Follower
from app.models.condition.normal import fit_normal
from app.models.condition.operation import find_operation
from app.models.condition.rows import DAY, Column, Rows
from app.models.forecast import Array, Flags

Reader = Callable[[float, float, int], Rows]
"""The rows from one time until just before another, in steps of so many seconds."""
Judged = tuple[Array, Array, Flags]

STEPS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
"""In seconds. Each divides the last."""
STEPS_IN_BASELINE = 2048
STEPS_AT_ONCE = 8192
FIRST_DAYS = 3
FULL_DAYS, FULL_READINGS = 28, 100
"""A baseline that is not stated grows until it has both."""
PATIENT_DAYS = 4 * FULL_DAYS
"""Or for this long, while a named signal still has too few."""


@dataclass
class Course:
    """The state after every row before `time`."""

    columns: Sequence[Column]
    start: float
    stated_end: float | None
    time: float = -np.inf
    follower: Follower | None = None
    learned_until: float | None = None
    next_fit: float = field(init=False)
    """At the stated end; else after about 3, 5, 7, 10, 14, 20, 28 … days, until the baseline is full."""
    last_fit: float = np.inf
    awaited: bool = False
    """A named signal is read, but too seldom to have been learned yet."""

    def __post_init__(self) -> None:
        self.next_fit = self.stated_end or _up(self.start + FIRST_DAYS * DAY, STEPS[-1])

    def copy(self) -> Self:
        """One that can move on while this one stays."""
        shared = [self.columns, *([self.follower.normal] if self.follower else [])]
        return deepcopy(self, {id(each): each for each in shared})

    def advance(self, read: Reader, until: float, last_reading: float) -> Iterator[Judged]:
        """Move on to `until`, giving the judgements on the way. It can go on only from a whole step."""
        while True:
            fit_at = self.next_fit
            if self.follower:
                yield from self._follow(self.follower, read, min(until, fit_at), last_reading)
            if fit_at > until:
                return
            self.next_fit = self._after(fit_at, learned=self._fit(read, fit_at))

    def _after(self, time: float, *, learned: bool) -> float:
        """When to fit again. A try that came to nothing is soon repeated."""
        if self.stated_end is not None:
            return np.inf
        days = (time - self.start) / DAY
        readings = max(sensor.readings for sensor in self.follower.normal.sensors) if self.follower else 0
        if learned and days >= (PATIENT_DAYS if self.awaited else FULL_DAYS) and readings >= FULL_READINGS:
            return np.inf
        days = 7 * 2 ** (math.floor(2 * math.log2(max(days, 3.5) / 7) + 1) / 2) if learned else 1.2 * days
        later = _up(self.start + days * DAY, STEPS[-1])
        return later if later <= self.last_fit else np.inf

    def _follow(
        self, follower: Follower, read: Reader, until: float, last_reading: float
    ) -> Iterator[Judged]:
        assert self.learned_until is not None
        finest = _step((self.learned_until - self.start) / STEPS_IN_BASELINE)
        while self.time <= last_reading:
            step, coarser_from = self._pace(finest)
            end = min(until, coarser_from, self.time // step * step + STEPS_AT_ONCE * step)
            if end <= self.time:
                return
            yield follower.follow(read(self.time, end, step))
            self.time = end

    def _pace(self, finest: int) -> tuple[int, float]:
        """The present step and when it next widens, which bounds the rows that follow a short baseline."""
        step = finest
        for wider in (each for each in STEPS if each > finest):
            if (begins := _up(self.start + STEPS_AT_ONCE * wider, STEPS[-1])) > self.time:
                return step, begins
            step = wider
        return step, np.inf

    def _fit(self, read: Reader, end: float) -> bool:
        old = self.follower
        if old and (not old.is_well or old.inputs.time < (self.learned_until or 0.0)):
            return False
        rows = read(self.start, end, _step((end - self.start) / STEPS_IN_BASELINE))
        if old:
            running = old.normal.operation.running(rows, np.full(len(self.columns), np.nan))
            rows = old.normal.habits.believed(rows, running)
        ended = old.ended if old else []
        if (
            old
            and ended
            and len(find_operation(rows, self.columns).drives) > len(old.normal.operation.drives)
        ):
            ended = []  # What came and went was a load that it had not yet seen change.
        if old:
            # An episode was building for a while before it was certain.
            rows = rows.without([(since - old.normal.span / 28, until) for since, until in ended])
        if (normal := fit_normal(rows, self.columns, end, stated=self.stated_end is not None)) is None:
            return False
        self.follower = Follower(normal, rows)
        self.awaited = any(np.isfinite(rows.values[:, place]).any() for place in normal.unlearned)
        if old:
            self.follower.ended, self.follower.normal_since = ended, old.normal_since
        self.time = self.learned_until = end
        # A machine that has been judged for a year must not start to learn its own decline.
        self.last_fit = min(self.last_fit, end + 365 * DAY)
        return True


def _step(seconds: float) -> int:
    return max(step for step in STEPS if step <= max(seconds, 1))


def _up(time: float, step: int) -> float:
    return float(math.ceil(time / step) * step)
