"""How commands talk to a running service."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any, TypeVar

import httpx
import typer

from app.schemas.problems import Problem

Result = TypeVar("Result")
Url = Annotated[
    str,
    typer.Option(
        envvar="WEARCAST_URL", help="The service's address. Its key is taken from WEARCAST_API_KEY."
    ),
]
Retries = Annotated[int, typer.Option(min=0, max=1000, help="How often to try again if the service is away.")]
DEFAULT_URL = "http://127.0.0.1:8000"
DEFAULT_RETRIES = 8
_PASSING = (429, 502, 503, 504)
_LONGEST_WAIT = 30.0


class Refused(Problem):
    """The service answered with an error."""

    def __init__(self, response: httpx.Response) -> None:
        try:
            self.document = dict(response.json())
        except (ValueError, TypeError):
            self.document = {}
        detail = self.document.get("detail") or f"{response.url} answered {response.status_code}."
        advice = " Put a key in WEARCAST_API_KEY." if response.status_code == 401 else ""
        super().__init__(f"{detail}{advice}")
        self.status = response.status_code


class Client:
    """Calls that are tried again when that may help. Every one that we make is safe to repeat."""

    def __init__(self, http: httpx.Client, retries: int) -> None:
        self.http = http
        self._retries = retries
        self._reached = False

    def call(self, method: str, path: str, **arguments: Any) -> Any:
        """The JSON of a successful answer."""
        response = self.patiently(lambda: checked(self.http.request(method, path, **arguments)))
        try:
            return response.json()
        except ValueError:
            raise Problem(f"{self.http.base_url} is not a Wearcast service. Check --url.") from None

    def pages(self, path: str, limit: int) -> Iterator[dict[str, Any]]:
        """Every item of a paged list."""
        query: dict[str, Any] = {"limit": limit}
        while True:
            page = self.call("GET", path, params=query)
            yield from page["items"]
            if page["next"] is None:
                return
            query["after"] = page["next"]

    def patiently(self, attempt: Callable[[], Result]) -> Result:
        """Wait out a busy or restarting service; but one that was never there is likelier a wrong address."""
        tries = 0
        while True:
            try:
                result = attempt()
            except Refused as refusal:
                if refusal.status not in _PASSING or tries >= self._retries:
                    raise
            except httpx.TransportError as error:
                if tries >= (self._retries if self._reached else min(self._retries, 1)):
                    raise Problem(
                        f"No answer from {self.http.base_url} ({error}). Start the service with `wearcast "
                        "serve`, or give its address with --url. It is safe to run this again."
                    ) from None
            else:
                self._reached = True
                return result
            time.sleep(min(0.5 * 2**tries, _LONGEST_WAIT))
            tries += 1


def checked(response: httpx.Response) -> httpx.Response:
    """The response, unless it is an error."""
    if not response.is_success:
        response.read()
        raise Refused(response)
    return response


@contextmanager
def connect(url: str, retries: int) -> Iterator[Client]:
    """A client with the key from the environment, where no process list shows it."""
    key = os.environ.get("WEARCAST_API_KEY", "").strip()
    if not (key.isascii() and key.isprintable()):
        raise Problem("WEARCAST_API_KEY is not a key that `wearcast keys create` printed.")
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except httpx.InvalidURL as error:
        raise Problem(f"--url is not an address: {error}") from None
    headers = {"Authorization": f"Bearer {key}"} if key else {}
    # A plant's proxy cannot reach this machine's loopback.
    local = address.host in ("127.0.0.1", "localhost", "::1")
    timeout = httpx.Timeout(300, connect=10)
    with httpx.Client(base_url=address, headers=headers, timeout=timeout, trust_env=not local) as http:
        yield Client(http, retries)
