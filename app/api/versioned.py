"""ETags and preconditions, for whatever has a version: assets and types."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Header, Response
from fastapi.responses import JSONResponse

from app.api import warning_header
from app.schemas.problems import Problem

IfMatch = Annotated[str | None, Header(description="Go ahead only if it still has this ETag.")]
IfNoneMatch = Annotated[str | None, Header(description="An ETag that you hold, or `*` for any.")]
UNCHANGED: dict[int | str, dict[str, Any]] = {
    304: {"description": "The ETag in `If-None-Match` is still current."}
}
WARNED: dict[int | str, dict[str, Any]] = {200: {"headers": warning_header.DESCRIBED}}


class Outdated(Problem):
    """It is not as the caller believes."""

    status = 412


def require(name: str, version: int | None, if_match: str | None, if_none_match: str | None) -> None:
    """Check the preconditions against the version, which is None for what does not exist."""
    if if_match is not None and not _names(if_match, version):
        state = f'has changed: its ETag is now "{version}"' if version else "does not exist"
        raise Outdated(f"{name!r} {state}. Fetch it again, and make your change to that.", pointer="If-Match")
    if _names(if_none_match, version):
        raise Outdated(f"{name!r} exists already. Choose another, or edit that one.", pointer="If-None-Match")


def answer(
    document: dict[str, Any],
    status: int = 200,
    if_none_match: str | None = None,
    warnings: Sequence[str] = (),
) -> Response:
    """A document with its version as the ETag; or 304, if the caller holds that version."""
    headers = {"ETag": f'"{document["version"]}"'} | warning_header.header_of(warnings)
    if _names(if_none_match, document["version"]):
        return Response(status_code=304, headers=headers)
    return JSONResponse(document, status, headers)


def _names(header: str | None, version: int | None) -> bool:
    """Whether a list of ETags includes the version's. Weak ones count, since proxies weaken them."""
    if header is None or version is None:
        return False
    return not {"*", str(version)}.isdisjoint(
        tag.strip().removeprefix("W/").strip('"') for tag in header.split(",")
    )
