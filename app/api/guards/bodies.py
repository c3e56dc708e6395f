"""A request's body: bounded in size and nesting, and with gzip undone, before any route reads it."""

import asyncio
import gzip
import io
import re
import zlib

import numpy as np
from fastapi import Request
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import Message, Receive

from app.schemas.problems import Invalid
from app.settings import Settings

_QUICK_BYTES = 2**20  # a body up to this size is checked sooner than a thread could be handed it
_STARTS_AS_JSON = re.compile(rb"(\xef\xbb\xbf)?\s{0,1000}[\[{]")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{}'))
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


async def decoded(request: Request, sent: bytes, settings: Settings) -> Receive:
    """A channel that gives a route the plain body. The request's headers are changed to match."""
    body = sent
    if sent:
        headers = MutableHeaders(scope=request.scope)
        if len(sent) > _QUICK_BYTES or "content-encoding" in headers:
            body = await asyncio.to_thread(_decode, sent, headers, settings)
        else:
            body = _decode(sent, headers, settings)
    unread = [{"type": "http.request", "body": body, "more_body": False}]

    async def receive() -> Message:
        return unread.pop() if unread else await request.receive()

    return receive


def nesting(document: bytes) -> int:
    """How deep a JSON text's lists and objects go, found without parsing it."""
    if b"\\" in document:
        document = document.replace(b"\\\\", b"").replace(b'\\"', b"")
    # Dropping two adjacent quotes moves no bracket into or out of a string.
    marks = np.frombuffer(document.translate(None, _NOT_STRUCTURE).replace(b'""', b""), np.uint8)
    outside = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    opens = (outside == ord("[")) | (outside == ord("{"))
    closes = (outside == ord("]")) | (outside == ord("}"))
    return int(np.cumsum(opens.view(np.int8) - closes.view(np.int8), dtype=np.int32).max(initial=0))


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
        if nesting(body) > settings.max_nesting:
            raise Invalid(f"The body nests more than {settings.max_nesting} levels deep.", pointer="")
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
