"""Where an asset's wear stands, and where it is going."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from app import words
from app.history.direction import direction_of
from app.history.plant import Plant
from app.methods.wear import cautions, describe
from app.methods.wear.learning import model_of
from app.methods.wear.readings import LifeReadings, damage_to, readings_of
from app.methods.wear.units import Followed, follow
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.selective.damage import Damage
from app.models.wear.outlook import Outlook
from app.models.wear.posterior import even_shares
from app.models.wear.tracking import Unit
from app.schemas.answers.base import Evidence
from app.schemas.times import from_seconds
from app.words import Remark


@dataclass(frozen=True)
class WearState:
    """One wear signal at `as_of`. Levels are in the signal's own unit and direction."""

    signal: str
    unit: str | None
    followed: Followed
    readings: LifeReadings
    age: float
    damage: Callable[[Array], Array] | None
    """The quantiles of the disassembly damage that no reading has shown yet."""
    gap: Remark | None
    evidence: list[Evidence]
    warnings: list[str]
    successors: dict[Hashable, tuple[Unit, Outlook]]
    """Shared by the plant's signals, since like units have one future when they are new."""

    @property
    def sign(self) -> float:
        """+1 if it rises as it wears, −1 if it falls."""
        return self.followed.sign

    @property
    def direction(self) -> Literal["rising", "falling"]:
        """The same in words."""
        return "rising" if self.sign > 0 else "falling"

    @property
    def limit(self) -> float:
        """The level at which it has failed."""
        return self.sign * self.followed.unit.limit

    @property
    def initial(self) -> float:
        """The level of a new unit."""
        return self.sign * self.followed.unit.initial + 0.0

    @property
    def start(self) -> float:
        """The level of this unit when it was new."""
        return self.sign * self.followed.unit.progress.start + 0.0

    @property
    def margin(self) -> float:
        """The wear from new to the limit."""
        return abs(self.limit - self.initial)

    @property
    def measured(self) -> bool:
        """Whether the unit now in place has been read."""
        return self.followed.level is not None

    @cached_property
    def level(self) -> float:
        """The filtered level at the last reading; with no reading, the level expected at its age."""
        if self.followed.level is not None:
            return self.followed.level
        if not self.age and self.damage is None:
            return self.initial
        return self.initial + self.sign * float(self.now.band(np.zeros(1), np.array([0.5]))[0, 0])

    @property
    def failed(self) -> bool:
        """Whether its readings put it at the limit."""
        return self.measured and self.sign * (self.level - self.limit) >= -1e-9 * self.margin

    @cached_property
    def now(self) -> Outlook:
        """The future of the unit now in place."""
        return self.followed.outlook(self.age, self.damage)

    @cached_property
    def trend(self) -> Outlook:
        """As much of that future as readings bear out: before any unit has worn out, only their trend."""
        unit = self.followed.unit
        return unit.trend(self.age - self.followed.cleaned.born) if unit.end_unseen else self.now

    @cached_property
    def new(self) -> Outlook:
        """The future of a new unit of its type, fitted at `as_of`."""
        unit, fresh = self.followed.unit, self.followed.fresh
        key = (id(unit.population), unit.initial, unit.initial_error, unit.limit, unit.trace.running, fresh)
        if key not in self.successors:  # The unit is kept too, so that no other population gets that id.
            self.successors[key] = unit, unit.successor(fresh).outlook(0.0)
        return self.successors[key][1]


def state(plant: Plant, id: str, signal: str) -> WearState:
    """The state of one of an asset's wear signals; NotEnoughData says what to send if there is none."""
    return plant.memo(("wear state", id, signal), lambda: _state(plant, id, signal))


def _state(plant: Plant, id: str, name: str) -> WearState:
    signal, timeline = plant.definition(id).signals[name], plant.timeline(id)
    sign = direction_of(plant, id, name)
    learned = model_of(plant, id, name, sign)
    readings = readings_of(plant, timeline.current, name)
    if timeline.gap and not len(readings.path.ages):
        raise NotEnoughData(f"No reading of `{name}` has arrived and the age is not known: send a reading.")
    followed = follow(name, readings, learned, sign, plant.definition(id).attributes)
    times = readings.path.times[followed.used]
    unseen = [
        hit for hit in damage_to(plant, timeline.current, name) if not len(times) or hit.time >= times[-1]
    ]
    last_read = from_seconds(readings.path.times[-1]) if len(readings.path.times) else None
    evidence = describe.evidence(id, name, signal, learned, followed)
    evidence = evidence.model_copy(
        update={"readings": max(learned.readings, readings.path.count), "last_reading_at": last_read}
    )
    warnings = [
        *describe.model_warnings(name, learned, signal, followed.unit),
        *cautions.of_attributes(name, learned.effects, plant.definition(id).attributes),
        *cautions.of_unit(plant, id, name, readings, followed),
    ]
    if unseen:
        added = words.number(sum(hit.damage.mean for hit in unseen), signal.unit)
        warnings.append(
            f"Work on its neighbours has added about {added} to `{name}`, which no reading shows yet."
        )
    return WearState(
        signal=name,
        unit=signal.unit,
        followed=followed,
        readings=readings,
        age=max(timeline.age, readings.path.ages.max(initial=0.0)),
        damage=_together([hit.damage for hit in unseen]) if unseen else None,
        gap=plant.staleness(id, name) or cautions.dead_sensor(plant, id, name, readings, followed),
        evidence=[evidence],
        warnings=warnings,
        successors=plant.memo("wear successors", dict),
    )


def _together(damages: list[Damage]) -> Callable[[Array], Array]:
    """The quantile function of a sum of independent damages."""
    if len(damages) == 1:
        return damages[0].quantiles
    generator, shares = np.random.default_rng(0), even_shares(4096, 1)[:, 0]
    sums = np.sort(np.sum([generator.permutation(damage.quantiles(shares)) for damage in damages], axis=0))
    return lambda wanted: np.asarray(np.interp(wanted, shares, sums))
