"""A numeric field called `quality`: an OPC code that grades the line's other fields, or else a signal."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Connection

from app.ingest import feeds
from app.ingest.rows import ReadingRow, Source
from app.ingest.tables.vocabulary import is_good

# OPC DA: two bits of quality, four of substatus, two of limit. Limits are taken only with good
# codes, since the bad ones would otherwise claim every number from 0 to 35.
_DA_CODES = {*range(4, 33, 4), 64, 68, 80, 84, 88, *range(192, 196), *range(216, 220)}
# OPC UA: an uncertain or bad code has one of the top two bits set, and a subcode below 0x200.
_UA_SEVERITIES = (0x4000, 0x8000)


class Graded(NamedTuple):
    """A batch with its quality codes applied."""

    rows: list[Any]
    by_opc_da: list[ReadingRow]
    """The rows whose feed is now known to use OPC DA, in which 0 is bad."""
    warning: str | None


def graded(connection: Connection, rows: Sequence[Any]) -> Graded:
    """Apply the codes, except where `quality` holds readings as a signal: that feed is read as before."""
    rows = list(rows)
    lines: dict[int, list[ReadingRow]] = defaultdict(list)
    for row in rows:
        if type(row) is ReadingRow:
            lines[row.row].append(row)
    series: dict[Source, list[ReadingRow]] = defaultdict(list)
    for line in lines.values():
        if len(line) > 1 and (quality := next(filter(_is_quality, line), None)):
            series[quality.source].append(quality)
    series = {source: codes for source, codes in series.items() if all(_is_code(row.value) for row in codes)}
    sources = {row.source for codes in series.values() for code in codes for row in lines[code.row]}
    held = feeds.held(connection, {each for source in sources for each in feeds.addresses_of(source)})

    grades: dict[int, ReadingRow] = {}
    by_opc_da, warning = [], None
    for source, codes in series.items():
        values = [row for code in codes for row in lines[code.row] if row is not code]
        addresses = {each for row in values for each in feeds.addresses_of(row.source)}
        opc_da = any(code.value in _DA_CODES for code in codes) or any(map(held.get, addresses))
        if not (opc_da or any(code.value for code in codes)):
            continue  # nothing but 0, which is bad in OPC DA and good in OPC UA
        if held.keys() & feeds.addresses_of(source) and not any(map(held.get, addresses)):
            warning = (
                "`quality` looks like an OPC code, but holds readings as a signal, so it grades nothing. "
                "Send it as text or as a tag, or remove that signal's readings."
            )
            continue
        by_opc_da += values if opc_da else []
        for code in codes:
            grades[code.row] = code._replace(quality=is_good(code.value) if code.value else not opc_da)
    kept = [
        row._replace(quality=row.quality and grade.quality) if grade else row
        for row in rows
        if not (grade := type(row) is ReadingRow and grades.get(row.row)) or row.source != grade.source
    ]
    return Graded(kept, by_opc_da, warning)


def _is_quality(row: ReadingRow) -> bool:
    name = row.source.signal or (row.source.tags or ("",))[-1]
    return name in ("quality", "Quality")


def _is_code(value: Any) -> bool:
    if type(value) is not float or not (value.is_integer() and -(2**31) <= value < 2**32):
        return False
    high = int(value) >> 16 & 0xFFFF
    return value == 0 or value in _DA_CODES or any(0 <= high - each < 0x200 for each in _UA_SEVERITIES)
