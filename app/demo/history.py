"""Definitions and records on their way into the demo."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

Document = dict[str, Any]
DAY = 24.0


@dataclass
class History:
    """What a user would send, as the JSON that they would send."""

    now: datetime
    assets: dict[str, Document] = field(default_factory=dict)
    readings: list[Document] = field(default_factory=list)
    events: list[Document] = field(default_factory=list)

    def ago(self, hours: float) -> str:
        """The time this many hours before now, to the minute."""
        return (self.now - timedelta(minutes=round(60 * hours))).isoformat()

    def parts_of(self, parent: str) -> list[str]:
        """The ids of an asset's children."""
        return [id for id, definition in self.assets.items() if definition.get("parent") == parent]

    def read(self, asset: str, signal: str, hours_ago: float, value: float) -> None:
        """Add a reading."""
        self.readings.append(
            {"asset": asset, "signal": signal, "time": self.ago(hours_ago), "value": round(value, 4)}
        )

    def log(self, asset: str, kind: str, hours_ago: float, **fields: Any) -> None:
        """Add an event."""
        self.events.append({"asset": asset, "kind": kind, "time": self.ago(hours_ago), **fields})
