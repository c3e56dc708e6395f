"""Readings over HTTP from two clients, beside raw COPY from one client into a plain keyed table.

    python -m benchmarks.ingest [--rows 2] [--batches 100] [--rounds 3] [--source FOLDER]

Both sides get the same simulated readings, encoded beforehand, and commit every 5,000. The baseline is
binary COPY, the fastest that Postgres offers. The two take turns, and each figure is the median round. Where
the worker runs, it reassesses the assets without a pause while the clients send, and is gone during COPY.
The columns Service and Postgres give their processor time, as a multiple of what Postgres takes for COPY.
"""

import argparse
import json
import os
import statistics
import struct
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from datetime import UTC, datetime
from functools import partial
from typing import NamedTuple

import httpx
import numpy as np
import psutil
import psycopg

from tests.support.service import ROOT, Process, new_database, postgres, running, wait_for

BATCH = 5000
CLIENTS = 2
SIGNALS_PER_ASSET = 10
START = 1_767_225_600  # 2026-01-01
POSTGRES_EPOCH = 946_684_800
LINES = {
    "line protocol": "plant,asset={0} {1}={3} {2}",
    "line protocol by tag": r'opcua,id=ns\=3;s\={0}.{1} {1}={3},Quality="OK (0x0)" {2}',
}


class Load(NamedTuple):
    """A format, and how many signals share each batch."""

    format: str
    signals: int
    resent: bool = False
    shared: bool = False
    """Whether both clients write to the same signals, rather than each to its own."""
    worker: bool = False

    def __str__(self):
        remark = ", resent" * self.resent + ", both clients on the same signals" * self.shared
        remark += ", worker running" * self.worker
        return f"{self.format}, {self.signals:,} × {BATCH // self.signals:,}{remark}"


LOADS = [
    Load("line protocol", 5000, worker=True),
    Load("JSON", 100),
    Load("line protocol", 5000),
    Load("line protocol by tag", 5000),
    Load("line protocol", 100),
    Load("JSON", 100, resent=True),
    Load("JSON", 100, shared=True),
    Load("JSON", 1),
    Load("JSON", 5000),
    Load("CSV", 100),
]


def simulate(load, batches):
    """Batches of (signal number, epoch second, value), one reading a second on each signal."""
    generator = np.random.default_rng(0)
    times = BATCH // load.signals
    for number in range(batches):
        turn, client = (number, 0) if load.shared else divmod(number, CLIENTS)
        values = iter(generator.normal(50, 5, BATCH).round(4).tolist())
        yield [
            (client * load.signals + signal, START + turn * times + second, next(values))
            for second in range(times)
            for signal in range(load.signals)
        ]


def as_request(format, batch):
    """The path, content type and body that carry a batch."""
    named = [
        (f"m{signal // SIGNALS_PER_ASSET}", f"s{signal % SIGNALS_PER_ASSET}", *rest)
        for signal, *rest in batch
    ]
    if format in LINES:
        lines = (LINES[format].format(*row) for row in named)
        return "/api/v2/write?precision=s", "text/plain", "\n".join(lines).encode()
    spelt = {second: datetime.fromtimestamp(second, UTC).isoformat() for second in {row[2] for row in named}}
    if format == "CSV":
        lines = (f"{asset},{signal},{spelt[second]},{value}" for asset, signal, second, value in named)
        return "/v1/readings", "text/csv", "\n".join(["asset,signal,time,value", *lines]).encode()
    rows = [{"asset": a, "signal": s, "time": spelt[second], "value": value} for a, s, second, value in named]
    return "/v1/readings", "application/json", json.dumps(rows).encode()


def as_copy(batch):
    """A batch in the binary COPY format."""
    row = struct.Struct(">hiiiqid")
    rows = (
        row.pack(3, 4, signal, 8, (second - POSTGRES_EPOCH) * 10**6, 8, value)
        for signal, second, value in batch
    )
    return b"PGCOPY\n\xff\r\n\x00" + bytes(8) + b"".join(rows) + b"\xff\xff"


def copy_seconds(connection, bodies):
    """How long one client takes to COPY the batches into a new table."""
    connection.execute(
        "CREATE TABLE plain (signal int, time timestamptz, value float8, PRIMARY KEY (signal, time))"
    )
    began = time.perf_counter()
    for body in bodies:
        with connection.cursor().copy("COPY plain FROM STDIN (FORMAT BINARY)") as copy:
            copy.write(body)
    took = time.perf_counter() - began
    connection.execute("DROP TABLE plain")
    return took


def http_seconds(url, requests):
    """How long the clients take to post the batches, each waiting for every answer."""

    def post(client, share):
        for path, kind, body in share:
            client.post(path, content=body, headers={"Content-Type": kind}).raise_for_status()

    clients = [httpx.Client(base_url=url, timeout=600, trust_env=False) for _ in range(CLIENTS)]
    began = time.perf_counter()
    with ThreadPoolExecutor(CLIENTS) as pool:
        list(pool.map(post, clients, [requests[number::CLIENTS] for number in range(CLIENTS)]))
    took = time.perf_counter() - began
    for client in clients:
        client.close()
    return took


def bytes_per_reading(connection):
    """The size of the readings, their index and their roll-ups, over their count."""
    return connection.execute(
        """SELECT (sum(pg_total_relation_size(relid)) + pg_total_relation_size('rollups'))
            / (SELECT count(*) FROM readings) FROM pg_partition_tree('readings')"""
    ).fetchone()[0]


def processor_seconds(service, connection):
    """So far, of the service and of Postgres. The latter is known only for the embedded one."""
    postgres = np.nan
    if not os.environ.get("WEARCAST_TEST_DATABASE_URL"):
        postmaster = psutil.Process(connection.info.backend_pid).parent()
        postgres = sum(postmaster.cpu_times()[:4])
        for process in postmaster.children():
            with suppress(psutil.NoSuchProcess):
                postgres += sum(process.cpu_times()[:2])
    return np.array([service.cpu_seconds(), postgres])


def start_afresh(service, connection, load):
    """Empty the database, and define the assets."""
    connection.execute(
        "TRUNCATE assets, definitions, readings, rollups, signals, changed_assets, audit_log CASCADE"
    )
    names = [f"s{number}" for number in range(SIGNALS_PER_ASSET) if load.format.endswith("by tag")]
    assets = [
        {"id": id, "signals": {name: {"tags": [f"ns=3;s={id}.{name}"]} for name in names}}
        for id in (f"m{number}" for number in range(CLIENTS * BATCH // SIGNALS_PER_ASSET))
    ]
    service.client.post("/v1/assets", json=assets).raise_for_status()


@contextmanager
def busy_worker(connection, url, source):
    """A worker that has begun to assess the assets, and is still there when the block ends."""
    with Process("worker", database_url=url, cwd=source) as worker:
        begun = "SELECT count(assessed_at) FROM asset_states"
        wait_for(lambda: connection.execute(begun).fetchone()[0], "the worker")
        yield
        assert worker.process.poll() is None, worker.log()


def measure(service, connection, load, batches, rounds, source):
    """One row of the table."""
    simulated = list(simulate(load, batches))
    bodies, requests = (
        [as_copy(batch) for batch in simulated],
        [as_request(load.format, b) for b in simulated],
    )
    copies, posts, work = [], [], []
    used = partial(processor_seconds, service, connection)
    for _ in range(rounds):
        start_afresh(service, connection, load)
        if load.resent:
            http_seconds(service.url, requests)
        before = used()
        copies.append(copy_seconds(connection, bodies))
        by_copy = (used() - before)[1]
        with busy_worker(connection, service.database_url, source) if load.worker else nullcontext():
            before = used()
            posts.append(http_seconds(service.url, requests))
            work.append((used() - before) / by_copy)
        stored, parked = connection.execute(
            "SELECT count(*), (SELECT count(parked_as) FROM signals) FROM readings"
        ).fetchone()
        assert (stored, parked) == (batches * BATCH, 0), f"{stored} readings, {parked} parked signals"
    rate, baseline = (batches * BATCH / statistics.median(seconds) for seconds in (posts, copies))
    ours, theirs = np.median(work, axis=0)
    rates = f"{rate:,.0f} | {baseline:,.0f} | {rate / baseline:.2f}"
    return f"| {load} | {rates} | {ours:.1f}× | {theirs:.1f}× | {bytes_per_reading(connection):.0f} |"


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--batches", type=int, default=100, help="batches in each round")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--rows", type=int, default=len(LOADS), help="how many rows of the table")
    parser.add_argument("--source", default=ROOT, help="another version's folder, to run the service from")
    options = parser.parse_args(arguments)
    with (
        postgres() as server,
        new_database(server) as url,
        running(url, cwd=options.source) as service,
        psycopg.connect(url, autocommit=True) as connection,
    ):
        print(f"{options.batches * BATCH:,} readings a round.\n")
        print("| Batch | Readings a second | Raw COPY | Ratio | Service | Postgres | Bytes a reading |")
        print("|---" * 7 + "|")
        for load in LOADS[: options.rows]:
            row = measure(service, connection, load, options.batches, options.rounds, options.source)
            print(row, flush=True)


if __name__ == "__main__":
    main()
