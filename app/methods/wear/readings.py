"""A life's readings of one signal, with the work that may have moved them."""

from dataclasses import dataclass, replace

import numpy as np

from app.history import damage
from app.history.clock import Clock
from app.history.lives import Life
from app.history.paths import Path
from app.history.plant import Plant
from app.models.forecast import Flags
from app.models.wear.covariates import Attributes
from app.schemas.definitions.assets import Signal
from app.schemas.definitions.wear import WearSection


@dataclass(frozen=True)
class LifeReadings:
    """One life's readings, with the definition of its signal."""

    asset: str
    signal: Signal
    path: Path
    disturbed: Flags
    """Work was done on it, or next to it, since the reading before."""
    attributes: Attributes
    """The conditions under which they were taken."""
    start: float = 0.0
    running: bool = False
    failed_at: float | None = None
    """Its age at a logged failure that is put down to this signal."""

    @property
    def name(self) -> str:
        """Tells this life from all others."""
        return f"{self.asset} from {self.start}"


def stated_for(section: WearSection, sign: float) -> dict[str, float]:
    """The stated parameters of a signal turned to rise. A falling one's drift counts with either sign."""
    stated = section.stated
    return stated | {"drift": abs(stated["drift"])} if "drift" in stated and sign < 0 else stated


def readings_of(plant: Plant, life: Life, name: str) -> LifeReadings:
    """A life's readings of a signal."""
    path = _with_unread_usage(plant.path(life, name), plant.timeline(life.asset).clock)
    disturbed = np.zeros(len(path.times) + 1, dtype=bool)
    for time in work_times(life):
        # A reading at the very time of the work may have been taken before or after it.
        disturbed[[np.searchsorted(path.times, time), np.searchsorted(path.times, time, side="right")]] = True
    disturbed[
        np.searchsorted(path.times, [hit.time for hit in damage_to(plant, life, name)], side="right")
    ] = True
    signal = plant.definition(life.asset).signals.get(name) or Signal()
    attributes, running = plant.attributes_as_run(life.asset), life.ending == "running"
    return LifeReadings(life.asset, signal, path, disturbed[:-1], attributes, life.start, running)


def _with_unread_usage(path: Path, clock: Clock) -> Path:
    """Readings since the meter's last would share one age, and their wear would look like a leap.

    They age at the meter's pace, but no more than their wear bears out, since the machine may have stood.
    """
    if not (clock.metered and clock.rate and len(path.times) and path.times[-1] > clock.times[-1]):
        return path
    unread = clock.rate * np.maximum(path.times - clock.times[-1], 0.0)
    last = np.count_nonzero(unread == 0) - 1
    if last > 0 and (span := path.ages[last] - path.ages[0]) > 0:
        earlier, since = abs(path.values[last] - path.values[0]), abs(path.values[-1] - path.values[last])
        borne_out = span * since / earlier - (path.ages[-1] - path.ages[last]) if earlier else np.inf
        unread *= np.clip(borne_out / unread[-1], 0.0, 1.0)
    return replace(path, ages=path.ages + unread)


def work_times(life: Life) -> list[float]:
    """When it was repaired or overhauled, which may have moved its level."""
    return [event.time for event in life.events if event.kind in ("repair", "overhaul")]


def damage_to(plant: Plant, life: Life, name: str) -> list[damage.RecordedDamage]:
    """What the replacement of its neighbours has added to this signal during this life."""
    hits = plant.memo(("recorded damage", life.asset), lambda: damage.recorded(plant, life.asset))
    return [hit for hit in hits if life.start <= hit.time <= life.end and hit.signal in (None, name)]
