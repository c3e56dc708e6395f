"""How a machine's signals behave while their sensors work, so that a dead or stuck one can be told."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from app.models.condition.operation import FEWEST
from app.models.condition.rows import DAY, HOUR, Rows, run_lengths
from app.models.forecast import Array, Flags
from app.models.signal_faults import SENTINELS

WEEK = 7 * DAY
WEEKEND = 4 * DAY
"""A long one."""
LEEWAY = 2 * HOUR
"""For a late start, and a change of the clocks."""


@dataclass(frozen=True)
class Habits:
    """Each array but `pauses` has an entry for each column."""

    stuck_after: Array
    """The equal readings in a row that are too many."""
    restless: Flags
    """It hardly ever repeats a value, so a repeat is left out long before the sensor is called stuck."""
    never_zero: Flags
    largest: Array
    patience: Array
    """The seconds for which a reading stands for the present."""
    awake: Array
    """The level above which a sensor shows that the machine runs. NaN where it does not tell."""
    standstill: float
    """The longest, in seconds."""
    pauses: Array
    """The start and length of each stretch of hours with no reading at all."""
    period: float
    """After which such pauses recur."""

    @classmethod
    def of(cls, rows: Rows, running: Flags, watched: list[int], end: float) -> Self:
        """As a baseline that ends at `end` shows them."""
        resting = ~running & ~rows.stopped
        read = [each[running & ~np.isnan(each)] for each in rows.values.T]
        rested = [each[resting & ~np.isnan(each)] for each in rows.values.T]
        first, weeks = rows.times[0], (end - rows.times[0]) / WEEK
        # A pause in which the baseline ends is taken to last until its first hour of the week comes round.
        resumes = max(end, first + round(weeks) * WEEK) if end - rows.times[-1] > LEEWAY else end
        gaps = np.diff(rows.times, append=resumes)
        paused = (gaps > LEEWAY) & (gaps < WEEKEND)
        awake = np.full(len(read), np.nan)
        awake[watched] = [_awake(read[place], rested[place]) for place in watched]
        between = np.diff(rows.times[~resting], prepend=rows.times[0], append=rows.times[-1])
        return cls(
            stuck_after=np.array([_stuck_after(each, at in watched) for at, each in enumerate(read)]),
            restless=np.array(
                [at in watched and np.mean(np.diff(each) == 0) < 0.2 for at, each in enumerate(read)]
            ),
            never_zero=np.array([at in watched and _never_zero(each) for at, each in enumerate(read)]),
            largest=np.array([np.abs(each).max(initial=0) for each in read]),
            patience=np.array([_patience(rows.times[~np.isnan(each)]) for each in rows.values.T]),
            awake=awake,
            standstill=float(between.max()) if resting.any() else 0.0,
            pauses=np.column_stack([rows.times, gaps])[paused][-100:],
            period=WEEK if weeks > 6 / 7 else DAY,
        )

    def uncoded(self, values: Array) -> Array:
        """Without error codes, such as 9999, where they lie too far out to be true."""
        return np.where(np.isin(values, SENTINELS) & (np.abs(values) > 3 * self.largest), np.nan, values)

    def believed(self, rows: Rows, running: Flags) -> Rows:
        """Without the spells in which a sensor was dead or stuck, which must not be learned as its habit."""
        values = self.uncoded(rows.values)
        for place, column in enumerate(rows.values.T):
            read = np.flatnonzero(running & ~np.isnan(column))
            run = run_lengths(column[read]) + run_lengths(column[read][::-1])[::-1] - 1
            stuck = (run >= self.stuck_after[place]) & self.restless[place]
            values[read[stuck | ((column[read] == 0) & self.never_zero[place])], place] = np.nan
        return replace(rows, values=values)

    def is_usual_pause(self, since: float, now: float) -> bool:
        """Whether the baseline had no reading in these hours of the day or week either."""
        starts, lengths = self.pauses.T
        return bool(np.any((since - starts + LEEWAY) % self.period + now - since <= lengths + 2 * LEEWAY))


def _never_zero(values: Array) -> bool:
    return bool(np.quantile(values, 0.01) > np.ptp(np.quantile(values, [0.01, 0.99])) / 2)


def _stuck_after(values: Array, watched: bool) -> float:
    """A run that has a chance of one in 10⁷, and is four times the longest seen. A setting never sticks."""
    if len(values) < FEWEST:
        return np.inf
    lengths = run_lengths(values)
    repeat = (np.count_nonzero(lengths > 1) + 1) / (len(values) + 1)
    if repeat > (0.95 if watched else 0.5):
        return np.inf
    return float(max(4 * lengths.max(), np.log(1e-7) / np.log(repeat)))


def _patience(times: Array) -> float:
    return 3 * float(np.diff(times).max()) if len(times) >= FEWEST else np.inf


def _awake(running: Array, resting: Array) -> float:
    if len(resting) < FEWEST / 4:
        return np.nan
    low, rest = np.quantile(running, 0.05), np.quantile(resting, 0.9)
    return float(low + rest) / 2 if abs(rest) < low / 4 else np.nan
