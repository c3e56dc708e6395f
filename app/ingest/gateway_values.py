"""What gateways send as a value: a number, a switch, a number as text, or a state."""

from typing import Any

from app.ingest.rows import ReadingRow, Rejection, Source, as_sent
from app.ingest.tables.numbers import is_state, plain_numbers, switch_of


def gateway_reading(
    row: int, source: Source, time: Any, value: Any, good: bool, sent: Any
) -> ReadingRow | Rejection:
    """A reading, or a rejection that keeps what was `sent`."""
    if isinstance(value, bool):
        value = float(value)
    elif isinstance(value, str):
        text, numbers = value, plain_numbers([value], "point")
        value = numbers[0] if numbers else switch_of(text)
        if value is None and good and not is_state(text):
            name = source.signal or next(iter(source.tags), "the value")
            reason = f"{name[:200]!r} is the text {text[:40]!r}, not a number"
            return Rejection(row, reason, sent if isinstance(sent, str) else as_sent(sent), source.asset)
        good = good and value is not None
    return ReadingRow(row, source, time, value, good)
