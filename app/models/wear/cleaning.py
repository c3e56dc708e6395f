"""One life's readings, made fit to learn from: spikes set aside, and resets found."""

from dataclasses import dataclass, replace
from statistics import median

import numpy as np
from scipy.ndimage import median_filter

from app.models.forecast import Array, Flags, Indices
from app.models.wear.constants import ABSURD, FAR, JUMP, LONGEST_EXCURSION, NEGLIGIBLE, UNDONE
from app.models.wear.traces import SHORTEST_AGE, Trace


@dataclass(frozen=True)
class Cleaned:
    """A life's readings, sorted into those that describe the wear and those that do not."""

    earlier: list[Trace]
    """The units that were there before each reset."""
    trace: Trace
    """The unit now in place, with its ages counted from `born`."""
    used: Indices
    """Which readings `trace` holds."""
    born: float
    resets: list[int]
    """The first reading after each reset."""
    outliers: Flags
    unconfirmed: bool
    """The latest reading is far off, and nothing has followed that could confirm it."""
    repeated: bool = False
    """The latest reading is a rise, and the one before it, at the same age, agrees."""


def clean(
    ages: Array,
    levels: Array,
    free: Flags,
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
    repeated = _repeats_a_rise(levels, distinct, outliers)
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
        pieces[:-1], pieces[-1], last, born, [int(used[cut]) for cut in cuts], outliers, unconfirmed, repeated
    )


def _repeats_a_rise(levels: Array, distinct: Indices, outliers: Flags) -> bool:
    """A level that the signal has come back from before is what it reads at a standstill."""
    earlier = distinct[:-1][~outliers[distinct[:-1]]]
    if not len(earlier) or distinct[-2] == len(levels) - 2 or (rise := levels[-1] - levels[earlier[-1]]) <= 0:
        return False
    near = levels > levels[-1] - (1 - UNDONE) * rise
    return bool(near[-2] and not (near & outliers).any())


def _parked(trace: Trace, margin: float) -> Flags:
    """Readings held at one exact value far from the rest: a dead sensor, an error code or a standstill.

    A held value for the worse may be a failed unit at the end of the sensor's scale. It is believed unless
    it is absurd, or the signal has come back from it before.
    """
    levels, places = trace.levels, np.arange(len(trace))
    held = np.unique(levels[1:][np.diff(levels) == 0])
    if not len(held):
        return np.zeros(len(trace), dtype=bool)
    same = np.isin(levels, held)
    live = places[~same]
    # A coarsely rounded signal repeats itself anyway.
    if len(held) > 3 or len(live) < 6:
        return np.zeros(len(trace), dtype=bool)
    later = np.searchsorted(live, places)
    before, after = live[np.maximum(later - 1, 0)], live[np.minimum(later, len(live) - 1)]
    worked = np.cumsum(trace.free) > np.cumsum(trace.free)[before]
    rise, far = levels - levels[before], FAR * margin
    away = same & (places > before) & ~worked & (np.abs(rise) > far)
    left = away & (after > places) & (np.sign(rise) * (levels - levels[after]) > far)
    return (away & ((rise < 0) | np.isin(levels, levels[left]))) | (same & (np.abs(rise) > ABSURD * margin))


def _jumps(trace: Trace, margin: float) -> tuple[Array, Flags]:
    """Each change less the usual one nearby, and whether that is beyond ordinary scatter."""
    changes, gaps = np.diff(trace.levels), np.diff(trace.ages)

    def nearby(values: Array) -> Array:
        if len(values) < 15:
            return np.full(len(values), median(values.tolist()))
        return np.asarray(median_filter(values, size=15, mode="mirror"))

    stretch = gaps / nearby(gaps)
    expected = np.maximum(nearby(changes), 0.0) * stretch
    excess = changes - expected
    scatter = 1.4826 * np.maximum(nearby(np.abs(excess)), median(np.abs(excess).tolist()))
    # A median of a few changes is itself unsure.
    allowed = (
        JUMP * (1 + 3 / len(changes)) * scatter * np.sqrt(np.maximum(stretch, 1.0)) + NEGLIGIBLE * margin
    )
    if len(changes) < 6:
        allowed = np.clip(allowed, 0.15 * margin, 0.5 * margin)
    return excess, (excess > allowed + 2 * expected) | ((excess < -allowed) & (changes < 0))


def _excursions(trace: Trace, margin: float) -> tuple[Flags, bool]:
    excess, jumps = _jumps(trace, margin)
    outliers = np.zeros(len(trace), dtype=bool)
    settled, unconfirmed = -1, False
    for at in np.flatnonzero(jumps & ~trace.free[1:]).tolist():
        if at <= settled:
            continue
        if at - 1 > settled and abs(excess[at - 1] + excess[at]) < 0.5 * abs(excess[at]):
            outliers[at], settled = True, at
        elif length := _length_away(excess[at:], jumps[at:], margin):
            settled = at + length
            outliers[at + 1 : settled + 1] = True
        elif at == len(excess) - 1:
            ordinary = np.abs(excess[:-1][~outliers[1:-1] & ~outliers[:-2]])
            unconfirmed = outliers[-1] = excess[at] < 0 or excess[at] > 2.5 * ordinary.max(initial=0.0)
        elif at == 0 and (excess[0] < 0 or excess[0] > margin):
            outliers[0] = True
    return outliers, bool(unconfirmed)


def _length_away(excess: Array, jumps: Flags, margin: float) -> int:
    """How many readings lie between a jump and a sudden return from it; 0 if there is none.

    Only a dropout, far off and for the better, may last long. Two small jumps far apart are two steps.
    """
    size = excess[0]
    undone = np.cumsum(excess) / size < 1 - UNDONE
    length = int(np.argmax(undone))
    sudden = jumps[length] if abs(size) > FAR * margin else -excess[length] / size > 1 - UNDONE
    if length <= LONGEST_EXCURSION:
        return length * bool(sudden)
    lasting = not jumps[length + 1 : length + 2].any()
    return length * bool(size < -FAR * margin and -excess[length] / size > UNDONE and lasting)


def _resets(trace: Trace, initial: float | None, margin: float) -> list[int]:
    falls = -np.diff(trace.levels)
    if not np.any(falls > FAR * margin):
        return []
    as_new = float(np.median(trace.levels[:3]) if len(trace) > 20 else trace.levels[0])
    worn = trace.levels[:-1] - (as_new if initial is None else initial)
    usual = max(float(np.median(-falls)), 0.0)
    sudden = _jumps(trace, margin)[1] if len(trace) > 6 else True
    found = sudden & (falls > FAR * margin) & (falls + usual > UNDONE * worn)
    return [int(at) + 1 for at in np.flatnonzero(found)]
