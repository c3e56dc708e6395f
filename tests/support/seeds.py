import pytest


def seeds(count):
    """The seeds of a costly test on a random plant. `make test` tries the first, and `make test-all` each."""
    return [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, count))]
