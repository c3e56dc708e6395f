"""The standard JSON template of Kepware's IoT Gateway, made into readings."""

from collections.abc import Iterator
from typing import Any

from app.ingest.gateway_values import gateway_reading
from app.ingest.rows import ReadingRow, Rejection, Source, as_sent
from app.ingest.tables.vocabulary import is_good


def is_kepware(document: Any) -> bool:
    """Whether decoded JSON has the gateway's shape."""
    return isinstance(document, dict) and isinstance(document.get("values"), list)


def readings(document: dict[str, Any]) -> Iterator[ReadingRow | Rejection]:
    """A reading for each of `values`: `id` is its tag, `v` its value, `q` its quality and `t` its time."""
    for row, item in enumerate(document["values"]):
        if not isinstance(item, dict) or not isinstance(item.get("id"), str):
            yield Rejection(
                row, 'each of `values` must be like {"id": TAG, "v": 1.5, "t": ms}', as_sent(item)
            )
            continue
        quality = item.get("q", True)
        # The gateway speaks OPC DA, whose 0 is bad.
        good = bool(quality) if quality in (0, 1) else is_good(str(quality))
        if good is None:
            yield Rejection(row, "`q` must be true or false", as_sent(item))
            continue
        time = item.get("t", document.get("timestamp"))
        yield gateway_reading(row, Source(None, None, (item["id"],)), time, item.get("v"), good, item)
