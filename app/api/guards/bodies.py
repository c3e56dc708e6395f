"""A request's body: bounded in size and nesting, and with gzip undone, before any route reads it."""

import asyncio
import gzip
import io
import re
import zlib
from collections.abc import Callable
from typing import Any

from fastapi import Request
from pydantic import TypeAdapter, ValidationError, WrapValidator
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import Message, Receive

from app.api.guards import json_shape
from app.schemas.problems import MOST_ERRORS, Invalid, body_errors, refusal
from app.settings import Settings

LARGE = 2**18
"""From this size on, parsing a body would hold up the event loop noticeably."""
_QUICK_BYTES = 2**20  # a body up to this size is checked sooner than a thread could be handed it
_STARTS_AS_JSON = re.compile(rb"(\xef\xbb\xbf|\0*\xfe\xff|\xff\xfe)?[\s\0]*+[\[{]")
_UNLABELLED = ("", "application/x-www-form-urlencoded")  # what curl and urllib send unless told


async def read(request: Request, limit: int) -> bytes:
    """The body as it was sent. Raises 413 as soon as it is known to pass the limit."""
    stated = request.headers.get("content-length")
    if stated is None and "transfer-encoding" not in request.headers:
        return b""
    if stated is not None and int(stated) > limit:
        raise _too_large(limit)
    chunks, size = [], 0
    async for chunk in request.stream():
        size += len(chunk)
        if size > limit:
            raise _too_large(limit)
        chunks.append(chunk)
    return b"".join(chunks)


async def decoded(request: Request, sent: bytes, settings: Settings) -> bytes:
    """The plain body. The request's headers are changed to match."""
    if not sent:
        return sent
    headers = MutableHeaders(scope=request.scope)
    if len(sent) > _QUICK_BYTES or "content-encoding" in headers:
        return await asyncio.to_thread(_decode, sent, headers, settings)
    return _decode(sent, headers, settings)


def channel(body: bytes, afterwards: Receive) -> Receive:
    """Gives a route the body that has been read already."""
    unread = [{"type": "http.request", "body": body, "more_body": False}]

    async def receive() -> Message:
        return unread.pop() if unread else await afterwards()

    return receive


def _briefly(body: Any, validate: Callable[[Any], Any]) -> Any:
    """FastAPI would spell out each of a million errors."""
    try:
        return validate(body)
    except ValidationError as error:
        if error.error_count() <= MOST_ERRORS:
            raise
        raise refusal(body_errors(error, body)) from None


BULKY = WrapValidator(_briefly)
"""Marks the body of a route that expects large ones, which are then checked only once."""


async def refuse_briefly(request: Request) -> None:
    """On any other route, check a large body before FastAPI does, for the same reason."""
    if int(request.headers.get("content-length", 0)) <= LARGE or "json" not in request.headers.get(
        "content-type", ""
    ):
        return
    field = getattr(request.scope["route"], "body_field", None)
    if field and BULKY not in field.field_info.metadata:
        body = await request.json()
        try:
            TypeAdapter(field.field_info.rebuild_annotation()).validate_python(body)
        except ValidationError as error:
            raise refusal(body_errors(error, body)) from None


def _decode(body: bytes, headers: MutableHeaders, settings: Settings) -> bytes:
    encoding = headers.get("content-encoding", "identity").strip().lower()
    if encoding in ("gzip", "x-gzip"):
        body = _gunzip(body, settings.max_body_bytes)
    elif encoding not in ("identity", ""):
        raise HTTPException(415, "Send the body as it is, or with `Content-Encoding: gzip`.")
    del headers["content-encoding"]
    del headers["transfer-encoding"]
    headers["content-length"] = str(len(body))

    media_type = headers.get("content-type", "").partition(";")[0].strip().lower()
    if _STARTS_AS_JSON.match(body) or media_type.endswith("json"):
        json_shape.check(body, most_depth=settings.max_nesting, most_rows=settings.max_rows)
        if media_type in _UNLABELLED:
            headers["content-type"] = "application/json"
    return body


def _gunzip(packed: bytes, limit: int) -> bytes:
    try:
        body = gzip.GzipFile(fileobj=io.BytesIO(packed)).read(limit + 1)
    except (OSError, EOFError, zlib.error):
        raise Invalid(
            "The body is labelled `Content-Encoding: gzip`, but is not whole, valid gzip."
        ) from None
    if len(body) > limit:
        raise _too_large(limit)
    return body


def _too_large(limit: int) -> HTTPException:
    return HTTPException(
        413,
        f"A body may hold {limit:,} bytes, counted after gzip is undone. "
        "Split it, or let `wearcast import` send the file in parts.",
    )
