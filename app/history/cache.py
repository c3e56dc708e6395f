"""Results kept between requests. Each is checked against the database before use, so none is ever stale."""

import hashlib
import io
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike
from sqlalchemy import Connection

from app.history.clock import NEVER
from app.history.plant import Plant
from app.store import fits
from app.store.assets import stamps
from app.store.assets.stamps import Sources, Stamp
from app.store.database import Database

Arrays = dict[str, Any]
Result = TypeVar("Result")

MOST_STRANGERS = 200
"""A cached result is checked against every asset read before it. Past this many, building is quicker."""


@dataclass(frozen=True)
class Entry:
    """A result, the state of its sources, and the moments between which time alone does not change it."""

    value: Any
    sources: Sources
    stamp: Stamp
    made_at: float
    since: float
    until: float

    def holds_at(self, now: float) -> bool:
        """Whether it is right for this moment, if its sources are unchanged."""
        return now == self.made_at or self.since < now < self.until

    def unchanged(self, connection: Connection) -> bool:
        """Whether its sources are as they were."""
        return stamps.read(connection, self.sources) == self.stamp


def entry_of(plant: Plant, value: Any) -> Entry:
    """A result of all that this view has read. It holds from their last record or turn until their next."""
    sources, turns, now = plant.catalog.sources(), plant.catalog.turns, plant.now
    stamp = stamps.read(plant.connection, sources)
    since = max([stamp.last_record, *(turn for turn in turns if turn <= now)])
    until = min((turn for turn in turns if turn > now), default=NEVER)
    return Entry(value, sources, stamp, now, since, until if since < now else since)


class Cache(Generic[Result]):
    """Keeps the most recently used entries."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._entries: OrderedDict[Hashable, Result] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> Result | None:
        """The entry under this key, if there is one."""
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
            return self._entries.get(key)

    def fetch(self, key: Hashable, build: Callable[[], Result]) -> Result:
        """The entry under this key, built and kept if there is none."""
        if (found := self.get(key)) is None:
            self.put(key, found := build())
        return found

    def put(self, key: Hashable, entry: Result) -> None:
        """Keep an entry, dropping the least recently used one when full."""
        with self._lock:
            self._entries[key] = entry
            self._entries.move_to_end(key)
            if len(self._entries) > self._size:
                self._entries.popitem(last=False)


@dataclass(frozen=True)
class Caches:
    """One database's caches."""

    models: Cache[Entry] = field(default_factory=lambda: Cache(256))
    answers: Cache[Entry] = field(default_factory=lambda: Cache(2048))
    fleets: Cache[Entry] = field(default_factory=lambda: Cache(8))
    states: Cache[tuple[float, Hashable, Any]] = field(default_factory=lambda: Cache(20_000))
    """How far models have followed their readings: the time, a stamp of those before it, and the state."""
    digests: dict[Hashable, Any] = field(default_factory=dict)
    """Summaries of readings, under keys that hold their assets' revisions."""


_caches: WeakKeyDictionary[Database, Caches] = WeakKeyDictionary()
# A snapshot cannot see a fit stored since it began, so all of its views share theirs.
_fits: WeakKeyDictionary[Connection, dict[str, Arrays]] = WeakKeyDictionary()


def caches_of(database: Database) -> Caches:
    """The caches that this process holds for a database."""
    return _caches.get(database) or _caches.setdefault(database, Caches())


def learned(plant: Plant, id: str, name: Hashable, build: Callable[[], Result]) -> Result:
    """Work something out once for an asset's peers, and again only when their history changes."""
    key, catalog, models = ("learned", name, plant.pool(id)), plant.catalog, caches_of(plant.database).models

    def cached() -> Result:
        if plant.teacher and plant.teacher.knows(key):
            return plant.teacher.memo(key, build)
        if catalog.changes or len(catalog) > MOST_STRANGERS + 3 * len(plant.peers(id)):
            return build()
        for entry in filter(None, (models.get(key), models.get((key, plant.now)))):
            if entry.holds_at(plant.now) and entry.unchanged(plant.connection):
                catalog.borrow(entry.sources)
                catalog.turns.update((entry.since, entry.until))
                return cast(Result, entry.value)
        entry = entry_of(plant, build())
        models.put(key if entry.since < entry.until else (key, plant.now), entry)
        return cast(Result, entry.value)

    return plant.memo(key, cached)


def fit_key(name: str, arrays: Iterable[ArrayLike]) -> str:
    """A key that changes whenever a fit's data does."""
    digest = hashlib.sha256(name.encode())
    for array in map(np.ascontiguousarray, arrays):
        digest.update(f"{array.dtype}{array.shape}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def stored_fit(plant: Plant, name: str, arrays: Iterable[ArrayLike], build: Callable[[], Arrays]) -> Arrays:
    """A costly fit, kept in the database under a hash of its data. It comes in the stored form."""
    key, known = fit_key(name, arrays), _fits.setdefault(plant.connection, {})
    if key not in known:
        if (stored := fits.load(plant.connection, key)) is None:
            packed = io.BytesIO()
            np.savez(packed, allow_pickle=False, **build())
            stored = packed.getvalue()
            if not plant.catalog.changes:
                with plant.database.transaction() as connection:
                    fits.save(connection, key, name, stored)
        with np.load(io.BytesIO(stored), allow_pickle=False) as archive:
            known[key] = dict(archive)
    return known[key]
