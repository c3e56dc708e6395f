"""`wearcast import` of a long CSV file, beside the same with a tenth of the rows: time and peak memory.

    python -m benchmarks.importing [--rows 10000000] [--local-times]

The readings are simulated: 50 signals, each read once a second. Each size gets a new database and service.
Memory is the peak resident size of the command, and of the service without its database.
"""

import argparse
import json
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from tests.support.service import Process, new_database, postgres, running

SIGNALS = [(f"machine-{asset}", f"signal-{signal}") for asset in range(5) for signal in range(10)]
START = datetime(2025, 4, 1, tzinfo=UTC)
TARGETS = {"seconds": 12, "command": 1.2, "service": 1.2}


class Cost(NamedTuple):
    """What one import took. Memory is in MiB."""

    seconds: float
    command: float
    service: float


def write_file(path, rows, local):
    """A clean file; or, if `local`, one with semicolons, decimal commas and day-first local times."""
    generator = np.random.default_rng(0)
    spelling = str.maketrans(",.", ";,") if local else {}
    with path.open("w") as file:
        file.write("asset,signal,time,value\n".translate(spelling))
        for second in range(rows // len(SIGNALS)):
            moment = format(START + timedelta(seconds=second), "%d/%m/%Y %T" if local else "%FT%TZ")
            values = zip(SIGNALS, generator.normal(50, 5, len(SIGNALS)).tolist(), strict=True)
            lines = "".join(f"{asset},{signal},{moment},{value:.4f}\n" for (asset, signal), value in values)
            file.write(lines.translate(spelling))


def measure(server, path, rows, local):
    """Import the file into an empty service, and check that every row arrived."""
    options = ["--timezone", "Europe/Berlin", "--date-order", "dmy"] if local else []
    with new_database(server) as url, running(url) as service:
        service.client.post("/v1/assets", json=[{"id": id} for id in dict(SIGNALS)]).raise_for_status()
        started, peaks = time.perf_counter(), [0, 0]
        with Process("import", path, "--json", *options, url=service.url) as command:
            watched = [psutil.Process(each.process.pid) for each in (command, service)]
            while command.process.poll() is None:
                peaks = [max(peak, each.memory_info().rss) for peak, each in zip(peaks, watched, strict=True)]
                time.sleep(0.02)
            seconds = time.perf_counter() - started
            assert command.process.returncode == 0, command.log()
            assert json.loads(command.log())["accepted"] == rows, command.log()
    return Cost(seconds, peaks[0] / 2**20, peaks[1] / 2**20)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--rows", type=int, default=10_000_000, help="the larger size")
    parser.add_argument("--local-times", action="store_true", help="a file as a German spreadsheet saves it")
    asked = parser.parse_args()
    small = max(asked.rows // 10 // len(SIGNALS), 1) * len(SIGNALS)
    costs = []
    print("| Rows | Seconds | Rows a second | Command, MiB | Service, MiB |\n|---|---|---|---|---|")
    with postgres() as server, tempfile.TemporaryDirectory(prefix="wearcast-") as folder:
        for rows in (small, 10 * small):
            path = Path(folder, "readings.csv")
            write_file(path, rows, asked.local_times)
            cost = measure(server, path, rows, asked.local_times)
            costs.append(cost)
            figures = (
                f"{cost.seconds:.1f} | {rows / cost.seconds:,.0f} | {cost.command:.0f} | {cost.service:.0f}"
            )
            print(f"| {rows:,} | {figures} |", flush=True)
    print()
    for (name, target), before, after in zip(TARGETS.items(), *costs, strict=True):
        what = "Time" if name == "seconds" else f"Memory of the {name}"
        verdict = "met" if after <= target * before else "MISSED"
        print(f"{what}: {after / before:.2f}× (target ≤ {target}×: {verdict})")


if __name__ == "__main__":
    main()
