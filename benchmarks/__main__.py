"""Run the speed benchmarks, each in a process of its own: `python -m benchmarks [NAME ...]`."""

import os
import subprocess
import sys

SPEED = (
    "ingest",
    "polling",
    "fleet",
    "learned",
    "parents",
    "importing",
    "life_fits",
    "selective",
    "schedule",
)


def main(names):
    """Run those named, or all. Returns how many failed."""
    if unknown := set(names) - set(SPEED):
        sys.exit(f"No such benchmark: {', '.join(sorted(unknown))}. Choose from {', '.join(SPEED)}.")
    one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    failures = 0
    for name in names or SPEED:
        print(f"\n== {name}", flush=True)
        failures += subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=one_thread) != 0
    return failures


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
