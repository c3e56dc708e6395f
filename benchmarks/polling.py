"""What `/health` costs: polled with no new data, under full ingest, and after a new reading.

    python -m benchmarks.polling [--readings 1000000]

The baseline for polling is `/readyz`, which runs `SELECT 1`; the two take turns. All data is simulated.
"""

import argparse
import json
import multiprocessing
import time
from pathlib import Path

import httpx
import numpy as np

from tests.support.service import new_database, postgres, running

POLLS = 2000
BATCH = 50_000
DEFINITION = {
    "type": "pump",
    "signals": {"clearance": {"unit": "mm", "limit": 4.5}},
    "costs": {"preventive": 1200, "corrective": 9000, "lead_time": 48},
}


def seconds(client, path):
    """How long one successful GET takes."""
    started = time.perf_counter()
    client.get(path).raise_for_status()
    return time.perf_counter() - started


def send(client, times, values):
    """Post readings of the pump."""
    rows = [
        {"asset": "pump", "signal": "clearance", "time": moment, "value": value}
        for moment, value in zip(times.tolist(), values.round(5).tolist(), strict=True)
    ]
    client.post("/v1/readings", json=rows).raise_for_status()


def load_pump(client, count):
    """A pump worn to 2 mm over the last 1,000,000 seconds, with its wear model left to be learned."""
    random = np.random.default_rng(0)
    times = np.linspace(time.time() - 1e6, time.time() - 60, count).round(3)
    levels = np.cumsum(random.gamma(200 / count, 0.01, count)) + random.normal(0, 0.01, count)
    client.put("/v1/assets/pump", json=DEFINITION).raise_for_status()
    for start in range(0, count, BATCH):
        send(client, times[start : start + BATCH], levels[start : start + BATCH])
    return levels[-1]


def flood(url, name, stop):
    """Post batches of 5,000 readings of another asset, flat out, for at most two minutes."""
    deadline = time.monotonic() + 120
    rows = [
        {"asset": name, "signal": f"s{n % 50}", "time": f"@.{n // 50:02}Z", "value": 1.5} for n in range(5000)
    ]
    template = json.dumps(rows)
    with httpx.Client(
        base_url=url, timeout=60, trust_env=False, headers={"Content-Type": "application/json"}
    ) as client:
        client.put(f"/v1/assets/{name}", json={}).raise_for_status()
        second = 1_767_225_600
        while not stop.is_set() and time.monotonic() < deadline:
            second += 1
            body = template.replace("@", time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(second)))
            client.post("/v1/readings", content=body).raise_for_status()


def in_turn(client, polls):
    """The times of the baseline and of `/health`."""
    return np.array(
        [(seconds(client, "/readyz"), seconds(client, "/v1/assets/pump/health")) for _ in range(polls)]
    )


def measure_polling(server):
    """Print the two polling rows."""
    with new_database(server) as url, running(url) as service:
        load_pump(service.client, 10_000)
        in_turn(service.client, 50)
        base, ours = 1000 * np.median(in_turn(service.client, POLLS), axis=0)
        print(f"Polling /health, p50: {ours:.2f} ms against {base:.2f} ms = {ours / base:.2f}× (target ≤ 2)")
        stop = multiprocessing.Event()
        senders = [multiprocessing.Process(target=flood, args=(service.url, name, stop)) for name in "ab"]
        for sender in senders:
            sender.start()
        time.sleep(2)
        base, ours = 1000 * np.quantile(in_turn(service.client, POLLS // 4), 0.99, axis=0)
        stop.set()
        for sender in senders:
            sender.join()
            assert sender.exitcode == 0
        print(f"Polling under full ingest, p99: {ours:.0f} ms against {base:.0f} ms = {ours / base:.2f}×")


def after_a_new_reading(server, count):
    """The median time of `/health` after one more reading, and the peak memory of a fresh service."""
    with new_database(server) as url:
        with running(url) as service:
            level = load_pump(service.client, count)
        with running(url) as service:
            times = []
            for _ in range(21):
                send(service.client, np.array([time.time()]), np.array([level]))
                times.append(seconds(service.client, "/v1/assets/pump/health"))
            status = Path(f"/proc/{service.process.pid}/status").read_text()
    return np.median(times[1:]), int(status.partition("VmHWM:")[2].split()[0]) / 1024


def main():
    """Print every row."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--readings", type=int, default=1_000_000, help="the larger history")
    count = parser.parse_args().readings
    with postgres() as server:
        measure_polling(server)
        (base, base_memory), (ours, memory) = (
            after_a_new_reading(server, size) for size in (count // 10, count)
        )
    print(
        f"/health after a new reading, {count:,} stored against {count // 10:,}: "
        f"{1000 * ours:.0f} ms against {1000 * base:.0f} ms = {ours / base:.2f}×; "
        f"{memory:.0f} MB against {base_memory:.0f} MB = {memory / base_memory:.2f}× (target ≤ 1.5)"
    )


if __name__ == "__main__":
    main()
