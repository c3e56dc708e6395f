"""Whether the gauges and meters of the assets that a model reads can be believed."""

import numpy as np

from app import words
from app.history.plant import Plant
from app.models import signal_faults
from app.models.forecast import Array
from app.words import Remark


def frozen_from(values: Array) -> int | None:
    """Where a gauge began to repeat its latest value, if it used to scatter and never held half as long.

    A coarse gauge on a steady process repeats itself too, but takes few values before it does.
    """
    starts, lengths = signal_faults.stuck_runs(values)
    if not len(starts) or starts[0] + lengths[0] < len(values) or 2 * lengths[1:].max(initial=0) > lengths[0]:
        return None
    before = values[: starts[0]][-signal_faults.SHORTEST_STUCK :]
    return int(starts[0]) if 2 * len(np.unique(before)) > signal_faults.SHORTEST_STUCK else None


def faulty_gauge(plant: Plant, id: str, signal: str) -> Remark | None:
    """What to check, if its latest reading is an error code or has frozen."""
    series = plant.series(id, signal)
    if not len(series.values):
        return None
    value = words.number(series.values[-1])
    if (start := frozen_from(series.values)) is not None:
        fault = f"has stayed at exactly {value} since {plant.day(series.times[start])}"
    elif series.values[-1] in signal_faults.SENTINELS and signal_faults.sentinels(series.values)[-1]:
        fault = f"reads {value}, which looks like an error code"
    else:
        return None
    return Remark("unconfirmed", f"`{id}/{signal}` {fault}. Check the gauge, and send a fresh reading.")


def silent_meter(plant: Plant, id: str) -> Remark | None:
    """What to send, if the asset's clock follows a meter that has not been read lately."""
    if not (meter := plant.definition(id).clock.meter):
        return None
    owner, signal = plant.resolve(id, meter)
    plant.require([owner], named_by=id)
    return plant.staleness(owner, signal, plant.timeline(id).clock.read_at)
