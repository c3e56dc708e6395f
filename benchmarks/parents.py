"""`/health` on parents of very many parts, whose lives are stated and whose ages are simulated.

    python -m benchmarks.parents [--parts 10000]

Each request takes turns with its baseline, and each figure is a median.
"""

import argparse
import time

import numpy as np

from app.answers.fleet import refresh
from app.store.database import Database
from benchmarks.polling import seconds
from tests.support.service import new_database, postgres, running

DAY = 86_400
PART = {
    "life": {"model": "weibull", "shape": 2.5, "scale": 20_000},
    "costs": {"preventive": 1, "corrective": 6, "lead_time": 48},
}


def define_parent(client, id, size, **definition):
    """A parent with so many children. Gives the path of its health."""
    ages, now = np.random.default_rng(size).uniform(0, 100 * DAY, size), time.time()
    parts = [
        {"id": f"{id}-{number}", "parent": id, "installed_at": int(now - age), **PART}
        for number, age in enumerate(ages)
    ]
    client.post("/v1/assets", json=[{"id": id, **definition}, *parts]).raise_for_status()
    return f"/v1/assets/{id}/health"


def assessed(server, size):
    """Seconds for a page of the fleet, and for the health of a parent that the worker has assessed."""
    with new_database(server) as url, running(url) as service:
        health, database = define_parent(service.client, "plant", size), Database(url)
        refresh.note_changes(database)
        while refresh.run_round(database):
            pass
        with database.transaction() as connection:
            connection.exec_driver_sql("ANALYZE")
        database.close()
        paths = ("/v1/fleet?limit=100", health)
        taken = np.array([[seconds(service.client, path) for path in paths] for _ in range(100)])
        assert service.client.get(health).json()["complete"]
        return *np.median(taken, axis=0), taken[:, 1].max()


def redundant(server):
    """Seconds for the first health of a parent that needs half of 200 children, and of 2,000."""
    with new_database(server) as url, running(url) as service:

        def first(id, size):
            return seconds(service.client, define_parent(service.client, id, size, needs=size // 2))

        first("warming-up", 10)
        return np.median([[first(f"{id}{size}", size) for size in (200, 2000)] for id in "abc"], axis=0)


def main():
    """Print both rows."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--parts", type=int, default=10_000, help="of the assessed parent")
    size = parser.parse_args().parts
    with postgres() as server:
        page, health, longest = (1000 * each for each in assessed(server, size))
        print(
            f"/health on a parent of {size:,} assessed parts: {health:.1f} ms, longest {longest:.0f} ms, "
            f"against {page:.1f} ms for a page of /v1/fleet = {health / page:.1f}×",
            flush=True,
        )
        few, many = redundant(server)
        print(f"k of n, 2,000 children against 200: {many:.1f} s against {few:.2f} s = {many / few:.1f}×")


if __name__ == "__main__":
    main()
