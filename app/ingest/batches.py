"""A request's body, in whichever format, as one batch of rows."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from pydantic import ValidationError

from app.ingest import json_rows, kepware
from app.ingest.rows import Rejection, first_reason
from app.ingest.tables.file import TableFile
from app.ingest.tables.revisions import Lookup
from app.schemas.problems import Invalid
from app.schemas.records.files import (
    Address,
    AssetFacts,
    FilePart,
    FileReport,
    Records,
    SendOptions,
    TooLarge,
)
from app.settings import get_settings

_STARTS_AS_JSON = re.compile(r'\s*(\[\s*([\[\]{"\d]|$)|\{\s*["}])')


@dataclass
class Batch:
    """Rows, and what their file said besides."""

    rows: Sequence[Any]
    assets: dict[str, AssetFacts] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    report: FileReport | None = None
    is_part: bool = False
    """Whether the sender has further parts of the same file."""
    assumes_tags: bool = False
    revised: bool = False
    """Whether times were read in a way that must hold for the rest of its signals' feed."""
    asks: list[Address] = field(default_factory=list)


def parse(body: bytes, content_type: str, records: Records, options: SendOptions, lookup: Lookup) -> Batch:
    """Tell the format from the bytes, since curl, browsers and gateways all label bodies wrongly."""
    check_body(body, content_type, records)
    options.check_creation()
    if is_json(body[:2000], content_type):
        return _from_json(json_rows.decode(body), records, options)
    settings = get_settings()
    file = TableFile(
        io.BytesIO(body),
        records,
        with_charset(options, content_type),
        timezone=settings.timezone,
        most_bytes=settings.max_body_bytes,
        most_rows=settings.max_rows,
        lookup=lookup,
    )
    rows = list(chain.from_iterable(file.read()))
    return Batch(
        rows, file.assets, file.warnings, file.report(), assumes_tags=file.assumes_tags, revised=file.revised
    )


def check_body(body: bytes, content_type: str, records: str) -> None:
    """Refuse a form, and a body with nothing in it."""
    if content_type.lower().startswith("multipart/"):
        raise Invalid(
            "Send the file as the body itself (curl --data-binary @FILE), not as a form.", pointer=""
        )
    if not body.strip():
        raise Invalid(f"The body is empty. Send {records} as a JSON list, CSV or xlsx.", pointer="")


def is_json(start: bytes, content_type: str = "") -> bool:
    """Whether a body that starts so is JSON. A title in brackets, such as [Export], is not."""
    text = start.replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").decode("latin-1")
    if "csv" in content_type.lower():
        return re.match(r'\s*\[\s*\{\s*"', text) is not None
    return _STARTS_AS_JSON.match(text) is not None or "json" in content_type.lower()


def at_most(rows: Iterable[Any]) -> list[Any]:
    """The rows, unless they are more than one request may hold."""
    most = get_settings().max_rows
    taken = list(islice(rows, most + 1))
    if len(taken) > most:
        raise TooLarge(f"A request may hold {most:,} rows. Split it.")
    return taken


def with_charset(options: SendOptions, content_type: str) -> SendOptions:
    """A declared charset counts, except UTF-8, which clients declare without looking."""
    declared = re.search(r'charset="?([\w-]+)', content_type, re.IGNORECASE)
    if options.encoding or not declared:
        return options
    try:
        encoding = SendOptions(encoding=declared[1]).encoding
    except ValidationError:
        return options
    return options if encoding in ("utf-8", "ascii") else options.model_copy(update={"encoding": encoding})


def _from_json(document: Any, records: Records, options: SendOptions) -> Batch:
    if unusable := options.for_tables():
        raise Invalid(
            f"`{unusable[0]}` is for CSV and xlsx; JSON rows name their own fields.", pointer=unusable[0]
        )
    if records == "readings" and kepware.is_kepware(document):
        return Batch(at_most(kepware.readings(document)))
    make_rows = json_rows.reading_rows if records == "readings" else json_rows.event_rows
    if not (isinstance(document, dict) and "lines" in document):
        return Batch(make_rows(at_most(document) if isinstance(document, list) else document))
    try:
        part = FilePart.model_validate(document)
    except ValidationError as error:
        raise Invalid(f"This is not a part of a file: {first_reason(error)}.", pointer="") from None
    at_most(chain(part.rows, part.unread))
    numbered = zip(part.lines, make_rows(part.rows), strict=True)
    rows = [tuple.__new__(type(row), (line, *row[1:])) for line, row in numbered]
    rows += [Rejection(each.row, each.reason, each.text, each.asset) for each in part.unread]
    return Batch(rows, part.assets, is_part=True, revised=part.revised, asks=part.asks)
