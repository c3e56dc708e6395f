"""How often the savings report's 95% interval holds the true saving, on simulated plants over HTTP.

Run `python -m benchmarks.savings [PLANTS [WORD]]`; a word picks the rows that hold it.
The truth is the long-run cost of the practice less that of the
advice given, both under the life that the plant was simulated with.
"""

import sys

import numpy as np

from tests.support.practice import best_age, saving_and_truth
from tests.support.service import new_database, postgres, running

USUAL = {"shape": 3, "units": 15, "days": 1500}
PLANTS = {
    "Runs to failure": {"age": np.inf},
    "The same, a young fleet": {"age": np.inf, "units": 30, "days": 450},
    "Replaces too late": {"age": 200},
    "Replaces too soon": {"age": 50, "units": 30},
    "Replaces at the best age: no saving": {"age": best_age(3)},
    "Random failures, run to failure: no saving": {"age": np.inf, "shape": 1},
    "Overhauls too late": {"age": 300, "repaired": True},
    "Overhauls at the best interval: no saving": {"age": best_age(3, True), "repaired": True},
    "Renewed with its parent": {"age": np.inf, "parent_every": 170},
    "Renewed with its parent and by age": {"age": 60, "parent_every": 280},
    "Repaired, and renewed with its parent": {"age": np.inf, "parent_every": 170, "repaired": True},
    "Renewed with its parent soon after the best age": {"age": np.inf, "parent_every": 110},
}


def main(plants: int = 40, *words: str) -> None:
    """Print the table."""
    print("| Simulated plant | Held the truth | Claimed a saving | Median width |\n|---|---|---|---|")
    with postgres() as server, new_database(server) as url, running(url, worker=False) as service:
        for kind, (name, plant) in enumerate(PLANTS.items()):
            if not all(word in name for word in words):
                continue
            random, results = np.random.default_rng(15), []
            for number in range(plants):
                row, truth = saving_and_truth(
                    service.client, random, f"plant{kind}-{number}", **USUAL | plant
                )
                if row["saving"] is not None:
                    slack, width = 1e-3 * row["practised_cost"], row["upper"] - row["lower"]
                    held = row["lower"] - slack <= truth <= row["upper"] + slack
                    results.append((held, row["lower"] > 0, width / row["practised_cost"]))
            held, claimed, width = np.array(results).T
            shares = f"{held.mean():.0%} of {len(held)} | {claimed.mean():.0%} | {np.median(width):.0%}"
            print(f"| {name} | {shares} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
