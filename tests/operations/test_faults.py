"""Real processes are killed under a bounded load on loopback."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import httpx
import psutil
import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict

from app.store.embedded.keeper import is_held
from tests.support.service import Service, listed, postmaster, running, wait_for

START = 1_700_000_000
BATCH = 40
MOST_BATCHES = 2000


def batch(signal, number):
    values = range(number * BATCH, (number + 1) * BATCH)
    return [{"asset": "press", "signal": signal, "time": START + value, "value": value} for value in values]


class Sender:
    """Posts numbered batches one after another, never twice, and notes what became of each."""

    def __init__(self, signal):
        self.signal, self.acknowledged, self.failed = signal, [], {}

    def run(self, url, stop):
        with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
            for number in range(MOST_BATCHES):
                try:
                    status = client.post("/v1/readings", json=batch(self.signal, number)).status_code
                except httpx.TransportError:
                    status = None
                if status == 200:
                    self.acknowledged.append(number)
                else:
                    self.failed[number] = status
                if stop.wait(0 if status == 200 else 0.1):
                    return


@contextmanager
def load(service, name):
    senders, stop = [Sender(f"{name} {number}") for number in range(3)], threading.Event()
    with ThreadPoolExecutor(len(senders)) as pool:
        sending = [pool.submit(sender.run, service.url, stop) for sender in senders]
        try:
            wait_for(lambda: all(len(sender.acknowledged) >= 5 for sender in senders), "the load to build up")
            yield senders
        finally:
            stop.set()
    for future in sending:
        future.result()


def stored(client, sender):
    rows = listed(client, "/v1/readings", asset="press", signal=sender.signal)
    return Counter(int(row["value"]) for row in rows)


def assert_whole(client, sender):
    """Acknowledged batches are there once. Others are all there or not at all, and can be sent again."""
    values = stored(client, sender)
    batches = Counter(value // BATCH for value in values)
    assert set(values.values()) == {1}
    assert set(batches.values()) == {BATCH}
    assert set(sender.acknowledged) <= set(batches)
    for number in list(sender.failed)[:3]:
        again = client.post("/v1/readings", json=batch(sender.signal, number)).json()
        assert (again["accepted"], again["duplicates"]) == ((0, BATCH) if number in batches else (BATCH, 0))


@pytest.mark.slow
def test_nothing_acknowledged_is_lost_when_postgres_and_then_the_service_are_killed(tmp_path):
    with running(data_dir=tmp_path) as service:
        service.client.put("/v1/assets/press", json={}).raise_for_status()
        with load(service, "postgres") as first:
            server = postmaster(tmp_path)
            for process in (server, *server.children()):
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            wait_for(lambda: any(sender.failed for sender in first), "the loss to be noticed")
            before = [len(sender.acknowledged) for sender in first]
            wait_for(
                lambda: all(
                    len(sender.acknowledged) > count + 1 for sender, count in zip(first, before, strict=True)
                ),
                "the service to recover by itself",
            )
        assert {status for sender in first for status in sender.failed.values()} == {503}

        with load(service, "service") as second:
            service.kill()
        wait_for(lambda: not is_held(tmp_path / "postgres/server.lock"), "Postgres to stop with the service")

    with running(data_dir=tmp_path) as service:
        for sender in first + second:
            assert_whole(service.client, sender)
    assert service.process.returncode == 0
    assert not is_held(tmp_path / "postgres/server.lock")


@contextmanager
def away(postgres_url, database_url):
    """The database hangs up on everybody and takes no new connection."""
    name = conninfo_to_dict(database_url)["dbname"]
    with psycopg.connect(postgres_url, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        try:
            connection.execute(
                "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity WHERE datname = %s", [name]
            )
            yield
        finally:
            connection.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


@pytest.mark.parametrize(
    "call",
    [
        "GET /readyz",
        "GET /v1/assets",
        "GET /v1/assets/press/health",
        "GET /v1/readings?format=csv",
        "POST /v1/readings",
    ],
)
def test_with_the_database_away_the_answer_is_503_until_it_is_back(client, database, postgres_url, call):
    client.put("/v1/assets/press", json={}).raise_for_status()
    body = batch("force", 0) if call.startswith("POST") else None
    with away(postgres_url, database.url):
        answer = client.request(*call.split(), json=body)
        assert (answer.status_code, answer.json()["status"]) == (503, 503)
        assert int(answer.headers["Retry-After"]) > 0
        assert client.get("/healthz").status_code == 200
    assert client.request(*call.split(), json=body).status_code == 200


def test_an_outage_between_requests_costs_none_of_them(client, database, postgres_url):
    client.get("/readyz")
    with away(postgres_url, database.url):
        pass
    assert client.get("/readyz").status_code == 200


@pytest.mark.slow
def test_a_database_that_hangs_gives_503_rather_than_no_answer(client, database):
    with psycopg.connect(database.url) as holder:
        holder.execute("LOCK TABLE api_keys")
        wait_for(lambda: client.get("/v1/access").status_code == 503, "the service to give up")
        assert client.get("/healthz").status_code == 200
    assert client.get("/v1/access").status_code == 200


def test_copies_that_start_together_on_an_empty_database_both_serve(database_url):
    with Service(database_url) as first, Service(database_url) as second:
        first.ready().client.put("/v1/assets/press", json={"name": "Press"}).raise_for_status()
        assert second.ready().client.get("/v1/assets/press").json()["name"] == "Press"


def test_more_stuck_plans_than_threads_hold_up_neither_ingest_nor_the_probes(client, service, database):
    """The plans are held at a table that they read and that ingest of readings does not."""
    client.put("/v1/assets/press", json={}).raise_for_status()
    client.put(
        "/v1/assets/gear", json={"life": {"model": "weibull", "shape": 2, "scale": 9}}
    ).raise_for_status()
    blocked = "SELECT count(*) FROM pg_locks WHERE NOT granted AND relation = 'events'::regclass"
    with ThreadPoolExecutor(50) as pool:
        with psycopg.connect(database.url) as holder:
            holder.execute("LOCK TABLE events")
            plans = [pool.submit(client.get, f"/v1/assets/gear/backtest?lives={4 + n}") for n in range(50)]
            wait_for(lambda: holder.execute(blocked).fetchone()[0] >= 2, "the plans to start")
            assert client.get("/healthz").status_code == client.get("/readyz").status_code == 200
            assert client.post("/v1/readings", json=batch("force", 0)).json()["accepted"] == BATCH
            assert holder.execute(blocked).fetchone()[0] == 2
            assert not any(plan.done() for plan in plans)
        assert all(plan.result().status_code in (200, 409) for plan in plans)
