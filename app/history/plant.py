"""The plant as it stood at one moment: the only door to stored history."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, TypeVar, cast

from app import words
from app.history import accounts, freshness
from app.history.catalog import Catalog
from app.history.clock import MONTH, SECONDS
from app.history.lives import Life, Timeline
from app.history.paths import Path, ends_with_the_new_unit, joined, path_of
from app.models.forecast import Array
from app.schemas.definitions.assets import Costs, Definition, Signal
from app.schemas.problems import Conflict
from app.schemas.records.rows import Event
from app.schemas.times import from_seconds, to_microseconds
from app.settings import Settings, get_settings
from app.store import assets, events
from app.store.database import Database
from app.store.readings import quality, series
from app.store.readings.scans import Points
from app.store.readings.series import Series, Window
from app.words import Remark

Result = TypeVar("Result")


class Plant:
    """A read-only view that sees nothing measured after `as_of`, and works each thing out once."""

    def __init__(self, database: Database, catalog: Catalog, as_of: datetime, settings: Settings) -> None:
        self.database = database
        self.catalog = catalog
        self.connection = catalog.connection
        self.as_of = as_of.astimezone(UTC)
        self.now = as_of.timestamp()
        self.settings = settings
        self.fresh_until: dict[str, float] = {}
        """For each asset checked by `staleness`, when its first signal will be too old."""
        self._memos: dict[Hashable, Any] = {}
        self._events: dict[str, list[Event]] = {}
        self._signals: dict[str, list[str]] = {}
        self._series: dict[Window, Series] = {}
        self._later: Plant | None = None
        self.supposed: Mapping[tuple[str, str], Series] = {}
        """Readings of each (asset, signal) that are taken as good in this view alone."""
        self.setup_share = 1.0
        """The share of the set-ups that planned work pays. A job that is done alone pays them all."""
        self.teacher: Plant | None = None
        """A view whose learned models this one borrows, so that a unit can be looked at again cheaply."""

    def at(self, time: float | datetime) -> "Plant":
        """The same plant at an earlier moment."""
        moment = time if isinstance(time, datetime) else from_seconds(time)
        earlier = Plant(self.database, self.catalog, min(moment, self.as_of), self.settings)
        earlier._later = self
        return earlier

    def replay(self, time: float) -> "Plant":
        """Each unit as it stood at an earlier moment, judged by what its type has taught since."""
        earlier = self.at(time)
        earlier.teacher, earlier.setup_share = self.teacher or self, self.setup_share
        return earlier

    def supposing(self, readings: Mapping[tuple[str, str], Series]) -> "Plant":
        """The same plant and models, had these readings of each (asset, signal) been taken as good."""
        other = self.replay(self.now)
        other.supposed = readings
        return other

    def changed(self, changes: Mapping[str, Definition]) -> "Plant":
        """The same history under other definitions."""
        other = Plant(self.database, Catalog(self.connection, changes), self.as_of, self.settings)
        other._events, other._series = self._events, self._series
        return other

    def definition(self, id: str) -> Definition:
        """Today's definition of an asset."""
        return self.catalog.get(id).definition

    def attributes_as_run(self, id: str) -> Mapping[str, float | str]:
        """A what-if changes the conditions from now on. Its history was made under the stored ones."""
        supposed = self.definition(id).attributes
        if id not in self.catalog.changes:
            return supposed
        return supposed | self.memo("as stored", lambda: self.changed({})).definition(id).attributes

    def require(self, ids: Iterable[str], *, named_by: str | None = None) -> None:
        """Refuse to go on unless all of these assets are defined. `named_by` is the asset that needs them."""
        ids = sorted(set(ids))
        self.catalog.load(ids)
        if missing := [id for id in ids if not self.catalog.find(id)]:
            whose = f"The definition of '{named_by}'" if named_by else "The definition"
            detail = f"{whose} names assets that do not exist yet. Define {words.listing(missing)}."
            raise Conflict(detail, missing=missing)

    def children(self, id: str) -> list[str]:
        """The ids of its children, sorted."""
        return self.catalog.children(id)

    def peers(self, id: str) -> list[str]:
        """The assets whose history it may learn from: its type, on the same clock unit, itself included."""
        type, unit = self.definition(id).type, self.unit(id)
        return self.memo(
            ("peers", self.pool(id)),
            lambda: (
                [peer for peer in self.catalog.of_type(type) if self.unit(peer) == unit] if type else [id]
            ),
        )

    def pool(self, id: str) -> Hashable:
        """A key that an asset shares with its peers alone."""
        type = self.definition(id).type
        return (type, self.unit(id)) if type else id

    def after_failure(self, id: str) -> str:
        """Whether a failure is followed by `repair`, or else ends the unit's life: `replacement`."""
        definition = self.definition(id)
        repaired = definition.repairs or definition.mission or definition.workload or self.children(id)
        stated = definition.after_failure
        return "repair" if (stated == "repair" if stated else repaired) else "replacement"

    def resolve(self, owner: str, reference: str) -> tuple[str, str]:
        """The asset and signal that `signal` or `asset/signal` names."""
        asset, slash, signal = reference.partition("/")
        if not slash or reference in self.definition(owner).signals:
            return owner, reference
        return asset, signal

    def signal_names(self, ids: Sequence[str]) -> list[list[str]]:
        """The names of each asset's signals that have readings."""
        if new := [id for id in ids if id not in self._signals and self.has_records(id)]:
            self._signals |= assets.signal_names(self.connection, new, to_microseconds(self.as_of))
        return [self._signals.get(id, []) for id in ids]

    def sensors(self, id: str) -> list[str]:
        """Its signals that have readings, other than its meter."""
        meter = self.definition(id).clock.meter
        dial = self.resolve(id, meter) if meter else None
        return sorted(name for name in self.signal_names([id])[0] if (id, name) != dial)

    def has_records(self, id: str) -> bool:
        """Whether it has any reading or event."""
        first = self.catalog.get(id).first_record
        return first is not None and first <= self.now

    def last_record(self, id: str) -> float | None:
        """When its latest reading or event was measured."""
        if (latest := self.catalog.get(id).last_record) is None or latest <= self.now:
            return latest
        read = self.latest(id, self.signal_names([id])[0], 1, whole=False).values()
        times = [points.times[-1] / 1e6 for points in read if len(points)]
        return max([*times, *(event.time.timestamp() for event in self.events([id])[id][-1:])], default=None)

    def latest(self, id: str, signals: Sequence[str], most: int, *, whole: bool) -> dict[str, Points]:
        """Each signal's latest readings, of any quality; with `whole`, none that retention has thinned."""
        return quality.latest(self.connection, id, signals, to_microseconds(self.as_of), most, whole=whole)

    def set_aside(self, id: str) -> tuple[int, int, str | None]:
        """How many of its rows are parked and how many rejected, whenever measured, and the latest reason."""
        return quality.parked_rows(self.connection, id), *quality.rejected_rows(self.connection, id)

    def unit(self, id: str) -> str:
        """The unit of its clock: a calendar unit, else its meter's unit, else the meter's name."""
        clock = self.definition(id).clock
        if clock.meter is None:
            return clock.unit or "hour"
        asset, name = self.resolve(id, clock.meter)
        owner = self.catalog.find(asset)
        signal = owner.definition.signals.get(name) if owner else None
        return (signal and signal.unit) or name

    def header(self, id: str) -> dict[str, Any]:
        """The fields that every answer starts with."""
        return {"asset": id, "as_of": self.as_of, "unit": self.unit(id)}

    def day(self, moment: datetime | float) -> str:
        """A date in the plant's time zone."""
        return words.day(moment, self.as_of)

    def timeline(self, id: str) -> Timeline:
        """Its lives, age and present state."""
        return self.memo(("timeline", id), lambda: accounts.timeline(self, id))

    def timelines(self, ids: Sequence[str]) -> list[Timeline]:
        """Many timelines, in a few queries."""
        accounts.as_logged(self, ids)
        return [self.timeline(id) for id in ids]

    def series(self, id: str, signal: str, start: float | None = None) -> Series:
        """A signal's good readings across lives, thinned to a bounded number."""
        return self.series_of([(id, signal, start)])[0]

    def series_of(
        self, wanted: Sequence[tuple[str, str, float | None]], points: int | None = None
    ) -> list[Series]:
        """Many (asset, signal, start) series in one query, thinned to `points` if given."""
        self.catalog.load(id for id, _, _ in wanted)
        windows = [Window(id, signal, start, self.now) for id, signal, start in wanted]
        return self._read(windows, points) if points else self._load_series(windows)

    def mean(self, id: str, signal: str, start: float | None) -> float | None:
        """The mean of all of a signal's good readings since `start`."""
        self.catalog.load([id])
        return series.mean(self.connection, Window(id, signal, start, self.now))

    def path(self, life: Life, signal: str) -> Path:
        """A signal's good readings within one life, thinned to a bounded number."""
        return self.paths([(life, signal)])[0]

    def paths(self, wanted: Sequence[tuple[Life, str]]) -> list[Path]:
        """Many paths, in one query."""
        found = self._load_series([Window(life.asset, name, life.start, life.end) for life, name in wanted])
        return [
            self._path(life, name, readings) for (life, name), readings in zip(wanted, found, strict=True)
        ]

    def staleness(self, id: str, signal: str, read_at: Array | None = None) -> Remark | None:
        """What to send, if this signal's latest reading (or the last of `read_at`) is too old to rely on."""
        definition, timeline = self.definition(id), self.timeline(id)
        gap, until = freshness.check(
            signal,
            self.series(id, signal).times if read_at is None else read_at,
            clock=timeline.clock,
            since=timeline.current.start,
            by_usage=timeline.clock.metered and signal != definition.clock.meter,
            stated=definition.signals.get(signal, Signal()).stale_after,
            interval=definition.costs.inspection_interval,
            gaps=self.settings.stale_gaps,
        )
        self.fresh_until[id] = min(until, self.fresh_until.get(id, until))
        return gap

    def setups(self, id: str) -> dict[str, float]:
        """What stopping the asset and each of its ancestors costs, where that is anything."""
        costs = {each: self.definition(each).costs.setup for each in (id, *self.catalog.ancestors(id))}
        return {each: cost for each, cost in costs.items() if cost}

    def costs(self, id: str) -> Costs:
        """Its costs, with the set-ups that a stop for it takes."""
        stated, setup = self.definition(id).costs, sum(self.setups(id).values())
        added = {"preventive": self.setup_share * setup, "corrective": setup} if setup else {}
        whole = {
            name: own + more for name, more in added.items() if (own := getattr(stated, name)) is not None
        }
        return stated.model_copy(update=whole) if whole else stated

    def usual_horizon(self, id: str) -> float | None:
        """The look-ahead as defined, else the usage expected in 30 days, if that is known."""
        return self.definition(id).horizon or self.timeline(id).clock.from_seconds(MONTH)

    def horizon(self, id: str, asked: float | None = None) -> float:
        """The look-ahead as asked, else the usual one."""
        if horizon := asked or self.usual_horizon(id):
            return horizon
        raise Conflict(
            f"The meter of '{id}' has not been seen to move, so 30 days' usage is not known. "
            "Give a `horizon`, or send two readings of the meter.",
            missing=["horizon"],
        )

    def lead_time(self, id: str, usual_gap: float | None = None) -> tuple[float, str | None]:
        """The stated lead time; else a day or the usual reading gap, whichever is longer, with a warning."""
        if (stated := self.definition(id).costs.lead_time) is not None:
            return stated, None
        clock = self.timeline(id).clock
        assumed = max(clock.from_seconds(SECONDS["day"]) or 0.0, usual_gap or 0.0)
        return assumed, Remark(
            "assumed",
            f"A lead time of {words.duration(assumed, clock.unit)} is assumed. "
            "Set `costs.lead_time` to the time that it takes to get the work done.",
        )

    def knows(self, key: Hashable) -> bool:
        """Whether this has been worked out already."""
        return key in self._memos

    def memo(self, key: Hashable, build: Callable[[], Result]) -> Result:
        """Work something out once for this view."""
        if key not in self._memos:
            self._memos[key] = build()
        return cast(Result, self._memos[key])

    def events(self, ids: Collection[str]) -> dict[str, list[Event]]:
        """Every event of these assets, in service or not, for `history` to make sense of."""
        if new := set(ids) - self._events.keys():
            if self._later:
                for id, later in self._later.events(new).items():
                    self._events[id] = [event for event in later if event.time <= self.as_of]
            else:
                self._events |= events.of_assets(self.connection, sorted(new), self.now)
        return {id: self._events[id] for id in ids}

    def _read(self, windows: Sequence[Window], points: int = 600) -> list[Series]:
        found = zip(windows, series.thinned(self.connection, windows, points), strict=True)
        return [
            joined(stored, self.supposed.get((window.asset, window.signal)), window)
            for window, stored in found
        ]

    def _load_series(self, windows: Sequence[Window]) -> list[Series]:
        if new := [window for window in dict.fromkeys(windows) if window not in self._series]:
            self._series.update(zip(new, self._read(new), strict=True))
        return [self._series[window] for window in windows]

    def _path(self, life: Life, name: str, readings: Series) -> Path:
        timeline, signal = self.timeline(life.asset), self.definition(life.asset).signals.get(name)
        skip_first = False
        if life.start in readings.times[:1] and (before := timeline.ending_at.get(life.start)):
            (earlier,) = self._load_series([Window(life.asset, name, before.start, before.end)])
            skip_first = not ends_with_the_new_unit(before, earlier, signal)
        renewed = life.end > life.start and life.end in timeline.renewals
        skip_last = renewed and ends_with_the_new_unit(life, readings, signal)
        return path_of(life, readings, timeline.clock, skip_first=skip_first, skip_last=skip_last)


@contextmanager
def open_plant(database: Database, as_of: datetime | None = None) -> Iterator[Plant]:
    """A consistent view of the plant, as of a moment or now."""
    with database.snapshot() as connection:
        yield Plant(database, Catalog(connection, {}), as_of or datetime.now(UTC), get_settings())
