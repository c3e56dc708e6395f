"""Real Wearcast processes on real databases, for tests and benchmarks.

with postgres() as server, new_database(server) as url, running(url, worker=True) as service:
    service.client.get("/healthz")
"""

import os
import re
import secrets
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile, TemporaryDirectory, TemporaryFile
from urllib.parse import urlencode

import httpx
import psutil
import psycopg
from psycopg.conninfo import conninfo_to_dict

from app.store.embedded import embedded_postgres
from tests.support import citus, forking

ROOT = Path(__file__).resolve().parents[2]
WEARCAST = forking.STAND_IN
"""The command for a test's shell script."""


def wait_for(condition, what, seconds=60):
    """The first true value of `condition()`. The limit is generous: it ends a hang, and times nothing."""
    started = time.monotonic()
    while not (value := condition()):
        waited = time.monotonic() - started
        assert waited < seconds, f"gave up waiting for {what}"
        time.sleep(min(0.02 + waited / 5, 0.3))  # asking often would slow what is waited for
    return value


def listed(client, path, **query):
    """Every item of a paged list."""
    page = client.get(path, params=query).raise_for_status().json()
    return page["items"] + (listed(client, path, **query | {"after": page["next"]}) if page["next"] else [])


@contextmanager
def postgres():
    """The URL of a server to make databases on: WEARCAST_TEST_DATABASE_URL, or else an embedded one."""
    if outside := os.environ.get("WEARCAST_TEST_DATABASE_URL"):
        yield outside
        return
    with TemporaryDirectory(prefix="wearcast-") as folder, embedded_postgres(Path(folder)) as url:
        yield url


def postmaster(data_dir):
    """The main process of the embedded Postgres in this folder."""
    return psutil.Process(int((data_dir / "postgres/data/postmaster.pid").read_text().split()[0]))


@contextmanager
def new_database(server_url):
    """The URL of a new database with no tables, dropped afterwards."""
    name = f"wearcast_test_{secrets.token_hex(6)}"
    with psycopg.connect(server_url, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
    try:
        with citus.clustered(server_url, name):
            yield "postgresql://?" + urlencode(conninfo_to_dict(server_url, dbname=name)).replace("+", "%20")
    finally:
        with psycopg.connect(server_url, autocommit=True) as connection:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def environment(database_url=None, **settings):
    """This process's environment with exactly these Wearcast settings."""
    dropped = ("WEARCAST_", "PYTHONDONTWRITEBYTECODE")  # or each start would compile the package anew
    inherited = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    chosen = {"database_url": database_url, **settings}
    return inherited | {
        f"WEARCAST_{name.upper()}": str(value) for name, value in chosen.items() if value is not None
    }


def start(arguments, env, streams, program=None, cwd=ROOT, prelude=""):
    """A `wearcast` process: under pytest a fork, unless a `program` is named. Benchmarks load it afresh."""
    arguments = [*map(str, arguments)]
    if program is None and forking.ADDRESS in os.environ:
        return forking.Fork(arguments, env, cwd, [stream.fileno() for stream in streams], prelude)
    stdin, stdout, stderr = streams
    command = [*(program or (sys.executable, "-m", "app")), *arguments]
    return subprocess.Popen(command, env=env, cwd=cwd, stdin=stdin, stdout=stdout, stderr=stderr)


def wearcast(*arguments, database_url=None, **settings):
    """Run one `wearcast` command to its end. Gives the CompletedProcess, with text output."""
    with open(os.devnull) as nothing, TemporaryFile("w+") as output, TemporaryFile("w+") as errors:
        process = start(arguments, environment(database_url, **settings), (nothing, output, errors))
        try:
            process.wait(300)
        finally:
            process.kill()
        output.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, process.returncode, output.read(), errors.read())


class Process:
    """A `wearcast` command in the background, stopped when its `with` block ends."""

    def __init__(self, *arguments, database_url=None, program=None, cwd=ROOT, prelude="", **settings):
        self.database_url = database_url
        self._output = NamedTemporaryFile("ab", prefix="wearcast-", suffix=".log")  # noqa: SIM115
        with open(os.devnull) as nothing:
            streams = (nothing, self._output, self._output)
            self.process = start(
                arguments, environment(database_url, **settings), streams, program, cwd, prelude
            )

    def log(self):
        """All that it has printed."""
        return Path(self._output.name).read_text(errors="replace")

    def cpu_seconds(self):
        """What it has used so far."""
        return sum(psutil.Process(self.process.pid).cpu_times()[:2])

    def kill(self):
        """`kill -9`."""
        self.process.kill()
        self.process.wait()

    def stop(self):
        """Ask it to stop, and wait until it has."""
        self.process.terminate()
        try:
            self.process.wait(60)
        finally:
            self.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()
        self._output.close()


class Service(Process):
    """`wearcast serve` on a free loopback port. It has `url` and `client` once `ready()` returns."""

    def __init__(self, database_url=None, *, command="serve", port=0, worker=False, **settings):
        super().__init__(command, "--port", port, database_url=database_url, worker=worker, **settings)

    def ready(self):
        """Wait until it answers."""

        def address():
            assert self.process.poll() is None, f"the service stopped:\n{self.log()}"
            return re.search(r"listening on (\S+) ", self.log())

        self.url = wait_for(address, "the service to start", 180)[1]
        self.client = httpx.Client(base_url=self.url, timeout=120, trust_env=False)
        return self

    def __exit__(self, *_):
        if hasattr(self, "client"):
            self.client.close()
        super().__exit__()


@contextmanager
def running(database_url=None, **settings):
    """A service that is ready. Keywords are settings; with `data_dir=` and no URL it embeds its database."""
    citus.spread(database_url)
    with Service(database_url, **settings) as service:
        yield service.ready()
