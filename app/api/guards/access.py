"""Who is calling, and whether they may."""

import re
from base64 import b64decode
from contextlib import suppress
from functools import lru_cache
from ipaddress import IPv6Address, ip_address

from fastapi import Request
from starlette.exceptions import HTTPException

from app.api.guards.keyring import Keyring
from app.api.guards.roles import is_open, roles_for
from app.schemas.access import LOCAL, Caller, Role
from app.settings import get_settings

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9.]+))(?::\d{1,5})?")
_PROXY_HEADERS = ("forwarded", "via", "x-real-ip", "x-forwarded-host", "x-forwarded-proto")


async def admit(request: Request, keyring: Keyring) -> Caller | None:
    """The caller, or None on a route that is open to all. Raises 401 or 403."""
    method, path = request.method, request.scope["path"]
    open_to_all = is_open(method, path)
    if open_to_all and (keyring.keys_required or _foreign_part(request) is None):
        return None  # without a look at the database, so that /healthz does not depend on it
    await keyring.refresh()
    if not keyring.keys_required:
        if foreign := _foreign_part(request) or _relayed_part(request):
            raise HTTPException(
                403,
                f"This service has no API key yet, so it refuses {foreign}. "
                "Call it directly as 127.0.0.1 or localhost, or make a key with `wearcast keys create`.",
            )
        return Caller(name=LOCAL, role=Role.ADMIN, keys_required=False)
    if open_to_all:
        return None
    caller = _presented(request, keyring)
    allowed = roles_for(method, path, request.scope["query_string"])
    if caller.role not in allowed:
        needed = " or ".join(allowed)
        raise HTTPException(
            403, f"This needs a key with the role {needed}; yours has the role {caller.role}."
        )
    return caller


@lru_cache(maxsize=64)
def is_loopback(host: str) -> bool:
    """Whether a name or address can only mean this machine."""
    try:
        address = ip_address(host)
    except ValueError:
        return host == "localhost"
    return ((address.ipv4_mapped if isinstance(address, IPv6Address) else None) or address).is_loopback


def _presented(request: Request, keyring: Keyring) -> Caller:
    scheme, _, secret = request.headers.get("authorization", "").partition(" ")
    # A calendar program can send a key only as a password, and does so only when asked for one.
    basic = {"WWW-Authenticate": 'Basic realm="Wearcast"'} if request.url.path.endswith(".ics") else None
    if basic and scheme.lower() == "basic":
        with suppress(ValueError):
            scheme, secret = "bearer", b64decode(secret).decode("latin-1").partition(":")[2]
    if scheme.lower() not in ("bearer", "token"):
        raise HTTPException(401, "Send an API key, in the header `Authorization: Bearer KEY`.", basic)
    caller = keyring.caller(secret.strip().encode("latin-1"))
    if caller is None:
        raise HTTPException(
            401, "This key is unknown or revoked. An admin can run `wearcast keys create`.", basic
        )
    return caller


def _foreign_part(request: Request) -> str | None:
    """What shows that a request comes from another machine, or from another site's page in a browser."""
    if request.client is None or not is_loopback(request.client.host):
        return "a foreign address"
    host = request.headers.get("host", "").lower()
    named = _HOST.fullmatch(host)
    if named is None or not is_loopback(named[1] or named[2]):
        return "a foreign Host header"
    origin = request.headers.get("origin")
    return None if origin is None or _is_own(request, origin) else "a foreign Origin header"


def _relayed_part(request: Request) -> str | None:
    """What shows that a proxy on this machine has passed the request on, from who knows where."""
    headers = request.headers
    if request.scope["http_version"] == "1.0":
        return "HTTP/1.0, which is what a proxy such as nginx speaks"
    # The server has already put the address in X-Forwarded-For in the caller's place.
    if "x-forwarded-for" not in headers and any(name in headers for name in _PROXY_HEADERS):
        return "what has come through a proxy"
    page = "/".join(headers.get("referer", "").split("/")[:3])
    return "a call from another site's page" if page and not _is_own(request, page) else None


def _is_own(request: Request, origin: str) -> bool:
    host = request.headers.get("host", "").lower()
    return origin.lower() in (f"http://{host}", f"https://{host}", *get_settings().cors_origins)
