"""What every request passes before it reaches a route: who may ask it, and how much it may ask."""

from fastapi import Request
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.guards import access, bodies
from app.api.guards.keyring import Keyring
from app.api.guards.traffic import Lanes, RateLimit
from app.api.problems import response_for
from app.schemas.problems import Invalid
from app.settings import Settings


class Guards:
    """Plain ASGI middleware, since it runs on every poll."""

    def __init__(self, app: ASGIApp, keyring: Keyring, settings: Settings) -> None:
        self.app, self.keyring, self.settings = app, keyring, settings
        self.rate = RateLimit(settings.max_requests_per_second)
        self.lanes = Lanes(settings.heavy_requests)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        try:
            await self._guard(Request(scope, receive), send)
        except ClientDisconnect:
            return
        except Exception as error:
            response = response_for(error)
            if response is None:
                raise
            await response(scope, receive, send)

    async def _guard(self, request: Request, send: Send) -> None:
        scope = request.scope
        caller = request.state.caller = await access.admit(request, self.keyring)
        if caller is None:
            await self.app(scope, request.receive, send)
            return
        self.rate.count(caller.name)
        _refuse_slash_in_id(scope)
        sent = await bodies.read(request, self.settings.max_body_bytes)
        # A slow upload holds no place in a lane, and a waiting body is not yet expanded.
        async with (lane := self.lanes.lane_for(request.method, scope["path"])):
            if lane is self.lanes.heavy and await request.is_disconnected():
                return  # the caller gave up while it waited
            receive = await bodies.decoded(request, sent, self.settings)
            await self.app(scope, receive, send)


def _refuse_slash_in_id(scope: Scope) -> None:
    """Routing sees an encoded slash as a real one, and would act on another asset or route."""
    if scope["path"].startswith("/v1/assets/") and b"%2f" in scope["raw_path"].lower():
        raise Invalid("An asset id cannot contain '/'.", pointer="id")
