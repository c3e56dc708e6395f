"""The fleet at two sizes: reassessing every asset, one page of the ranking, and how soon new data shows.

    python -m benchmarks.fleet [--assets 10000]

The simulated plant has lines of 100 under one root. Half of its assets are pumps whose wear is learned, and
half are motors whose life is learned, so each of the two types grows with the plant.
"""

import argparse
import time

import numpy as np

from app.answers.fleet import refresh
from app.store.database import Database
from benchmarks.polling import seconds
from tests.support.service import new_database, postgres, running, wait_for

DAY = 86_400
LINE = 100
COSTS = {"preventive": 1, "corrective": 6, "lead_time": 48}


def build_plant(client, size):
    """Define and feed this many assets in all."""
    random, now = np.random.default_rng(0), int(time.time())
    assets, readings, events = [{"id": "plant"}], [], []
    for number in range(size - 1):
        line = f"line-{number // LINE}"
        common = {"parent": line, "costs": COSTS}
        if number % LINE == 0:
            assets.append({"id": line, "parent": "plant"})
        elif number % 2:
            id = f"pump-{number}"
            assets.append({"id": id, "type": "pump", "signals": {"gap": {"limit": 4.5}}, **common})
            levels = np.cumsum(random.gamma(2, 0.05 * random.lognormal(0, 0.3), 20)) + random.normal(
                0, 0.02, 20
            )
            readings += [
                {"asset": id, "signal": "gap", "time": now - (20 - day) * DAY, "value": level}
                for day, level in enumerate(levels.tolist())
            ]
        else:
            id = f"motor-{number}"
            failures = now - DAY * np.cumsum([random.uniform(1, 200), *(400 * random.weibull(2.5, 2) + 1)])
            assets.append({"id": id, "type": "motor", "installed_at": int(failures[-1]), **common})
            events += [{"asset": id, "kind": "failure", "time": int(moment)} for moment in failures[:-1]]
    for path, rows in (("assets", assets), ("readings", readings), ("events", events)):
        for start in range(0, len(rows), 5000):
            client.post(f"/v1/{path}", json=rows[start : start + 5000]).raise_for_status()


def measure(server, size):
    """Seconds to assess everything with one thread; and the median for a page of 100."""
    with new_database(server) as url, running(url) as service:
        build_plant(service.client, size)
        database = Database(url)
        with database.transaction() as connection:
            connection.exec_driver_sql("ANALYZE")
        started = time.perf_counter()
        refresh.note_changes(database)
        while refresh.run_round(database):
            pass
        assessing = time.perf_counter() - started
        database.close()
        summary = service.client.get("/v1/fleet/summary").json()
        assert (summary["assets"], summary["unknown"]) == (size, 0), summary
        return assessing, np.median([seconds(service.client, "/v1/fleet?limit=100") for _ in range(100)])


def delay(server):
    """Seconds from posting a failure to seeing its alert, on an idle service with 200 assets."""
    with new_database(server) as url, running(url, worker=True) as service:
        client, delays = service.client, []
        build_plant(client, 200)
        for id in (f"motor-{number}" for number in range(2, 22, 2)):
            wait_for(lambda: not client.get("/v1/fleet/summary").json()["pending"], "an idle service")
            started = time.perf_counter()
            client.post(
                "/v1/events", json=[{"asset": id, "kind": "failure", "open": True, "time": time.time()}]
            )
            wait_for(lambda id=id: '"failed"' in client.get(f"/v1/alerts?asset={id}").text, "the alert")
            delays.append(time.perf_counter() - started)
        return np.median(delays), max(delays)


def main():
    """Print every row."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--assets", type=int, default=10_000, help="the larger fleet")
    size = parser.parse_args().assets
    with postgres() as server:
        (base, base_page), (ours, page) = measure(server, size // 10), measure(server, size)
        sizes = f"{size:,} assets against {size // 10:,}"
        print(f"Reassessing {sizes}: {ours:.1f} s against {base:.1f} s = {ours / base:.1f}× (target ≤ 11)")
        print(
            f"A page of /v1/fleet, {sizes}: {1000 * page:.1f} ms against {1000 * base_page:.1f} ms "
            f"= {page / base_page:.2f}× (target ≤ 2)"
        )
        print(
            "From new data to its alert: median {:.1f} s, longest {:.1f} s (target ≤ 5)".format(
                *delay(server)
            )
        )


if __name__ == "__main__":
    main()
