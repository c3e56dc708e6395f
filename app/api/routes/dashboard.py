"""The dashboard's files. They hold no data: the page asks the public API like any other client."""

import hashlib
from functools import cache
from pathlib import Path

from fastapi import APIRouter, Request, Response

from app.schemas.problems import NotFound

router = APIRouter(include_in_schema=False)

FOLDER = Path(__file__).parents[2] / "web"
# Stated, because some systems' own tables call a script text/plain, and browsers then refuse the module.
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".woff2": "font/woff2",
    "": "text/plain",
}
HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; font-src 'self';"
        " connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none';"
        " require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",  # so that an upgrade never mixes old modules with new
}


@router.api_route("/", methods=["GET", "HEAD"])
def get_dashboard(request: Request) -> Response:
    """The page."""
    return get_file(request, "index.html")


@router.api_route("/favicon.ico", methods=["GET", "HEAD"])
def get_icon(request: Request) -> Response:
    """The icon, where browsers look for it unasked."""
    return get_file(request, "icon.svg")


@router.api_route("/static/{name:path}", methods=["GET", "HEAD"])
def get_file(request: Request, name: str) -> Response:
    """One of the listed files. No path is ever built from the request."""
    path = _files().get(name)
    if path is None:
        raise NotFound("The dashboard has no such file. Reload its page at `/`.")
    body = path.read_bytes()
    tag = f'"{hashlib.sha256(body).hexdigest()[:32]}"'
    if tag in request.headers.get("if-none-match", ""):
        return Response(status_code=304, headers=HEADERS | {"ETag": tag})
    return Response(body, media_type=MEDIA_TYPES[path.suffix], headers=HEADERS | {"ETag": tag})


@cache
def _files() -> dict[str, Path]:
    found = (path for path in FOLDER.rglob("[!.]*") if path.is_file() and path.suffix in MEDIA_TYPES)
    return {path.relative_to(FOLDER).as_posix(): path for path in found}
