"""The one account of history that every method reads: lives, their spells, and whose failures they hold."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, Self

from app.history.clock import Clock
from app.schemas.records.rows import Event
from app.words import Remark

Ending = Literal["failure", "limit", "replacement", "retired", "running", "unwatched"]
WORK = ("failure", "repair", "replacement", "overhaul")
"""The kinds of event that a maintenance log holds. The others often come from elsewhere."""


@dataclass(frozen=True)
class AgedEvent:
    """An event, and how old the unit was."""

    age: float
    time: float
    kind: str
    record: Event
    downtime: float | None
    """In the clock's unit: its own, that of the work logged with it, or how long a failure was open."""
    of_a_part: bool = False
    """A failure that a part logged at the same time. It stopped this asset, but only the part failed."""

    @property
    def own_failure(self) -> bool:
        """Whether this asset's models must account for it."""
        return self.kind == "failure" and not self.of_a_part


@dataclass(frozen=True, eq=False)
class Life:
    """One unit's service, from new until it was renewed or until now."""

    asset: str
    start: float
    end: float
    entry: float
    """Its age when records begin."""
    length: float
    ending: Ending
    mode: str | None
    events: list[AgedEvent]
    """All of its events, the failure that ended it included."""

    @property
    def failed(self) -> bool:
        """Whether it ended in a failure of its own."""
        return self.ending in ("failure", "limit")

    @property
    def watched(self) -> bool:
        """Whether any of it is on record."""
        return self.length > self.entry

    def ended_by(self, failure: AgedEvent) -> Self:
        """As it stood when this failure came."""
        return replace(self, end=failure.time, length=failure.age, ending="failure", mode=failure.record.mode)

    def spells(self, cuts: Collection[str] = ("failure", "overhaul")) -> list["Spell"]:
        """Its stretches between events of these kinds, in order. Some may be empty."""
        spells, start, age = [], self.start, 0.0
        failures = {event.time for event in self.events if event.own_failure}

        def until(end: float, length: float, ending: Ending) -> Spell:
            entry = max(self.entry - age, 0)
            return Spell(self.asset, start, end, entry, length - age, ending, self.mode, self.events, age)

        for event in self.events:
            if event.kind in cuts and (
                event.time < self.end or self.ending in ("running", "retired", "unwatched")
            ):
                spells.append(
                    until(event.time, event.age, "failure" if event.time in failures else "replacement")
                )
                start, age = event.time, event.age
        return [*spells, until(self.end, self.length, self.ending)]


@dataclass(frozen=True, eq=False)
class Spell(Life):
    """A life, or its stretch since a failure or an overhaul, from which `entry` and `length` count."""

    earlier: float = 0.0
    """The unit's age when the spell began."""
    weight: float = 1.0
    """How many spells it stands for in a sample."""


@dataclass(frozen=True)
class Timeline:
    """An asset's history up to `as_of`."""

    clock: Clock
    lives: list[Life]
    events: list[Event]
    """Those logged while it was in service."""
    failures: list[Event]
    """Those of them that are its own failures, whether or not its age at them is known."""
    renewals: set[float]
    """When a new unit went in, after a failure or not."""
    stops: dict[float, float]
    """When each stretch of downtime began, and its end. A failure that still stands reaches to `as_of`."""
    failed_since: float | None
    back_at: float | None
    """When a failed asset's logged downtime ends; None while the failure is open."""
    retired_at: float | None
    """When it left service, if it has."""
    ageing: bool
    """Its time on record grows with the calendar, at least until the next of `turns`."""
    turns: list[float]
    """The moments, past and to come, at which this account changes with no new record."""
    gap: Remark | None
    """Why its age is not known, if it is not."""
    age_assumed: bool
    """Its age counts from its first record, for want of an installation date or a renewal."""
    lost_failures: bool
    """Some came at age 0 or before `installed_at`, where no model can learn from them."""
    warnings: list[str]

    @property
    def current(self) -> Life:
        """The unit now in place."""
        return self.lives[-1]

    @property
    def age(self) -> float:
        """The age of the unit now in place."""
        return self.current.length

    @property
    def retired(self) -> bool:
        """Whether it has left service, by itself or with an ancestor."""
        return self.retired_at is not None

    @cached_property
    def spells(self) -> list[Spell]:
        """In order. The last is the present one, and the only one that may be empty."""
        *past, present = (spell for life in self.lives for spell in life.spells())
        return [*(spell for spell in past if spell.watched), present]

    @cached_property
    def maintained(self) -> list[float]:
        """When it was overhauled or renewed. A repair leaves it as it was, so does not count."""
        logged = {
            event.time.timestamp() for event in self.events if event.kind in ("overhaul", "replacement")
        }
        return sorted(logged | self.renewals)

    @cached_property
    def ending_at(self) -> dict[float, Life]:
        """Its lives by their end."""
        return {life.end: life for life in self.lives if life.end > life.start}

    def sharing(self, times: Collection[float]) -> Self:
        """With its failures at these times put down to its parts. A life that one ended was cut short."""

        def shared(life: Life) -> Life:
            events = [replace(event, of_a_part=event.time in times) for event in life.events]
            cut_short = life.ending == "failure" and life.end in times
            return replace(
                replace(life, ending="replacement", mode=None) if cut_short else life, events=events
            )

        own = [event for event in self.failures if event.time.timestamp() not in times]
        return replace(self, lives=[shared(life) for life in self.lives], failures=own)
