"""How long a proved optimal plan takes for large simulated assemblies, alone and over HTTP.

Run `python -m benchmarks.selective`. Every search has the default time limit, 10 s.
"""

import time

import numpy as np

from app.models.selective.assembly import Limits
from app.models.selective.search import best_group
from tests.support.assemblies import random_assembly
from tests.support.history import START, reading, send
from tests.support.service import new_database, postgres, running

PARTS = 200
TARGETS = (0.5, 0.9, 0.99)
SEEDS = range(5)
HOUR = 3600


def search_alone(name: str, *, hub: bool = False, budget: float = np.inf) -> None:
    """Print the CPU time of the search, for each seed and target."""
    seconds, proved = [], 0
    for seed in SEEDS:
        for target in TARGETS:
            assembly = random_assembly(np.random.default_rng(seed), PARTS, hub=hub)
            start = time.process_time()
            proved += best_group(assembly, Limits(target=target, budget=budget)).optimal
            seconds.append(time.process_time() - start)
    report(f"Search of {PARTS} parts, {name}", proved, seconds)


def define_assembly(client, name: str, size: int, wear: dict) -> None:
    """Shafts of ten parts each, every part blocked by the one before it."""
    rng, ids = np.random.default_rng(0), [f"{name}-{number:03}" for number in range(size)]
    connections, parts, assets, readings = {}, {}, [], []
    for number, id in enumerate(ids):
        shaft, before = ids[number - number % 10], ids[number - 1]
        if id == shaft:
            parts[id] = {"sensitivity": 0.05}
        else:
            fit = {"strength": rng.uniform(1, 5), "method": 1.1, "skill": 0.2, "cost": rng.uniform(2, 20)}
            connections[id] = {"between": [shaft, id], **fit}
            parts[id] = {"sensitivity": rng.uniform(0.1, 1), "blocked_by": [before] * (before != shaft)}
        costs = {"preventive": rng.uniform(20, 150), "corrective": 500}
        signals = {"wear": {"limit": 50, "initial": 0, "wear": wear}}
        assets.append(
            {
                "id": id,
                "parent": name,
                "type": name,
                "installed_at": START,
                "costs": costs,
                "signals": signals,
            }
        )
        levels = np.cumsum(rng.normal(rng.uniform(1.5, 3), 0.8 * 10**0.5, 6))
        readings += [reading(10 * HOUR * step, level, id, "wear") for step, level in enumerate(levels, 1)]
    section = {"setup_cost": 50, "connections": connections, "parts": parts}
    whole = {"id": name, "installed_at": START, "disassembly": section}
    client.post("/v1/assets", json=[whole, *assets]).raise_for_status()
    send(client, "readings", readings)


def over_http(client, name: str, size: int, wear: dict) -> None:
    """Print the time of the whole call, for each target. The first call also learns what is not stated."""
    define_assembly(client, name, size, wear)
    seconds, proved, met = [], 0, 0
    for target in TARGETS:
        question = {"as_of": START + 60 * HOUR, "horizon": 60, "target": target}
        start = time.perf_counter()
        answer = client.post(f"/v1/assets/{name}/plans/selective", json=question, timeout=300)
        seconds.append(time.perf_counter() - start)
        plan = answer.raise_for_status().json()
        proved, met = proved + plan["optimal"], met + plan["meets_target"]
    # Where no group reaches the target, there is little to search.
    report(f"Whole call over HTTP, {size} parts with {name} wear, {met} targets met", proved, seconds)


def report(name: str, proved: int, seconds: list[float]) -> None:
    """Print one row."""
    print(
        f"| {name} | {proved} of {len(seconds)} | {np.median(seconds):.2f} | {max(seconds):.2f} |", flush=True
    )


def main() -> None:
    """Print the table."""
    print("| Work | Proved optimal | Median, s | Longest, s |\n|---|---|---|---|")
    search_alone("a tree")
    search_alone("the same under a tight budget", budget=5000)
    search_alone("all fitted onto one housing", hub=True)
    with postgres() as server, new_database(server) as url, running(url, worker=False) as service:
        over_http(
            service.client, "stated", PARTS, {"model": "wiener", "drift": 0.22, "diffusion": 0.8, "noise": 0}
        )
        over_http(service.client, "learned", 500, {"model": "wiener"})
        over_http(service.client, "straight", 500, {"model": "wiener", "path": "straight"})


if __name__ == "__main__":
    main()
