"""Remaining life from sensors on C-MAPSS turbofans, through the HTTP API.

    python -m benchmarks.sensor_accuracy DATA_FOLDER [--set FD001] [--backtest]

The folder holds train_FD001.txt, test_FD001.txt and RUL_FD001.txt, plain or gzipped. The engines are
simulated (Saxena et al. 2008). The service is told only their type, their meter and their costs.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from tests.support.history import START
from tests.support.service import new_database, postgres, running

CAP = 125
"""The cap that published scores put on forecast and truth. The service never sees it."""
SECONDS_A_CYCLE = 3600
COSTS = {"preventive": 1, "corrective": 10, "lead_time": 5}


def table(folder, name):
    """One of the set's files."""
    for path in (folder / f"{name}.txt", folder / f"{name}.txt.gz"):
        if path.exists():
            return np.loadtxt(path)
    raise SystemExit(f"There is no {name}.txt or {name}.txt.gz in {folder}.")


def engines(rows, prefix):
    """Each engine's rows, by asset id."""
    return {f"{prefix}-{unit:03.0f}": rows[rows[:, 0] == unit, 1:] for unit in np.unique(rows[:, 0])}


def post(client, path, body):
    """Send something that must be accepted."""
    client.post(f"/v1/{path}", json=body, timeout=600).raise_for_status()


def load(client, fleet, *, failed):
    """Define the engines and send their readings. All start together; the failed ones stay failed."""
    definition = {"type": "turbofan", "installed_at": START, "clock": {"meter": "cycle"}, "costs": COSTS}
    for id, rows in fleet.items():
        client.put(f"/v1/assets/{id}", json=definition).raise_for_status()
        times = (START + SECONDS_A_CYCLE * rows[:, 0]).tolist()
        names = ["cycle", *(f"column_{number:02}" for number in range(1, rows.shape[1]))]
        readings = [
            {"asset": id, "signal": name, "time": moment, "value": value}
            for moment, row in zip(times, rows.tolist(), strict=True)
            for name, value in zip(names, row, strict=True)
        ]
        post(client, "readings", readings)
        if failed:
            post(client, "events", [{"asset": id, "time": times[-1], "kind": "failure", "open": True}])


def get(client, path):
    """An answer, and the seconds that it took."""
    began = time.perf_counter()
    answer = client.get(f"/v1/assets/{path}", timeout=900).raise_for_status().json()
    return answer, time.perf_counter() - began


def accuracy(client, ids, truth):
    """Score the forecast at each test engine's last cycle."""
    answers, seconds = zip(*(get(client, f"{id}/health") for id in ids), strict=True)
    low, median, high = (
        np.array([answer["remaining_life"][name] for answer in answers]) for name in ("p05", "p50", "p95")
    )
    capped = np.minimum(median, CAP) - np.minimum(truth, CAP)
    sensors = answers[0]["sensors"]
    print(
        f"engines forecast from sensors  {sum(answer['sensors']['used'] for answer in answers)} of {len(ids)}"
    )
    print(f"RMSE, both capped at {CAP}       {np.sqrt(np.mean(capped**2)):.2f} cycles")
    print(f"RMSE, uncapped                 {np.sqrt(np.mean((median - truth) ** 2)):.2f} cycles")
    print(f"90% interval coverage          {np.mean((low <= truth) & (truth <= high)):.0%}")
    print(f"median interval width          {np.median(high - low):.0f} cycles")
    print(f"foresight, from the lives      {sensors['foresight']:.0f} cycles")
    print(f"leading sensors                {[row['signal'] for row in sensors['drivers'][:5]]}")
    print(f"engines with unusual readings  {sum(bool(answer['sensors']['unusual']) for answer in answers)}")
    print(f"first answer, with the fit     {seconds[0] / np.median(seconds):.0f} times a later one")


def backtest(client, id):
    """Replay the training engines."""
    answer, seconds = get(client, f"{id}/backtest")
    print(f"backtest, in {seconds:.0f} s: {answer['summary']} {answer['replayed']}")
    for row in answer["policies"]:
        print(f"  {row['policy']:22} cost rate {row['cost_rate']}, {row['failures']} failures")


def main():
    """Load one set into a service of its own, and print the scores."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--set", default="FD001")
    parser.add_argument("--backtest", action="store_true", help="also replay the training engines")
    options = parser.parse_args()
    train, test = (
        engines(table(options.folder, f"{part}_{options.set}"), part) for part in ("train", "test")
    )
    with postgres() as server, new_database(server) as url, running(url) as service:
        load(service.client, train, failed=True)
        if options.backtest:
            backtest(service.client, next(iter(train)))
        load(service.client, test, failed=False)
        accuracy(service.client, list(test), table(options.folder, f"RUL_{options.set}"))


if __name__ == "__main__":
    main()
