"""What the stations have measured since their last maintenance."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from app import words
from app.history.deviations import Deviations, read_deviations, start_of_window
from app.history.plant import Plant
from app.methods import instruments
from app.models.forecast import Array
from app.models.loss_trend import FEWEST_POINTS
from app.models.pairing import nearest, typical_gap
from app.schemas.definitions.assembly_risk import AssemblyRiskSection
from app.words import Remark

_MOST_WINDOWS = 200


@dataclass(frozen=True)
class Measured:
    """Every signal that feeds the risk, each once."""

    signals: list[Deviations]
    members: Array
    """A row for each axis and a column for each signal: 1 where the signal adds to the axis."""
    current: Array
    """Each signal's latest deviation, or its mean over the window; NaN where there is none."""
    gap: Remark | None


def measure(plant: Plant, id: str, section: AssemblyRiskSection) -> Measured:
    """Read the section's signals, and say what is missing or too old."""
    by_axis = [[plant.resolve(id, name) for name in axis.signals] for _, _, axis in section.axes]
    sources = sorted({source for sources in by_axis for source in sources})
    stations = sorted({asset for asset, _ in sources})
    losses = [plant.resolve(id, section.loss_signal)[0]] if section.loss_signal else []
    plant.require([*stations, *losses], named_by=id)
    plant.timelines([id, *stations])

    line_work = plant.timeline(id).maintained[-1:]
    since = {
        station: max([plant.timeline(station).current.start, *plant.timeline(station).maintained, *line_work])
        for station in stations
    }
    signals = read_deviations(plant, [(asset, signal, since[asset]) for asset, signal in sources])
    signals = _after_the_work(plant, signals, since)
    column = {source: index for index, source in enumerate(sources)}
    members = np.zeros((len(by_axis), len(sources)))
    for row, own in zip(members, by_axis, strict=True):
        row[[column[source] for source in own]] = 1

    start = start_of_window(plant.timeline(id).clock, section.window) if section.window else None
    current = np.array([_current(plant, signal, start) for signal in signals])
    return Measured(
        signals, members, current, _out_of_use(plant, id, stations) or _gap(plant, signals, current)
    )


def rounds(plant: Plant, id: str, measured: Measured, window: float | None) -> tuple[Array, Array]:
    """The times at which all signals had been read afresh, and a row of deviations for each signal.

    With a window, the rounds are means over windows that do not overlap, once there are enough.
    """
    # One signal sets the pace: a round for every reading of every station would repeat most of each round.
    pacer = sorted(measured.signals, key=lambda signal: len(signal.times))[len(measured.signals) // 2]
    begun = max(signal.times[0] for signal in measured.signals)
    times = pacer.times[pacer.times >= min(begun - typical_gap(pacer.times) / 2, pacer.times[-1])]
    values = np.array([nearest(signal.times, signal.values, times) for signal in measured.signals])
    if window:
        clock = plant.timeline(id).clock
        edges = [start_of_window(clock, window * back) for back in range(_MOST_WINDOWS, 0, -1)]
        block = np.searchsorted(edges, times, side="right")
        blocks = [block == index for index in np.unique(block[block > 0])]
        if len(blocks) >= FEWEST_POINTS:
            means = np.column_stack([values[:, inside].mean(axis=1) for inside in blocks])
            # A mean over a window describes its middle, and is reported half a window later.
            middles = np.array([times[inside].mean() for inside in blocks])
            return middles + times[-1] - middles[-1], means
    return times, values


def _after_the_work(plant: Plant, signals: list[Deviations], since: dict[str, float]) -> list[Deviations]:
    """Drop a station's readings from the very moment of its maintenance if they resemble those before it."""
    tied = [one for one in signals if one.count and one.times[0] == since[one.asset]]
    nearer_old: dict[str, float] = defaultdict(float)
    for one in tied:
        if len(before := plant.at(since[one.asset] - 1e-3).series(one.asset, one.signal).values):
            nearer_old[one.asset] += abs(one.values[0]) - abs(one.values[0] + one.nominal - before[-1])
    old = {one.name for one in tied if nearer_old[one.asset] > 0}
    return [
        replace(one, times=one.times[1:], values=one.values[1:], count=one.count - 1)
        if one.name in old
        else one
        for one in signals
    ]


def _current(plant: Plant, signal: Deviations, window_start: float | None) -> float:
    if window_start is None:
        return float(signal.values[-1]) if signal.count else np.nan
    inside = signal.times >= window_start
    if not inside.any():
        return np.nan
    if signal.count == len(signal.times):
        return float(signal.values[inside].mean())
    mean = plant.mean(signal.asset, signal.signal, max(window_start, float(signal.times[0])))
    return np.nan if mean is None else mean - signal.nominal


def _out_of_use(plant: Plant, line: str, stations: list[str]) -> Remark | None:
    """Silence and the trend are both measured in usage, so a meter that is not read would hide them."""
    for id in dict.fromkeys([line, *stations]):
        if plant.timeline(id).retired:
            text = (
                f"'{id}' is retired. Name the signals of the station that took its place in `assembly_risk`."
            )
            return Remark("definition", text)
        if why := instruments.silent_meter(plant, id):
            return why if id == line else Remark(why.code, f"At {id}, {why}")
    return None


def _gap(plant: Plant, signals: list[Deviations], current: Array) -> Remark | None:
    if unread := [signal.name for signal in signals if not signal.count]:
        text = f"Send readings of {words.listing(unread)}: there are none since the last maintenance."
        return Remark("unread", text)
    if outside := [signal.name for signal, value in zip(signals, current, strict=True) if np.isnan(value)]:
        text = f"Send fresh readings of {words.listing(outside)}: there are none within the `window`."
        return Remark("unread", text)
    plant.series_of([(signal.asset, signal.signal, None) for signal in signals])  # one query, not one each
    stale = [(signal, why) for signal in signals if (why := plant.staleness(signal.asset, signal.signal))]
    if not stale:
        faults = (instruments.faulty_gauge(plant, signal.asset, signal.signal) for signal in signals)
        return next(filter(None, faults), None)
    others = f" Also too old: {words.listing([signal.name for signal, _ in stale[1:]])}." if stale[1:] else ""
    return Remark(stale[0][1].code, f"At {stale[0][0].asset}, {stale[0][1]}{others}")
