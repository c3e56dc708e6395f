import shutil
import socket
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path

import pytest
from psycopg.conninfo import conninfo_to_dict

from app.store.admin.backup import back_up
from app.store.bulk import query
from app.store.database import Database
from app.store.embedded.programs import identity
from tests.support.schemas import sql
from tests.support.service import listed, running, wait_for

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
SERVERS = 6


def relay(listener, server):
    """Carry connections from loopback to the embedded server, whose socket PgBouncer's user cannot reach."""

    def carry(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)
            target.shutdown(socket.SHUT_RDWR)

    with ThreadPoolExecutor(4 * SERVERS) as threads, suppress(OSError):
        while True:
            near, far = listener.accept()[0], socket.socket(socket.AF_UNIX)
            near.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            far.connect(server)
            threads.submit(carry, near, far)
            threads.submit(carry, far, near)


@pytest.fixture
def pooled_url(database_url):
    """The test's database behind PgBouncer, which gives each transaction the next server session in turn."""
    if not PGBOUNCER:
        pytest.skip("needs pgbouncer")
    target = {"port": 5432} | conninfo_to_dict(database_url)
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        socket.create_server(("127.0.0.1", 0)) as listener,
        ThreadPoolExecutor() as threads,
    ):
        if target["host"].startswith("/"):
            threads.submit(relay, listener, f"{target['host']}/.s.PGSQL.{target['port']}")
            target |= {"host": "127.0.0.1", "port": listener.getsockname()[1]}
        settings = Path(folder) / "pgbouncer.ini"
        settings.write_text(
            f"[databases]\nplant = {' '.join(f'{name}={value}' for name, value in target.items())}\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nauth_type = any\npool_mode = transaction\n"
            f"default_pool_size = {SERVERS}\nserver_round_robin = 1\n"
        )
        if account := identity(Path(folder)):
            shutil.chown(folder, account["user"])
        with subprocess.Popen([PGBOUNCER, "--quiet", settings], **account) as pgbouncer:
            try:
                wait_for((Path(folder) / ".s.PGSQL.6432").exists, "PgBouncer")
                yield f"postgresql://anyone@/plant?host={folder}&port=6432"
            finally:
                pgbouncer.terminate()
                listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.slow
def test_the_service_the_worker_and_a_backup_work_behind_pgbouncer_and_leave_no_trace(pooled_url, tmp_path):
    with running(pooled_url, worker=True) as service:
        client = service.client
        client.put("/v1/assets/pump", json={}).raise_for_status()

        def write(number):
            row = {"asset": "pump", "signal": "flow", "time": 1_700_000_000 + number, "value": number}
            return client.post("/v1/readings", json=[row]).status_code

        with ThreadPoolExecutor(4) as writers:
            assert set(writers.map(write, range(80))) == {200}
        assert len(listed(client, "/v1/readings")) == 80
        failure = {"asset": "pump", "time": 1_700_001_000, "kind": "failure", "open": True}
        client.post("/v1/events", json=[failure]).raise_for_status()
        wait_for(lambda: listed(client, "/v1/alerts"), "the worker's alert")
        assert "Traceback" not in service.log() and "lost the database" not in service.log()

    with closing(Database(pooled_url)) as database:
        assert back_up(database, tmp_path / "plant") > 80
        with database.snapshot() as connection:
            assert query(connection, "SHOW jit") == [("off",)]
    left = """SELECT (SELECT count(*) FROM pg_prepared_statements) + count(*),
        (SELECT source FROM pg_settings WHERE name = 'jit') = 'session' FROM pg_listening_channels()"""
    assert {sql(pooled_url, left)[0] for _ in range(SERVERS)} == {(0, False)}


def test_a_direct_connection_keeps_its_prepared_statements(database):
    with database.transaction() as connection:
        for _ in range(10):
            found = query(connection, "SELECT count(*) FROM pg_prepared_statements")
    assert (database.is_pooled(), found[0][0] > 0) == (False, True)
