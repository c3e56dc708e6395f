import asyncio
import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from starlette.exceptions import HTTPException

from app.api.guards import json_shape
from app.api.guards.traffic import Lane
from app.schemas.problems import Problem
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


@pytest.mark.slow
@settings(derandomize=True, max_examples=150, deadline=None)
@given(
    st.recursive(
        AWKWARD_TEXT, lambda inner: st.lists(inner) | st.dictionaries(AWKWARD_TEXT, inner), max_leaves=8
    )
)
def test_depth_and_width_are_counted_as_a_parser_would(value):
    def passes(text, most_depth, most_fields, most_rows):
        with pytest.MonkeyPatch.context() as patch:
            for name, bound in (("_PIECE", 3), ("MOST_FIELDS", most_fields), ("_ROWS_ALWAYS_ALLOWED", 0)):
                patch.setattr(json_shape, name, bound)
            patch.setattr(json_shape, "_VALUES_IN_A_ROW", 1000)
            try:
                json_shape.check(text, most_depth=most_depth, most_rows=most_rows)
            except Problem:
                return False
        return True

    value = [value, {"a": 1, "b": 2}, *range(20)]
    deep, wide, long = depth(value), longest(value, dict), longest(value, list)
    for encoding in ("utf-8", "utf-16"):
        text = json.dumps(value, ensure_ascii=False).encode(encoding)
        assert passes(text, deep, wide, long)
        bounds = [(deep - 1, wide, long), (deep, wide - 1, long), (deep, wide, long - 1)]
        assert not any(passes(text, *each) for each in bounds)


def longest(value, kind):
    inner = value.values() if isinstance(value, dict) else value if isinstance(value, list) else []
    return max([len(value) if isinstance(value, kind) else 0, *(longest(each, kind) for each in inner)])


def fields(count, start=0):
    return b"{" + b",".join(b'"f%07d":0' % number for number in range(start, start + count)) + b"}"


@pytest.mark.parametrize(
    ("path", "make", "status", "cause"),
    [
        ("readings", lambda: b"[" + b"{}," * 22_000_000 + b"{}]", 413, "1,000,000 rows"),
        ("events", lambda: b"[" + b",".join([b"[" + b"{}," * 900_000 + b"{}]"] * 20) + b"]", 413, "rows"),
        ("fits/repairs", lambda: fields(1_000_000), 422, "50,000 fields"),
        (
            "fits/repairs",
            lambda: b'{"histories":[' + b",".join([fields(20_000)] * 15) + b"]}",
            422,
            "no such field",
        ),
    ],
    ids=["empty rows", "lists of them", "unknown fields", "spread over objects"],
)
def test_a_ruinous_body_is_refused_in_a_small_multiple_of_its_size(
    client, service, path, make, status, cause
):
    def memory(kind):
        with open(f"/proc/{service.process.pid}/status") as lines:
            return next(1024 * int(line.split()[1]) for line in lines if line.startswith(kind))

    body = make()
    with open(f"/proc/{service.process.pid}/clear_refs", "w") as peak:
        peak.write("5")
    before = memory("VmRSS")
    refused = client.post(f"/v1/{path}", content=gzip.compress(body, 1), headers=GZIP)
    assert (refused.status_code, cause in refused.text) == (status, True)
    assert memory("VmHWM") - before < 3 * len(body) + 150 * 2**20


def test_a_long_header_is_refused_even_if_it_arrives_in_one_piece(client):
    assert client.get("/v1/access", headers={"X-Long": "a" * 60_000}).status_code == 200
    assert client.get("/v1/access", headers={"X-Long": "a" * 70_000}).status_code == 400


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
