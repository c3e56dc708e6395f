"""Define many assets at once, from a JSON list or a register, or show what would come of doing so."""

import io
import re
from itertools import islice
from typing import Any

from sqlalchemy import Connection

from app.ingest import definitions, resolving
from app.ingest.tables.cells import key_of
from app.ingest.tables.register import Register, read_register, refused
from app.schemas.definitions.documents import Document, overlay
from app.schemas.definitions.listings import MOST_ASSETS_AT_ONCE, Defined
from app.schemas.problems import Conflict, FieldError, Invalid
from app.schemas.records.files import SendOptions
from app.settings import get_settings
from app.store import assets, locks
from app.store.assets import types
from app.store.database import Database

SAMPLE_ASSETS = 20


def define_listed(database: Database, body: Any, options: SendOptions, actor: str) -> Defined:
    """Each definition in a list replaces the whole of the old one."""
    documents, shared, pointer = resolving.keyed(body)
    with database.transaction() as connection, connection.begin_nested() as rehearsal:
        defined = definitions.define(connection, documents, types=shared, actor=actor, listed=pointer)
        if options.dry_run:
            rehearsal.rollback()
            defined.dry_run = True
    return defined


def define_register(database: Database, content: bytes, options: SendOptions, actor: str) -> Defined:
    """Each filled cell states one field, and the rest of an existing definition stays."""
    settings = get_settings()
    register = read_register(
        io.BytesIO(content),
        options,
        timezone=settings.timezone,
        most_bytes=settings.max_body_bytes,
        most_rows=MOST_ASSETS_AT_ONCE,
    )
    with database.transaction() as connection, connection.begin_nested() as rehearsal:
        defined = _define(connection, register, options, actor)
        defined.warnings, defined.file = [*register.warnings, *defined.warnings], register.report
        if options.dry_run:
            first = list(islice(register.documents, SAMPLE_ASSETS))
            stored = assets.get_many(connection, first)
            defined.dry_run, defined.sample = True, [{"id": id, **stored[id].stated} for id in first]
            rehearsal.rollback()
    return defined


def _define(connection: Connection, register: Register, options: SendOptions, actor: str) -> Defined:
    locks.own_plant(connection)
    parents = {each["parent"]: id for id, each in register.documents.items() if "parent" in each}
    old = assets.get_many(connection, filter(str.isprintable, {*register.documents, *parents}))
    documents = {}
    named = {each.get("type") for each in register.documents.values()}
    defaults = types.get_many(connection, [name for name in named if name and name.isprintable()])
    for id, stated in register.documents.items():
        before = old[id].stated if id in old else {}
        shared = defaults[stated["type"]].stated if stated.get("type") in defaults else {}
        known = [before, shared, old[id].defaults if id in old else {}]
        documents[id] = overlay(stated if options.exact else _as_known(stated, known), before)
    places = dict(register.places)
    for parent, child in parents.items():
        if parent not in old and parent not in documents:
            if not options.create_assets:
                raise Invalid(
                    f"{places[child]}: the parent {parent!r} is not defined. Give it a row of its own, or "
                    "set create_assets=true.",
                    pointer="create_assets",
                    missing=[parent],
                )
            documents[parent], places[parent] = {}, places[child]
    try:
        by_id, _, _ = resolving.keyed([stated | {"id": id} for id, stated in documents.items()])
        return definitions.define(connection, by_id, actor=actor, listed="")
    except (Invalid, Conflict) as problem:
        errors = [_placed(error, [places[id] for id in documents]) for error in problem.errors]
        failure = refused(errors) if errors else problem
        failure.status = problem.status
        raise failure from None


def _as_known(stated: Document, known: list[Document]) -> Document:
    """`signals.Vibration.limit` means the signal `vibration`, if the asset or its type has that one."""
    for section in stated.keys() & {"signals", "attributes"}:
        names = [name for each in known for name in each.get(section, ())]
        if isinstance(stated[section], dict):
            spelled = {key_of(name): name for name in names if name not in stated[section]}
            stated[section] = {
                name if name in names else spelled.pop(key_of(name), name): value
                for name, value in stated[section].items()
            }
    return stated


def _placed(error: FieldError, places: list[str]) -> FieldError:
    """An error about a place in a list, as one about a line of the file."""
    number, _, field = error.pointer.removeprefix("/").partition("/")
    if not number.isdigit():
        return error
    place = places[int(number)]
    line = re.findall(r"\d+", place)[0]
    where = f"{place}, `{field.replace('/', '.')}`" if field else place
    return FieldError(pointer=f"/{line}/{field}".rstrip("/"), detail=f"{where}: {error.detail.rstrip('.')}.")
