"""The worker that `wearcast serve` brings along: a process of its own, so that fits never slow requests."""

import os
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

RESTART_SECONDS = 2
GRACE_SECONDS = 10
# -P keeps the current folder off the path: it may hold somebody else's `app`.
WEARCAST = (sys.executable, "-P", "-m", "app")


@contextmanager
def companion_worker(database_url: str) -> Iterator[None]:
    """Keep a worker running for the block. It ends when its input closes, so it cannot outlive us."""
    stopping = threading.Event()
    keeper = threading.Thread(target=_keep_alive, args=(database_url, stopping), name="worker-keeper")
    keeper.start()
    try:
        yield
    finally:
        stopping.set()
        keeper.join()


def _keep_alive(database_url: str, stopping: threading.Event) -> None:
    command = [*WEARCAST, "worker", "--companion"]
    environment = os.environ | {"WEARCAST_DATABASE_URL": database_url}
    while not stopping.is_set():
        with subprocess.Popen(command, env=environment, stdin=subprocess.PIPE) as worker:
            while worker.poll() is None and not stopping.wait(0.5):
                pass
            with suppress(subprocess.TimeoutExpired):
                worker.communicate(timeout=GRACE_SECONDS)
            worker.kill()
        stopping.wait(RESTART_SECONDS)
