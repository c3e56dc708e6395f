"""Square what a file's header says, its names and units, with the assets' definitions."""

import re
from datetime import timedelta

from sqlalchemy import Connection

from app.ingest.batches import Batch
from app.ingest.clock_units import clock_unit
from app.ingest.events import stored_ids
from app.ingest.rows import FORMER, EventRow, ReadingRow, Rejection, Source, as_sent
from app.ingest.tables.cells import key_of
from app.ingest.tables.vocabulary import SECONDS_IN, doubtful_bracket, same_unit, split_unit
from app.schemas.definitions.assets import Definition
from app.schemas.records.files import AssetFacts, SendOptions
from app.schemas.times import parse_time
from app.store import assets

_MOST_WARNINGS = 20
_WITH_UNIT = re.compile(r"(-?[0-9]+(?:\.[0-9]+)?(?:e[+-][0-9]+)?) (.+)", re.DOTALL)


def reconcile_readings(connection: Connection, batch: Batch) -> None:
    """Give columns the names of the signals that they mean."""
    facts = {
        id: each for id, each in batch.assets.items() if (each.signals or each.units) and id.isprintable()
    }
    if not facts:
        return
    defined = {id: asset.definition for id, asset in assets.get_many(connection, facts).items()}
    stored = assets.signal_names(connection, defined)
    renamed: dict[Source, Source] = {}
    warnings: dict[str, None] = {}
    for id, definition in defined.items():
        names = _signals_meant(facts[id], definition, stored[id])
        renamed |= {Source(id, column): Source(id, name) for column, name in names.items() if name != column}
        warnings |= dict.fromkeys(
            f"{old!r} was taken for the signal {new!r}." for old, new in sorted(names.items())
        )
        for column, unit in facts[id].units.items():
            signal = definition.signals.get(names.get(column, column))
            if signal and signal.unit and not same_unit(signal.unit, unit):
                text = f"The file gives {column!r} in {unit}, but {id!r} defines it in {signal.unit}."
                warnings[f"{text} The values were not converted."] = None
    for each in facts.values():
        spelled: dict[str, str] = {}
        for name in sorted(each.signals):
            if (other := spelled.setdefault(key_of(name), name)) != name:
                warnings[f"{other!r} and {name!r} were kept as two signals. To join them, see `map`."] = None
    if renamed:
        batch.rows = [
            row._replace(source=renamed[row.source])
            if type(row) is ReadingRow and row.source in renamed
            else row
            for row in batch.rows
        ]
    batch.warnings += list(warnings)[:_MOST_WARNINGS]


def _signals_meant(facts: AssetFacts, definition: Definition, stored: list[str]) -> dict[str, str]:
    """For each name, the one known signal that has it in any letter case, or lists it as a tag."""
    known = {*definition.signals, *stored}
    spellings: dict[str, set[str]] = {}
    for name in known - facts.signals:
        tags = definition.signals[name].tags if name in definition.signals else []
        unit = definition.signals[name].unit if name in definition.signals else None
        plain = () if doubtful_bracket(name) else (split_unit(name)[0],)
        for spelling in (name, *plain, *tags, *((f"{name} ({unit})", f"{name} [{unit}]") if unit else ())):
            spellings.setdefault(key_of(spelling), set()).add(name)
    meant = {column: spellings.get(key_of(column), ()) for column in facts.signals if column not in known}
    names = {column: next(iter(found)) for column, found in meant.items() if len(found) == 1}
    # Two columns never become one signal.
    return names if len(set(names.values())) == len(names) else {}


def reconcile_events(connection: Connection, batch: Batch, options: SendOptions) -> None:
    """Put downtimes that came with a unit into that of the asset's clock, and point out doubtful rows."""
    events = [row for row in batch.rows if type(row) is EventRow]
    batch.warnings += _identical(events)
    timed = {str(row.fields.get("asset")) for row in events if isinstance(row.fields.get("downtime"), str)}
    stored = assets.get_many(connection, list(filter(str.isprintable, timed))) if timed else {}
    clocks = {id: clock_unit(asset.definition) for id, asset in stored.items()}
    if any(name.startswith(FORMER) for row in events for name in row.fields):
        _know_again(connection, batch, clocks, options)
    if timed:
        batch.rows = [_in_clock_units(row, clocks) if type(row) is EventRow else row for row in batch.rows]
    if timed - clocks.keys():
        batch.warnings.append("Downtimes of undefined assets are kept in hours, the default clock.")


def _know_again(connection: Connection, batch: Batch, clocks: dict[str, str], options: SendOptions) -> None:
    """An event that 0.1.0 stored with another downtime or cost must not count twice when it is sent again."""
    places = [place for place, row in enumerate(batch.rows) if type(row) is EventRow]
    batch.rows, former = list(batch.rows), []
    for place in places:
        row = batch.rows[place]
        now = {name: value for name, value in row.fields.items() if not name.startswith(FORMER)}
        then = {name.removeprefix(FORMER): row.fields[name] for name in row.fields.keys() - now.keys()}
        batch.rows[place] = EventRow(row.row, now)
        former.append(_in_clock_units(EventRow(row.row, now | then), clocks))
    kept = []
    for place, then_row, id in zip(
        places, former, stored_ids(connection, former, options.timezone), strict=True
    ):
        row = batch.rows[place]
        if id and then_row != _in_clock_units(row, clocks):
            batch.rows[place] = EventRow(row.row, row.fields | {"id": id}) if options.replace else then_row
            kept += [] if options.replace else [row.row]
    if kept:
        batch.warnings.append(
            f"Rows such as {kept[0]} ({len(kept):,} in all) are stored already, without the unit of their "
            "downtime or with a part of their cost, and were left so. To correct them, set replace=true."
        )


def _identical(events: list[EventRow]) -> list[str]:
    """A report with a line for each spare part, or a sheet that repeats another, would count events twice."""
    firsts: dict[str, EventRow] = {}
    for row in events:
        if "id" not in row.fields and (first := firsts.setdefault(repr(row.fields), row)) is not row:
            return [
                f"Identical rows, such as {first.row} and {row.row}, count as separate events. If they are "
                "one, name the column that says so, such as a work order's number: column=id:NAME."
            ]
    return []


def _in_clock_units(row: EventRow, clocks: dict[str, str]) -> EventRow | Rejection:
    id, downtime = str(row.fields.get("asset")), row.fields.get("downtime")
    if not isinstance(downtime, str) or not (found := _WITH_UNIT.fullmatch(downtime)):
        return row
    number, unit, own = float(found[1]), found[2], clocks.get(id, "hour")
    if not same_unit(unit, own):
        given, wanted = SECONDS_IN.get(key_of(unit)), SECONDS_IN.get(key_of(own))
        if given and not wanted and not row.fields.get("open"):
            return _ended(row, number * given)
        if not (given and wanted):
            reason = f"the downtime is in {unit!r}, but the asset's clock counts {own!r}"
            return Rejection(row.row, reason, as_sent(row.fields), id)
        number = number * given / wanted
    return EventRow(row.row, row.fields | {"downtime": number})


def _ended(row: EventRow, seconds: float) -> EventRow:
    """On a clock that counts no time, a downtime is told by its end."""
    fields = {name: value for name, value in row.fields.items() if name != "downtime"}
    try:
        end = parse_time(fields.get("time")) + timedelta(seconds=seconds)
    except (ValueError, OverflowError):
        return row  # it is rejected when it is checked
    return EventRow(row.row, {"ended_at": end} | fields)
