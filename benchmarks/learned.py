"""What learned models cost, beside an earlier commit: assessing a fleet, and a wear type's first backtest.

    python -m benchmarks.learned [--assets 1000] [--against COMMIT]

Both versions run as real processes on the same simulated data, and each figure is their CPU time.
"""

import argparse
import subprocess
import time
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.fleet import build_plant
from tests.support import wear
from tests.support.plant import hour, ok
from tests.support.service import ROOT, Process, Service, new_database, postgres

FIRST_RELEASE = "e01d080"


@contextmanager
def source_of(commit):
    """A folder that holds the project as it was."""
    with TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        yield folder


def assessing(url, service, size, source):
    """A worker's milliseconds for each asset, from its first results, so that start-up is left out."""
    build_plant(service.client, size)
    marks = []
    with Process("worker", database_url=url, cwd=source) as worker:
        while not marks or marks[-1][0]:
            time.sleep(0.5)
            assert worker.process.poll() is None, worker.log()
            if (left := ok(service.client.get("/v1/fleet/summary"))["unknown"]) < size:
                marks.append((left, worker.cpu_seconds()))
    return 1000 * (marks[-1][1] - marks[0][1]) / marks[0][0]


def backtest(service):
    """Seconds for 100 units that went into service one after another, and how many forecasts it made."""
    random, costs = np.random.default_rng(0), {"preventive": 1, "corrective": 6, "lead_time": 48}
    for number in range(100):
        ages, values, _ = wear.life("noisy_wiener", random)
        start, ages = 100 * number - 12_000, wear.HOURS * ages
        unit, ended = {f"unit-{number}": (start, ages, values)}, hour(start + ages[-1])
        wear.load(service.client, unit, {"limit": 1}, type="worn", costs=costs, retired_at=ended)
    before = service.cpu_seconds()
    answer = ok(service.client.get("/v1/assets/unit-0/backtest", params={"as_of": hour(0)}, timeout=None))
    return service.cpu_seconds() - before, len(answer["forecasts"])


def main():
    """Print both rows."""
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--assets", type=int, default=1000)
    parser.add_argument("--against", default=FIRST_RELEASE, metavar="COMMIT")
    options, figures = parser.parse_args(), []
    with postgres() as server, source_of(options.against) as earlier:
        for source in (ROOT, earlier):
            with new_database(server) as url, Service(url, cwd=source) as service:
                each = assessing(url, service.ready(), options.assets, source)
                figures.append((each, *backtest(service)))
    (each, seconds, forecasts), (each_before, seconds_before, forecasts_before) = figures
    print(
        f"Assessing {options.assets:,} assets: {each:.0f} ms each against {each_before:.0f} ms "
        f"= {each_before / each:.1f}× as fast"
    )
    print(
        f"A first backtest: {seconds:.1f} s for {forecasts} forecasts against {seconds_before:.1f} s "
        f"for {forecasts_before} = {seconds_before / seconds:.1f}× as fast"
    )


if __name__ == "__main__":
    main()
