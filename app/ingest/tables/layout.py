"""What each column of a table stands for."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

from app.ingest.tables.cells import key_of
from app.ingest.tables.header import Header
from app.ingest.tables.vocabulary import FIELDS, KINDS, bare_word, split_unit, word_of
from app.schemas.files import Layout, Records, SendOptions
from app.schemas.problems import Invalid
from app.schemas.records import Event

Template = list[str | int]
"""Literal text, and the columns whose cells go between."""

_SPELLINGS: list[Callable[[str], str]] = [str, key_of, word_of, bare_word]
_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")
_QUALITY_OF = re.compile(r"(.+?)[ .:/-]*[(\[]?(quality|status)[)\]]?")


class LooksLikeEvents(Invalid):
    """A file of events was sent as readings."""


@dataclass
class Table:
    """A grid with its header understood."""

    header: Header
    layout: Layout = "events"
    fields: dict[str, int] = field(default_factory=dict)
    """The column of each field."""
    templates: dict[str, Template] = field(default_factory=dict)
    """Fields that options give."""
    signals: dict[int, str] = field(default_factory=dict)
    """The signal or tag in each column of a wide table."""
    qualities: dict[int, int] = field(default_factory=dict)
    """For a signal's column, the column with its quality."""
    units: dict[int, str] = field(default_factory=dict)
    skips: dict[int, set[str]] = field(default_factory=dict)
    ignored: set[int] = field(default_factory=set)
    """The columns that options leave out."""
    exact: bool = False
    """Whether text is taken untidied."""

    def has(self, name: str) -> bool:
        """Whether a column or an option gives the field."""
        return name in self.fields or name in self.templates

    @cached_property
    def _by_spelling(self) -> dict[Callable, dict[str, list[int]]]:
        spellings: dict[Callable, dict[str, list[int]]] = {same: {} for same in _SPELLINGS}
        for at, name in enumerate(self.header.names):
            for same, columns in spellings.items() if name else ():
                columns.setdefault(same(name), []).append(at)
        return spellings

    def column(self, name: str, option: str) -> int:
        """The one column with a name, however it is cased."""
        for same in _SPELLINGS:
            found = self._by_spelling[same].get(same(name), [])
            if len(found) == 1:
                return found[0]
            if found:
                raise self.problem(f"has {len(found)} columns named {name!r}. Rename one.", option)
        raise self.problem(f"has no column {name!r}, which `{option}` names. {self.listing()}", option)

    def listing(self) -> str:
        """The column names, for a message."""
        names = [repr(name[:40]) for name in self.header.names if name]
        return f"Its columns are {', '.join(names[:30])}{' and more' if len(names) > 30 else ''}."

    def problem(self, text: str, option: str) -> Invalid:
        """An error about the header, and the option that mends it."""
        place = f" on {self.header.grid.place(self.header.line)}" if self.header.line else ""
        return Invalid(f"The header{place} {text}", pointer=option)


def maps_of(records: Records, options: SendOptions) -> dict[str, dict[str, str]]:
    """For each field, what the `map` option makes of its values."""
    maps: dict[str, dict[str, str]] = {}
    for rule in options.map:
        name, _, rest = rule.partition(":")
        old, _, new = rest.rpartition("=")
        _check_field(name, records, "map")
        if name in ("time", "date"):
            raise Invalid("`map` does not apply to times; see `time_format`.", pointer="map")
        if name == "kind" and key_of(new) not in KINDS:
            raise Invalid(f"{new!r} is not a kind of event; use {kinds()}.", pointer="map")
        maps.setdefault(name, {})[key_of(old)] = new
    return maps


def fixed_text(parts: Template | None) -> str | None:
    """A template's text, if it takes nothing from any column."""
    return None if not parts or any(isinstance(part, int) for part in parts) else "".join(map(str, parts))


def kinds() -> str:
    """The kinds of event, for a message."""
    return ", ".join(dict.fromkeys(KINDS.values()))


def understand(header: Header, records: Records, options: SendOptions) -> Table:
    """Give each column its role, from the options first and then from its name."""
    # Our own export of events must come back to the letter, or its ids would conflict.
    table = Table(header, exact=options.exact or header.grid.top.rows[:1] == [list(Event.model_fields)])
    table.ignored = {table.column(name, "ignore") for name in options.ignore}
    for rule in options.column:
        name, _, column = rule.partition(":")
        _check_field(name, records, "column")
        table.fields[name] = table.column(column, "column")
    for name in ("asset", "signal", "kind", "type", "parent"):
        if text := getattr(options, name):
            if name in ("signal", "kind"):
                _check_field(name, records, name)
            table.templates[name] = _template(table, text, name)
    _by_name(table, records, options)
    _time_columns(table)
    for at, name in enumerate(header.names):
        if unit := header.units[at] or split_unit(name)[1]:
            table.units[at] = unit
    if records == "readings":
        _reading_columns(table, options)
    elif not table.has("kind"):
        raise table.problem(
            f"has no `kind` column. Name it (column=kind:NAME) or give one (kind=failure). {table.listing()}",
            "kind",
        )
    if not (table.has("asset") or table.layout == "wide_tags" or table.has("tag")):
        raise table.problem(
            f"has no `asset` column. Name it (column=asset:NAME) or give one (asset=ID). {table.listing()}",
            "asset",
        )
    for rule in options.skip:
        name, _, value = rule.partition(":")
        at = table.fields[name] if name in table.fields else table.column(name, "skip")
        table.skips.setdefault(at, set()).add(key_of(value))
    return table


def _check_field(name: str, records: Records, option: str) -> None:
    if name not in FIELDS[records]:
        fields = ", ".join(FIELDS[records])
        raise Invalid(f"{records.capitalize()} have no field {name!r}; they have {fields}.", pointer=option)


def _template(table: Table, text: str, option: str) -> Template:
    parts: Template = []
    for index, part in enumerate(_PLACEHOLDER.split(text)):
        if index % 2 == 0:
            parts.append(part)
        elif part == "sheet" and table.header.grid.sheet is not None:
            parts.append(table.header.grid.sheet)
        else:
            parts.append(table.column(part, option))
    return parts


def _taken(table: Table) -> set[int]:
    built_from = {part for parts in table.templates.values() for part in parts if isinstance(part, int)}
    return {*table.fields.values(), *built_from, *table.ignored}


def _by_name(table: Table, records: Records, options: SendOptions) -> None:
    names, stated = table.header.names, set(table.fields)
    signals = {table.column(name, "only") for name in options.only}
    for name, words in FIELDS[records].items():
        built = name in table.templates and fixed_text(table.templates[name]) is None
        # A wide file's signals may have any name, `status` and `unit` among them.
        wide = records == "readings" and "value" not in table.fields and name in ("signal", "tag", "unit")
        if name in stated or built or wide or (name == "value" and options.only):
            continue
        if name == "quality" and "value" not in table.fields:
            words = words[:1]
        if name in ("time", "date") and (options.origin or {"time", "date"} & stated):
            # Beside a stated column, only its other half is wanted: a date for a clock, or the reverse.
            partner = table.fields.get("date" if name == "time" else "time")
            if (partner is not None and (name == "date") != (partner in table.header.clocked)) or (
                options.origin and name == "date"
            ):
                continue
        taken = _taken(table) | (set() if name in ("time", "date") else signals)
        free = {at: bare_word(text) for at, text in enumerate(names) if at not in taken}
        found = next((same for word in words if (same := [at for at in free if free[at] == word])), [])
        if len(found) > 1:
            raise table.problem(
                f"has {len(found)} columns for `{name}`: {', '.join(repr(names[at]) for at in found[:5])}. "
                f"Name one (column={name}:NAME), or save each table in a file of its own.",
                "column",
            )
        if found:
            table.fields[name] = found[0]


def _time_columns(table: Table) -> None:
    header, fields = table.header, table.fields
    dated, clocked = (set(columns) - _taken(table) for columns in (header.dated, header.clocked))
    if "date" not in fields and ("time" not in fields or fields["time"] in header.clocked):
        if len(dated) != 1:
            raise table.problem(
                f"has {'several columns' if dated else 'no column'} of dates. Name the one to use "
                f"(column={'date' if 'time' in fields else 'time'}:NAME); for elapsed time add `origin` and "
                f"`elapsed_unit`. {table.listing()}",
                "column",
            )
        fields["date"] = dated.pop()
    if "time" not in fields:
        # A column of clock times right after the dates is their time of day.
        fields["time"] = fields["date"] + 1 if fields["date"] + 1 in clocked else fields.pop("date")


def _reading_columns(table: Table, options: SendOptions) -> None:
    names = table.header.names
    if "value" in table.fields:
        table.layout = "long"
        if not (table.has("signal") or table.has("tag")):
            raise table.problem(
                "has a `value` column, but none for `signal` or `tag`. Name it (column=signal:NAME) or give "
                f"one (signal=NAME). {table.listing()}",
                "signal",
            )
        return
    taken = _taken(table)
    free = [at for at, name in enumerate(names) if name and at not in taken]
    words = {bare_word(names[at]) for at in free}
    if not options.only and (telling := words & {"kind", "eventkind", "eventtype", "event"}):
        raise LooksLikeEvents(
            f"The header has the column {min(telling)!r}, as events do. Send the file as events, or leave "
            "that column out with `ignore`.",
            pointer="ignore",
        )
    if table.has("signal") or table.has("tag") or (not options.only and words & {"signal", "tag", "tagname"}):
        raise table.problem(
            f"names signals, but has no `value` column. Name it (column=value:NAME). {table.listing()}",
            "column",
        )
    table.layout = "wide" if table.has("asset") else "wide_tags"
    plain = {at: split_unit(name)[0] for at, name in enumerate(names)}
    by_key = {key_of(plain[at]): at for at in free}
    for at in free:
        if (found := _QUALITY_OF.fullmatch(key_of(names[at])[:300])) and found[1] in by_key:
            table.qualities[by_key[found[1]]] = at
    chosen = [table.column(name, "only") for name in options.only]
    chosen = chosen or [at for at in free if at not in table.qualities.values()]
    if options.only:
        table.ignored |= set(free) - {*chosen, *table.qualities.values()}
    uses = Counter(key_of(plain[at]) for at in chosen)
    table.signals = {at: plain[at] if uses[key_of(plain[at])] == 1 else names[at] for at in chosen}
    if twice := [name for name, count in Counter(table.signals.values()).items() if count > 1]:
        raise table.problem(f"has several columns named {twice[0]!r}. Give each its own name.", "names")
