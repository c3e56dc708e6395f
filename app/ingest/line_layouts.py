"""Line protocol, read quickly where a gateway sends the same lines again with new numbers.

A line without its numbers and its timestamp is a layout. `line_protocol` reads each layout once, with markers
for the numbers, so it alone says what a line means. A batch with any line that is out of the ordinary goes to
it whole.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from itertools import chain, repeat
from typing import Any

import numpy as np

from app.ingest import line_protocol
from app.ingest.batches import at_most
from app.ingest.line_protocol import Precision
from app.ingest.rows import ReadingColumns, ReadingRow, Rejection, Source
from app.schemas.records.columns import columns_of, numbered
from app.schemas.times import EPOCH
from app.settings import get_settings

Layout = tuple[str, str]
"""A line's series, and its fields with `_GAP` for each number."""
Meaning = tuple[Any, ...]
"""For each reading in turn: its source, value or else `_GAP`, and quality. Empty if out of the ordinary."""

_GAP, _ESCAPED_SPACE = "\0", "\1"
_NUMBER = re.compile(rf"=({line_protocol.NUMBER})(?=[,\n])")
_TIMESTAMP = re.compile(r"[0-9]{1,20}\r?")
_MOST_FIELDS = 100_000  # and tags, in a batch; it bounds the cost of learning layouts that never return
_FIRST_MARKER = 2  # a switch is read as 0 or 1
_MOST_BYTES = 2**26
_BYTES_OF_A_READING = 600  # beside its names


class _Memory:
    """The meanings of layouts. They are all forgotten when they take too much room."""

    def __init__(self) -> None:
        self.meanings: dict[Layout, Meaning] = {}
        self.size = 0

    def recall(self, layouts: Sequence[Layout]) -> list[Meaning]:
        known = self.meanings
        try:
            return list(map(known.__getitem__, layouts))
        except KeyError:
            new = _meanings([layout for layout in dict.fromkeys(layouts) if layout not in known])
        known.update(new)
        self.size += sum(_size(*each) for each in new.items())
        if self.size > _MOST_BYTES:
            self.meanings, self.size = {}, 0
        return list(map(known.__getitem__, layouts))


_memory = _Memory()


def readings(body: bytes, precision: Precision, now: datetime) -> Sequence[ReadingRow | Rejection]:
    """What `line_protocol.readings` gives, unless that is more than one request may hold."""
    try:
        return ordinary_readings(body, precision)
    except ValueError:
        return at_most(line_protocol.readings(body, precision, now))


def ordinary_readings(body: bytes, precision: Precision) -> ReadingColumns:
    """Raises ValueError unless each line is one point with a timestamp, and has nothing to reject."""
    most = min(_MOST_FIELDS, get_settings().max_rows)
    if max(body.count(b"\n"), body.count(b"=")) > most or b"\0" in body or b"\1" in body:
        raise ValueError
    lines = body.decode("utf-8-sig").removesuffix("\n").replace("\\ ", _ESCAPED_SPACE).split("\n")
    points, _, stamps = columns_of(map(str.rpartition, lines, repeat(" ")), 3)
    distinct, places = numbered(stamps)
    if not all(map(_TIMESTAMP.fullmatch, distinct)):
        raise ValueError
    series, _, fields = columns_of(map(str.partition, points, repeat(" ")), 3)
    pieces = _NUMBER.split("\n".join([*fields, ""]))
    meanings = _memory.recall(list(zip(series, f"={_GAP}".join(pieces[::2]).split("\n"), strict=False)))
    if not all(meanings):
        raise ValueError
    sources, stated, qualities = columns_of(meanings, 3)
    values: list[Any] = list(map(float, map(str.rstrip, pieces[1::2], repeat("iu"))))
    if len(values) < len(stated):
        numbers = iter(values)
        values = [next(numbers) if value is _GAP else value for value in stated]
    of_line = np.repeat(np.arange(len(lines)), np.fromiter(map(len, meanings), int, len(lines)) // 3)
    times = np.array([line_protocol.time_of(int(stamp), precision) for stamp in distinct], dtype=object)
    return ReadingColumns(
        (of_line + 1).tolist(), *numbered(sources), times[places][of_line].tolist(), values, qualities
    )


def _meanings(layouts: list[Layout]) -> dict[Layout, Meaning]:
    marked = {layout: line for layout in layouts if (line := _marked(*layout))}
    rows: dict[int | None, list[Any]] = defaultdict(list)
    # After a first line of its own, so that no layout is taken to begin with a byte order mark.
    for row in line_protocol.readings("\n".join(["#", *marked.values()]).encode(), "s", EPOCH):
        rows[row.row].append(row)
    found = {layout: _meaning(rows[line], layout[1].count(_GAP)) for line, layout in enumerate(marked, 2)}
    return dict.fromkeys(layouts, ()) | found


def _marked(series: str, fields: str) -> str | None:
    """The line with a marker in each gap; None unless it is a point whose numbers are just those."""
    series, fields = (text.replace(_ESCAPED_SPACE, "\\ ") for text in (series, fields))
    first, *others = fields.split(_GAP)
    fields = first + "".join(f"{marker}{text}" for marker, text in enumerate(others, _FIRST_MARKER))
    point = line_protocol.LINE.fullmatch(line := f"{series} {fields}")
    if not point or point.groups() != (series, fields, None):
        return None
    try:
        numbers = [value for value in line_protocol.fields_of(fields).values() if type(value) is float]
    except ValueError:
        return None
    return line if numbers == [*range(_FIRST_MARKER, _FIRST_MARKER + len(others))] else None


def _meaning(rows: list[Any], gaps: int) -> Meaning:
    if any(type(row) is Rejection for row in rows):
        return ()
    values = [row.value if row.value in (None, 0, 1) else _GAP for row in rows]
    if values.count(_GAP) != gaps:  # a number in quotes
        return ()
    readings = ((_shared(*row.source), value, row.quality) for row, value in zip(rows, values, strict=True))
    return tuple(chain.from_iterable(readings))


def _shared(asset: str | None, signal: str | None, tags: tuple[str, ...]) -> Source:
    """Thousands of layouts share few names, and are read the quicker for keeping each once."""
    return Source(asset and sys.intern(asset), signal and sys.intern(signal), tags)


def _size(layout: Layout, meaning: Meaning) -> int:
    names = chain(layout, *(source.tags for source in meaning[::3]))
    return _BYTES_OF_A_READING * max(len(meaning) // 3, 1) + sum(map(len, names))
