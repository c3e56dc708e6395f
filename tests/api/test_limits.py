import asyncio
import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from starlette.exceptions import HTTPException

from app.api.guards.bodies import nesting
from app.api.guards.traffic import Lane
from tests.support.service import running, wait_for

JSON = {"Content-Type": "application/json"}
GZIP = JSON | {"Content-Encoding": "gzip"}
LIMIT = 2000


@pytest.fixture(scope="module")
def strict(shared_database):
    with running(shared_database[0].url, max_body_bytes=LIMIT, max_requests_per_second=10) as service:
        yield service.client


def padded(size):
    return b"{}".ljust(size)


@pytest.mark.parametrize(
    "sent",
    [
        lambda body: {"content": body, "headers": JSON},
        lambda body: {"content": iter([body[:1500], body[1500:]]), "headers": JSON},
        lambda body: {"content": gzip.compress(body), "headers": GZIP},
        lambda body: {"content": gzip.compress(body[:1500]) + gzip.compress(body[1500:]), "headers": GZIP},
    ],
    ids=["plain", "chunked", "gzip", "gzip in two members"],
)
def test_a_body_may_reach_the_limit_but_not_pass_it(strict, sent):
    assert strict.put("/v1/assets/a", **sent(padded(LIMIT))).is_success
    refused = strict.put("/v1/assets/a", **sent(padded(LIMIT + 1)))
    assert refused.status_code == 413
    assert "2,000 bytes" in refused.json()["detail"]


def test_past_the_request_rate_comes_429_but_the_probes_still_answer(strict):
    answers = (strict.get("/v1/access") for _ in range(2000))
    refused = next(answer for answer in answers if answer.status_code != 200)
    assert (refused.status_code, refused.headers["Retry-After"]) == (429, "1")
    assert strict.get("/healthz").status_code == 200
    wait_for(lambda: strict.get("/v1/access").is_success, "the allowance to return")


@pytest.mark.parametrize(
    "body",
    [b"not gzip", gzip.compress(b"{}")[:-3], gzip.compress(b"{}") + b"more"],
    ids=["plain", "cut", "trailing"],
)
def test_broken_gzip_is_named(client, body):
    refused = client.put("/v1/assets/a", content=body, headers=GZIP)
    assert refused.status_code == 422
    assert "gzip" in refused.json()["detail"]


def test_an_unknown_encoding_is_refused(client):
    assert client.put("/v1/assets/a", content=b"{}", headers={"Content-Encoding": "br"}).status_code == 415


@pytest.mark.parametrize("call", ["PUT /v1/assets/a", "POST /v1/readings"])
def test_deep_nesting_is_refused_before_it_is_parsed(client, call):
    refused = client.request(*call.split(), content=b"[" * 100_000 + b"]" * 100_000, headers=JSON)
    assert refused.status_code == 422
    assert "32 levels" in refused.json()["detail"]


def depth(value):
    if not isinstance(value, list | dict):
        return 0
    return 1 + max(map(depth, value.values() if isinstance(value, dict) else value), default=0)


AWKWARD_TEXT = st.text('[]{}"\\é', max_size=6)


@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.recursive(
        AWKWARD_TEXT, lambda inner: st.lists(inner) | st.dictionaries(AWKWARD_TEXT, inner), max_leaves=8
    )
)
def test_nesting_is_counted_as_a_parser_would(value):
    assert nesting(json.dumps(value, ensure_ascii=False).encode()) == depth(value)


def test_a_lane_runs_a_few_lets_some_wait_and_turns_the_rest_away():
    async def scenario():
        lane, release, entered = Lane("plans", running=2, waiting=3), asyncio.Event(), []

        async def request(number):
            async with lane:
                entered.append(number)
                await release.wait()

        requests = [asyncio.create_task(request(number)) for number in range(6)]
        await asyncio.sleep(0)
        assert entered == [0, 1]
        release.set()
        *_, last = await asyncio.gather(*requests, return_exceptions=True)
        assert entered == [0, 1, 2, 3, 4]
        assert isinstance(last, HTTPException) and last.status_code == 429

    with ThreadPoolExecutor(1) as thread:  # the browser tests keep an event loop in the main thread
        thread.submit(asyncio.run, scenario()).result()
