"""One unit's readings, made fit to learn from: spikes set aside, and resets and flat phases found."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from app.models.forecast import Array

Mask = NDArray[np.bool_]

JUMP = 6.0
"""A change of this many standard deviations is not ordinary scatter."""
LONGEST_EXCURSION = 12
SMALLEST_RESET = 0.25
"""As a share of the way from new to the limit."""
ABSURD = 20.0
"""So many times the way from new to the limit."""
SHORTEST_FLAT_PHASE = 5
SHORTEST_AGE = 1e-30


@dataclass(frozen=True)
class Trace:
    """Levels by age, both rising."""

    ages: Array
    levels: Array
    free: Mask
    """The change into this reading says nothing about wear, as when work was done just before it."""
    anchor: float | None = None
    """Where the first point is no reading but the level of a new unit: the variance of that level."""
    onset: float = 0.0

    def __len__(self) -> int:
        return len(self.ages)

    @property
    def steps(self) -> int:
        """How many changes it holds that tell of wear."""
        return int(np.sum(~self.free[1:]))

    def only(self, kept: NDArray[np.intp]) -> "Trace":
        """Some of its points, in order."""
        passed = np.diff(np.cumsum(self.free)[kept], prepend=0) > 0
        anchor = self.anchor if len(kept) and kept[0] == 0 else None
        return replace(self, ages=self.ages[kept], levels=self.levels[kept], free=passed, anchor=anchor)

    def until(self, last: int) -> "Trace":
        """Its points up to and including this one."""
        return self.only(np.arange(last + 1))

    def thinned(self, most: int) -> "Trace":
        """At most this many real readings, spread evenly over its ages."""
        if len(self) <= most:
            return self
        wanted = np.linspace(self.ages[0], self.ages[-1], most)
        # Rounding keeps the choice from turning on the last bit, and so on the time unit.
        places = np.round(np.interp(wanted, self.ages, np.arange(len(self))), 6)
        return self.only(np.unique(np.round(places).astype(np.intp)))

    def anchored(self, initial: float, variance: float, margin: float) -> "Trace":
        """With the level of a new unit in front, unless the first readings plainly did not start from it."""
        if not len(self) or self.ages[0] <= max(1e-12 * self.ages[-1], SHORTEST_AGE):
            return self
        longer = Trace(
            np.append(0.0, self.ages), np.append(initial, self.levels), np.append(False, self.free), variance
        )
        if len(self) >= 3:
            pace = max(self.levels[-1] - self.levels[0], 0.0) / (self.ages[-1] - self.ages[0])
            allowed = JUMP * np.sqrt(np.var(np.diff(self.levels)) + variance) + 0.1 * margin
            if not -allowed < self.levels[0] - initial < allowed + 10 * pace * self.ages[0]:
                return self
        return replace(longer, onset=self.onset)


@dataclass(frozen=True)
class Cleaned:
    """A life's readings, sorted into those that describe the wear and those that do not."""

    earlier: list[Trace]
    """The units that were there before each reset."""
    trace: Trace
    """The unit now in place, with its ages counted from `born`."""
    used: NDArray[np.intp]
    """Which readings `trace` holds."""
    born: float
    resets: list[int]
    """The first reading after each reset."""
    outliers: Mask
    unconfirmed: bool
    """The latest reading is far off, and nothing has followed that could confirm it."""


def clean(
    ages: Array,
    levels: Array,
    free: Mask,
    *,
    initial: float | None,
    margin: float,
    exact: bool,
    keep_last_rise: bool = False,
) -> Cleaned:
    """Set aside readings that jump away and come back, and cut the life where it falls back to new.

    With `keep_last_rise`, a jump up at the very end is left for the unit's model to judge.
    """
    outliers = np.zeros(len(ages), dtype=bool)
    # A meter that stands still gives several readings one age; the latest speaks for them.
    distinct = np.flatnonzero(np.diff(ages, append=np.inf) > max(1e-12 * ages.max(initial=0.0), SHORTEST_AGE))
    whole = Trace(ages, levels, free).only(distinct)
    unconfirmed = False
    if not exact and len(whole) >= 4:
        outliers[distinct] = parked = _parked(whole, margin)
        whole = whole.only(np.flatnonzero(~parked))
        outliers[distinct[~parked]], unconfirmed = _excursions(whole, margin)
        if unconfirmed and keep_last_rise and whole.levels[-1] > whole.levels[-2]:
            unconfirmed = outliers[distinct[~parked][-1]] = False
        unconfirmed |= bool(parked[-1])
    used = distinct[~outliers[distinct]]
    whole = Trace(ages, levels, free).only(used)
    cuts = _resets(whole, initial, margin)
    if not exact and cuts[-1:] == [len(whole) - 1] and not whole.free[-1] and not unconfirmed:
        # One low reading may be a sensor dropping out, and to believe it would hide a worn unit.
        unconfirmed = outliers[used[-1]] = True
        used, whole, cuts = used[:-1], whole.until(len(whole) - 2), cuts[:-1]
    pieces, born = [], 0.0
    for first, end in zip([0, *cuts], [*cuts, len(whole)], strict=True):
        born = float(whole.ages[first - 1 : first + 1].mean()) if first else 0.0
        piece = whole.only(np.arange(first, end))
        pieces.append(replace(piece, ages=piece.ages - born))
    last = used[cuts[-1] if cuts else 0 :]
    return Cleaned(
        pieces[:-1], pieces[-1], last, born, [int(used[cut]) for cut in cuts], outliers, unconfirmed
    )


def _parked(trace: Trace, margin: float) -> Mask:
    """Readings held at one exact value far from the rest: a dead sensor, an error code or a standstill.

    A held value for the worse may be a failed unit at the end of the sensor's scale. It is believed unless
    it is absurd, or the signal has come back from it before.
    """
    levels, places = trace.levels, np.arange(len(trace))
    held = np.unique(levels[1:][np.diff(levels) == 0])
    same = np.isin(levels, held)
    live = places[~same]
    # A coarsely rounded signal repeats itself anyway.
    if len(held) > 3 or len(live) < 6:
        return np.zeros(len(trace), dtype=bool)
    later = np.searchsorted(live, places)
    before, after = live[np.maximum(later - 1, 0)], live[np.minimum(later, len(live) - 1)]
    worked = np.cumsum(trace.free) > np.cumsum(trace.free)[before]
    rise, far = levels - levels[before], SMALLEST_RESET * margin
    away = same & (places > before) & ~worked & (np.abs(rise) > far)
    left = away & (after > places) & (np.sign(rise) * (levels - levels[after]) > far)
    return (away & ((rise < 0) | np.isin(levels, levels[left]))) | (same & (np.abs(rise) > ABSURD * margin))


def _surprises(trace: Trace, margin: float) -> tuple[Array, Mask]:
    """Each change less the usual one nearby, and whether that is beyond ordinary scatter."""
    changes, gaps = np.diff(trace.levels), np.diff(trace.ages)

    def nearby(values: Array) -> Array:
        if len(values) < 15:
            return np.full(len(values), np.median(values))
        return np.asarray(median_filter(values, size=15, mode="mirror"))

    stretch = gaps / nearby(gaps)
    expected = np.maximum(nearby(changes), 0.0) * stretch
    excess = changes - expected
    scatter = 1.4826 * np.maximum(nearby(np.abs(excess)), np.median(np.abs(excess)))
    # A median of a few changes is itself unsure.
    allowed = JUMP * (1 + 3 / len(changes)) * scatter * np.sqrt(np.maximum(stretch, 1.0)) + 0.01 * margin
    if len(changes) < 6:
        allowed = np.clip(allowed, 0.15 * margin, 0.5 * margin)
    return excess, (excess > allowed + 2 * expected) | ((excess < -allowed) & (changes < 0))


def _excursions(trace: Trace, margin: float) -> tuple[Mask, bool]:
    excess, jumps = _surprises(trace, margin)
    outliers = np.zeros(len(trace), dtype=bool)
    settled, unconfirmed = -1, False
    for at in np.flatnonzero(jumps & ~trace.free[1:]).tolist():
        if at <= settled:
            continue
        away = np.cumsum(excess[at:])
        back = np.abs(away) < 0.35 * np.abs(away[0])
        # A long stretch counts only if it ends as suddenly as it began, as when a sensor drops out.
        undone = -excess[at:] / away[0]
        lasting = ~np.append(jumps[at + 1 :], False)
        back[LONGEST_EXCURSION:] = ((undone > 0.8) & (undone < 2) & lasting)[LONGEST_EXCURSION:]
        if at - 1 > settled and abs(excess[at - 1] + excess[at]) < 0.5 * abs(excess[at]):
            outliers[at], settled = True, at
        elif back.any() and (abs(away[0]) < SMALLEST_RESET * margin or jumps[at + np.argmax(back)]):
            settled = at + int(np.argmax(back))
            outliers[at + 1 : settled + 1] = True
        elif at == len(excess) - 1:
            ordinary = np.abs(excess[:-1][~outliers[1:-1] & ~outliers[:-2]])
            unconfirmed = outliers[-1] = excess[at] < 0 or excess[at] > 2.5 * ordinary.max(initial=0.0)
        elif at == 0 and (excess[0] < 0 or excess[0] > margin):
            outliers[0] = True
    return outliers, bool(unconfirmed)


def _resets(trace: Trace, initial: float | None, margin: float) -> list[int]:
    falls = -np.diff(trace.levels)
    if not np.any(falls > SMALLEST_RESET * margin):
        return []
    as_new = float(np.median(trace.levels[:3]) if len(trace) > 20 else trace.levels[0])
    worn = trace.levels[:-1] - (as_new if initial is None else initial)
    usual = max(float(np.median(-falls)), 0.0)
    sudden = _surprises(trace, margin)[1] if len(trace) > 6 else True
    found = sudden & (falls > SMALLEST_RESET * margin) & (falls + usual > 0.65 * worn)
    return [int(at) + 1 for at in np.flatnonzero(found)]


def find_onset(trace: Trace) -> float | None:
    """The age at which a flat phase gave way to wear; 0 if it wore from the start, None if it is still flat.

    Fits level = a + b·s + c·s², with s the age past the onset, for each possible onset.
    """
    ages, levels = trace.ages, trace.levels
    if len(trace) <= SHORTEST_FLAT_PHASE:
        return 0.0 if np.all(np.diff(levels) > 0) and len(trace) > 2 else None
    span = ages[-1] - ages[0]
    noise = max(
        1.05 * float(np.median(np.abs(np.diff(levels[: max(len(trace) // 3, 6)])))), 1e-3 * np.ptp(levels)
    )
    if np.mean(levels[-2:]) - np.median(levels[: len(trace) // 2]) <= 4 * noise:
        return None
    # Only the start of the rise is fitted, so that its later bends do not move the onset.
    risen = levels - np.median(levels[:SHORTEST_FLAT_PHASE]) > max(15 * noise, 0.15 * np.ptp(levels))
    end = int(np.argmax(risen)) + 3 if risen.any() else len(trace)
    shares, levels = (ages[:end] - ages[0]) / span, levels[:end] - np.mean(levels[:end])
    onsets = np.interp(np.linspace(0, len(shares) - 2, 120), np.arange(len(shares)), shares)
    past = np.maximum(shares - onsets[:, None], 0.0)
    ramps = np.stack([past, past**1.5])
    ramps -= ramps.mean(axis=2, keepdims=True)
    explained = np.maximum(ramps @ levels, 0.0) ** 2 / np.sum(ramps**2, axis=2)
    onset = onsets[np.argmax(np.round(explained.max(axis=0) / (levels @ levels + 1e-300), 12))]
    flat = shares <= onset
    if flat.sum() < SHORTEST_FLAT_PHASE or onset < 0.1 * shares[-1]:
        return 0.0
    creep = np.polyfit(shares[flat], levels[flat], 1)[0]
    later = (levels[-1] - levels[flat].mean()) / (shares[-1] - onset)
    return float(ages[0] + onset * span) if abs(creep) < 0.15 * later else 0.0
