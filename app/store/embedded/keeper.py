"""The small process that owns an embedded Postgres: starts it, revives it, and stops it when unused.

File locks carry all the state, because the kernel releases them even after `kill -9`:

    users.lock    shared by every process that uses the database
    keeper.lock   held by the one keeper
    server.lock   inherited by every Postgres process

This file runs as a script, so it imports the standard library only.
"""

import fcntl
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

POLL_SECONDS = 0.1
RESTART_SECONDS = 1.0
FAST_SHUTDOWN = signal.SIGINT


@contextmanager
def locked(path: Path, mode: int) -> Iterator[int | None]:
    """Hold a file lock for the block. With LOCK_NB, yields None if somebody else has it."""
    descriptor = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW, 0o644)
    try:
        try:
            fcntl.flock(descriptor, mode)
        except BlockingIOError:
            yield None
        else:
            yield descriptor
    finally:
        os.close(descriptor)


def is_held(path: Path) -> bool:
    """Whether any process holds this lock."""
    with locked(path, fcntl.LOCK_EX | fcntl.LOCK_NB) as lock:
        return lock is None


def keep(home: Path, launch: dict[str, Any]) -> None:
    """Run Postgres, with `launch` as the arguments of Popen, until its last user has gone."""
    server: subprocess.Popen[bytes] | None = None
    started = -RESTART_SECONDS
    try:
        _stop_orphan(home)
        while True:
            with locked(home / "users.lock", fcntl.LOCK_EX | fcntl.LOCK_NB) as unused:
                if unused is not None:
                    # A newcomer waits at this lock, so it never meets a server that is half stopped.
                    _stop(server)
                    return
            if (server is None or server.poll() is not None) and time.monotonic() - started > RESTART_SECONDS:
                server, started = _start(home, launch), time.monotonic()
            time.sleep(POLL_SECONDS)
    finally:
        _stop(server)


def _start(home: Path, launch: dict[str, Any]) -> subprocess.Popen[bytes] | None:
    with locked(home / "server.lock", fcntl.LOCK_EX | fcntl.LOCK_NB) as lock:
        if lock is None:  # the children of a killed server are still on their way out
            return None
        # Postgres would trust these files, though their process id may be somebody else's by now.
        for stale in ("postmaster.pid", ".s.PGSQL.5432.lock"):
            (home / "data" / stale).unlink(missing_ok=True)
        return subprocess.Popen(**launch, pass_fds=[lock])


def _stop(server: subprocess.Popen[bytes] | None) -> None:
    if server is not None:
        server.send_signal(FAST_SHUTDOWN)
        server.wait()


def _stop_orphan(home: Path) -> None:
    """Stop the server of a keeper that was killed, since only a parent can watch over it."""
    if is_held(home / "server.lock"):
        with suppress(OSError, ValueError):
            process = int((home / "data" / "postmaster.pid").read_text().partition("\n")[0])
            if process > 1:
                os.kill(process, FAST_SHUTDOWN)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
    with locked(Path(sys.argv[1]) / "keeper.lock", fcntl.LOCK_EX | fcntl.LOCK_NB) as only_keeper:
        if only_keeper is not None:
            keep(Path(sys.argv[1]), json.loads(os.environ["LAUNCH"]))
