"""The second pass: rows become readings or events, or are rejected with the reason."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from itertools import repeat
from typing import Any

from app.ingest.rows import EventRow, ReadingRow, Rejection, Source
from app.ingest.tables.cells import Cell, key_of, shown, text_of
from app.ingest.tables.decimals import CURRENCY_SIGNS
from app.ingest.tables.layout import fixed_text, kinds
from app.ingest.tables.numbers import Mark, is_state, number_of, plain_numbers, readings_of, switch_of
from app.ingest.tables.rows import Rows, each_distinct
from app.ingest.tables.survey import EVENT_NUMBERS, Survey
from app.ingest.tables.times import Repeated
from app.ingest.tables.vocabulary import KINDS, is_good, same_unit
from app.schemas.files import AssetFacts

Record = ReadingRow | EventRow | Rejection
_LONGEST_NAME = 200
_NOTHING = ("", "-", "–", "n/a", "na", "null", "none")


@dataclass(frozen=True)
class Unread:
    """Why a cell could not be read."""

    reason: str


class _State:
    """Text that stands for a reading with no good value."""


def convert(rows: Rows, survey: Survey, facts: dict[str, AssetFacts]) -> list[Record]:
    """The records of these rows. Adds to `facts` what they say about assets."""
    assets = rows.texts("asset", survey.maps.get("asset"))
    _note_facts(rows, assets, survey, facts)
    make = {"long": _long, "events": _events}.get(rows.table.layout, _wide)
    records = list(make(rows, survey, assets, _times(rows, survey), facts))
    if any(type(record) is Rejection for record in records):
        owners = dict(zip(rows.lines, assets, strict=True))
        records = [
            each._replace(asset=owners[each.row or 0][:200] or None) if type(each) is Rejection else each
            for each in records
        ]
    owner = fixed_text(rows.table.templates.get("asset"))
    records += [Rejection(line, _reason(rows, reason), text, owner) for line, text, reason in rows.broken]
    return records


def _reason(rows: Rows, reason: str) -> str:
    sheet = rows.table.header.grid.sheet
    return reason if sheet is None else f"sheet {sheet!r}: {reason}"


def _rejected(rows: Rows, index: int, *cells: object) -> Rejection:
    reason = next(cell.reason for cell in cells if isinstance(cell, Unread))
    return Rejection(rows.lines[index], _reason(rows, reason), rows.raw(rows.rows[index]))


def _note_facts(rows: Rows, assets: list[str], survey: Survey, facts: dict[str, AssetFacts]) -> None:
    table, renamed = rows.table, survey.maps.get("signal", {})
    named = table.signals | {table.fields[name]: name for name in ("downtime",) if name in table.fields}
    units = {
        renamed.get(key_of(name), name): table.units[at] for at, name in named.items() if at in table.units
    }
    columns = [name for name in table.signals.values() if key_of(name) not in renamed and not table.exact]
    for asset, type_, parent in dict.fromkeys(
        zip(assets, rows.texts("type"), rows.texts("parent"), strict=True)
    ):
        if asset and asset not in facts:
            facts[asset] = AssetFacts.model_construct(type=type_ or None, parent=parent or None)
        if asset:
            facts[asset].signals.update(columns)
            facts[asset].units.update(units)


def _times(rows: Rows, survey: Survey) -> list[datetime | Unread]:
    times = survey.read_times(rows)
    if set(map(type, times)) <= {datetime}:
        return times  # type: ignore[return-value]
    series = survey.series(rows)

    def placed(index: int, time: datetime | Repeated | str) -> datetime | Unread:
        if not isinstance(time, Repeated):
            return Unread(time) if isinstance(time, str) else time
        chosen = survey.options.repeated_hour
        return (
            survey.repeated_hours.resolve(series[index], rows.lines[index], time)
            or (getattr(time, chosen) if chosen else None)
            or Unread(
                f"{time.local.isoformat(' ')} came twice in {survey.times.timezone}, as clocks went back, "
                "and the order of rows does not show which it is; set repeated_hour=first or second"
            )
        )

    return [placed(index, time) for index, time in enumerate(times)]


def _not_a_number(cell: Cell, name: str, mark: Mark | None, advice: str) -> Unread:
    if isinstance(cell, str) and readings_of(cell):
        return Unread(f"{shown(cell)} in {name!r} is not a number with a decimal {mark}; see `decimal`")
    return Unread(f"{shown(cell)} in {name!r} is not a number; {advice}")


def _values(rows: Rows, survey: Survey, at: int) -> Sequence[float | type[_State] | Unread | None]:
    mark, mapping = survey.mark(rows.table, at), survey.maps.get("value", {})
    name, unit = rows.table.header.names[at], rows.table.units.get(at)
    if not mapping and (plain := plain_numbers(list(rows.columns[at]), mark)) is not None:
        return plain

    def value(cell: Cell) -> float | type[_State] | Unread | None:
        text, own_mark = text_of(cell), mark
        if mapping and key_of(cell) in mapping:
            cell = text = mapping[key_of(cell)]
            own_mark = "point"
        if not text:
            return None
        number = number_of(text.removesuffix(unit) if unit and isinstance(cell, str) else cell, own_mark)
        if number is None and (number := switch_of(cell)) is None:
            advice = "put units in the header, or say what it means with map=value:TEXT=NUMBER (or =bad)"
            return _State if is_state(cell) else _not_a_number(cell, name, mark, advice)
        return number

    return each_distinct(rows.columns[at], value)


def _qualities(rows: Rows, survey: Survey, at: int | None) -> Sequence[bool | Unread]:
    mapping = survey.maps.get("quality", {})

    def good(cell: Cell) -> bool | Unread:
        key = key_of(mapping.get(key_of(cell), cell))
        known = False if (key == "0" and survey.zero_is_bad) or is_state(key) else is_good(key)
        if known is None:
            return Unread(f"the quality {shown(cell)} is not known; set map=quality:{key[:60]}=good or =bad")
        return known

    return [True] * len(rows.lines) if at is None else each_distinct(rows.columns[at], good)


def _long(
    rows: Rows,
    survey: Survey,
    assets: list[str],
    times: list[datetime | Unread],
    facts: dict[str, AssetFacts],
) -> Iterator[Record]:
    table = rows.table
    header_unit = table.units.get(table.fields["value"], "")

    def source(names: tuple[str, str, str, str]) -> Source | Unread:
        asset, signal, tag, unit = names
        if not (asset and (signal or tag)):
            return Source(None, None, (tag,)) if tag else Unread("the asset or the signal is empty")
        if max(map(len, names)) > _LONGEST_NAME:
            return Unread(f"a name or unit is longer than {_LONGEST_NAME} characters")
        if not table.exact:
            facts[asset].signals.add(signal or tag)
        if unit := unit or header_unit:
            earlier = facts[asset].units.setdefault(signal or tag, unit)
            if not same_unit(earlier, unit):
                return Unread(f"the unit {shown(unit)} differs from this signal's earlier {shown(earlier)}")
        return Source(asset, signal or tag, ())

    names = [rows.texts(name, survey.maps.get(name)) for name in ("signal", "tag", "unit")]
    sources = each_distinct(list(zip(assets, *names, strict=True)), source)
    values = _values(rows, survey, table.fields["value"])
    qualities = _qualities(rows, survey, table.fields.get("quality"))
    return _readings(rows, sources, times, values, qualities)


def _wide(
    rows: Rows,
    survey: Survey,
    assets: list[str],
    times: list[datetime | Unread],
    facts: dict[str, AssetFacts],
) -> Iterator[Record]:
    table = rows.table
    by_tag = table.layout == "wide_tags"
    renamed = survey.maps.get("tag" if by_tag else "signal", {})
    # A row without a time or an asset is rejected once, not once for each signal.
    faults = [
        time if by_tag or asset else Unread("the asset is empty")
        for asset, time in zip(assets, times, strict=True)
    ]
    yield from (_rejected(rows, index, fault) for index, fault in enumerate(faults) if type(fault) is Unread)
    used = {index for index, fault in enumerate(faults) if type(fault) is Unread}
    unusable = frozenset(used)
    for at, name in table.signals.items():
        name = renamed.get(key_of(name), name)
        sources = each_distinct(assets, partial(_wide_source, name=name))
        values = _values(rows, survey, at)
        qualities = _qualities(rows, survey, table.qualities.get(at, table.fields.get("quality")))
        wanted = [value is not None and index not in unusable for index, value in enumerate(values)]
        if len(used) < len(wanted):
            used.update(index for index, keep in enumerate(wanted) if keep)
        yield from _readings(rows, sources, times, values, qualities, wanted)
    rows.skipped += [(line, "no values") for index, line in enumerate(rows.lines) if index not in used]


def _wide_source(asset: str, name: str) -> Source:
    return Source(asset, name, ()) if asset else Source(None, None, (name,))


def _readings(
    rows: Rows,
    sources: Sequence[Any],
    times: Sequence[Any],
    values: Sequence[Any],
    qualities: Sequence[Any],
    wanted: Sequence[bool] | None = None,
) -> Iterator[Record]:
    cells = zip(rows.lines, sources, times, values, qualities, wanted or repeat(True), strict=False)
    for index, (line, source, time, value, good, keep) in enumerate(cells):
        if not keep:
            continue
        if value is _State:
            value, good = None, False
        if Unread in (type(source), type(time), type(value), type(good)):
            yield _rejected(rows, index, time, source, value, good)
        else:
            yield ReadingRow(line, source, time, value, good)


def _events(
    rows: Rows,
    survey: Survey,
    assets: list[str],
    times: list[datetime | Unread],
    facts: dict[str, AssetFacts],
) -> Iterator[Record]:
    table = rows.table
    columns: dict[str, Sequence[Any]] = {"time": times, "asset": assets}
    columns["kind"] = each_distinct(rows.texts("kind", survey.maps.get("kind")), _kind)
    for name in ("id", "mode", "note"):
        columns[name] = rows.texts(name, survey.maps.get(name))
    columns["open"] = each_distinct(rows.texts("open", survey.maps.get("open")), _open)
    for name in EVENT_NUMBERS:
        if (at := table.fields.get(name)) is not None:
            read = partial(_amount, name=name, mark=survey.mark(table, at), mapping=survey.maps.get(name, {}))
            columns[name] = each_distinct(rows.columns[at], read)
    for index, cells in enumerate(zip(*columns.values(), strict=True)):
        if Unread in map(type, cells):
            yield _rejected(rows, index, *cells)
        else:
            fields = {name: cell for name, cell in zip(columns, cells, strict=True) if cell != ""}
            yield EventRow(rows.lines[index], fields)


def _kind(text: str) -> str | Unread:
    return KINDS.get(key_of(text)) or Unread(
        f"{shown(text)} is not a kind of event ({kinds()}); set map=kind:{text[:60]}=KIND, or "
        f"skip=kind:{text[:60]}"
    )


def _open(text: str) -> bool | str | Unread:
    switch = {"1": 1, "0": 0}.get(text, switch_of(text))
    return text and (
        Unread(f"{shown(text)} in `open` is not true or false") if switch is None else switch > 0
    )


def _amount(cell: Cell, name: str, mark: Mark | None, mapping: dict[str, str]) -> float | str | Unread:
    if key_of(cell) in mapping:
        cell, mark = mapping[key_of(cell)], "point"
    if key_of(cell) in _NOTHING:
        return ""
    number = number_of(cell.strip(CURRENCY_SIGNS) if name == "cost" and isinstance(cell, str) else cell, mark)
    if number is None:
        return _not_a_number(cell, name, mark, "put units in the header, or leave the cell empty")
    return int(number) if name in ("inspected", "passed") and number.is_integer() else number
