"""One Postgres and one running service for each pytest process, emptied between tests."""

import gc
import os

# Before numpy loads: the tests already use every core.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import psycopg
import pytest
from sqlalchemy import text

from app.store.admin.migrate import migrate
from app.store.database import Database
from app.store.readings import shards
from tests.support import citus, forking
from tests.support.service import ROOT, new_database, postgres, running

TABLES = """
    SELECT oid::regclass::text FROM pg_class
    WHERE relkind IN ('r', 'p') AND NOT relispartition AND relnamespace = current_schema()::regnamespace
"""


def pytest_configure():
    gc.set_threshold(50_000)  # as `wearcast` does


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def preloaded():
    with forking.preloaded(ROOT):
        yield


@pytest.fixture(scope="session")
def postgres_url():
    """A server on which `new_database` can make databases."""
    with postgres() as url:
        if "WEARCAST_TEST_DATABASE_URL" not in os.environ:  # tests of durability start servers of their own
            with psycopg.connect(url, autocommit=True) as connection:
                for setting in ("fsync", "synchronous_commit", "full_page_writes"):
                    connection.execute(f"ALTER SYSTEM SET {setting} = off")
                connection.execute("SELECT pg_reload_conf()")
        yield url


@pytest.fixture
def database_url(postgres_url):
    """A database of the test's own, with no tables yet, for `running(database_url, ...)`."""
    with new_database(postgres_url) as url:
        yield url


@pytest.fixture(scope="session")
def shared_database(postgres_url):
    """The migrated database behind `client`, and the statement that empties it."""
    with new_database(postgres_url) as url:
        database = Database(url)
        migrate(database.engine)
        citus.spread(url)
        with database.transaction() as connection:
            tables = connection.scalars(text(TABLES)).all()
            unseeded = [
                name for name in tables if not connection.scalar(text(f"SELECT count(*) FROM {name}"))
            ]
        # One statement, so foreign keys are checked at its end. Sequences run on, so no cache is fooled.
        deletes = ", ".join(
            f"_{name} AS (DELETE FROM {name})" for name in unseeded if name not in shards.TABLES
        )
        large = "".join(f"DELETE FROM {name}; " for name in shards.TABLES)
        yield database, text(f"{large} WITH {deletes} SELECT 1")
        database.close()


@pytest.fixture
def wipe(shared_database):
    """Empty the database behind `client`."""

    def run():
        with shared_database[0].transaction() as connection:
            connection.execute(shared_database[1])

    return run


@pytest.fixture
def database(shared_database, wipe):
    """The `Database` behind `client`, empty."""
    wipe()
    return shared_database[0]


@pytest.fixture(scope="session")
def service(shared_database):
    """The service behind `client`: default settings, no key and no background worker."""
    with running(shared_database[0].url) as service:
        yield service


@pytest.fixture
def client(service, database):
    """An HTTP client of a real service with an empty database. A traceback in its log fails the test."""
    seen = len(service.log())
    headers = service.client.headers.copy()
    yield service.client
    service.client.headers = headers
    logged = service.log()[seen:]
    print(logged, end="")
    assert "Traceback" not in logged, "the service logged a fault of its own"


@pytest.fixture
def assess(database):
    """Do at once what the background worker would do next."""
    from app.answers.fleet import refresh  # slow, and xdist loads this file before it starts a worker

    def run():
        refresh.note_changes(database)
        while refresh.run_round(database):
            pass

    return run
