"""These exist only when WEARCAST_TEST_DATABASE_URL names a Citus coordinator with two or more workers."""

from contextlib import closing
from datetime import UTC, datetime

import psycopg
import pytest
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from app.store.admin import backup, migrate
from app.store.admin.distribution import distribute
from app.store.database import Database
from app.store.readings import partitions
from tests.support import citus
from tests.support.releases.records import FIRST_BACKUP
from tests.support.schemas import everything, sql
from tests.support.service import listed, new_database, wait_for, wearcast

__test__ = bool(citus.workers())


def on_node(url, number):
    host, port = citus.workers()[number]
    return make_conninfo(url, host=host, port=port)


def batch(time):
    return [{"asset": "pump", "signal": f"s{number}", "time": time, "value": 1} for number in range(40)]


def test_one_command_distributes_a_plant_whole_and_its_backup_restores(database_url, postgres_url, tmp_path):
    with closing(Database(database_url)) as database:
        backup.restore(database, FIRST_BACKUP)
        held = everything(database_url)
        for _ in range(2):
            ran = wearcast("distribute", "--shards", 4, database_url=database_url)
            assert ran.stdout.count("of 4 shards") == len(citus.workers()), ran.stderr
        assert sql(database_url, "SELECT pg_relation_size('readings_before_2025')") == [(0,)]
        backup.back_up(database, tmp_path / "plant")
    with new_database(postgres_url) as url, closing(Database(url)) as restored:
        backup.restore(restored, tmp_path / "plant")
        assert everything(url) == held


def test_later_migrations_and_partitions_reach_the_nodes(database_url):
    with closing(Database(database_url)) as database:
        with database.transaction() as connection:
            migrate.upgrade(connection, "0003")
        distribute(database, 4)
        migrate.migrate(database.engine)
        with database.transaction() as connection:
            connection.exec_driver_sql("ALTER TABLE readings ADD later int DEFAULT 7")
            connection.exec_driver_sql("CREATE INDEX ON rollups (signal_id, start)")
        with database.transaction() as connection:
            assert "readings_2032_q1" in partitions.create_ahead(
                connection, datetime(2031, 11, 5, tzinfo=UTC)
            )
    sql(database_url, "INSERT INTO readings VALUES ('2032-02-01', 1, 1, true)")
    assert sql(database_url, "SELECT later FROM readings_2032_q1") == [(7,)]
    assert sql(
        database_url, "SELECT 1 FROM pg_dist_partition WHERE logicalrelid = 'readings_2032_q1'::regclass"
    )


def test_with_a_node_away_callers_get_503_and_nothing_acknowledged_is_lost(client, database, postgres_url):
    name, node = conninfo_to_dict(database.url)["dbname"], on_node(postgres_url, 0)
    client.put("/v1/assets/pump", json={}).raise_for_status()
    client.post("/v1/readings", json=batch(1_700_000_000)).raise_for_status()
    sql(node, f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
    try:
        sql(node, f"SELECT pg_terminate_backend(pid, 9000) FROM pg_stat_activity WHERE datname = '{name}'")
        for _ in range(3):
            assert client.post("/v1/readings", json=batch(1_700_000_001)).status_code == 503
            assert client.get("/v1/readings").status_code == 503
        assert client.get("/v1/fleet").status_code == 200
    finally:
        sql(node, f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")
    assert len(listed(client, "/v1/readings")) == 40
    client.post("/v1/readings", json=batch(1_700_000_001)).raise_for_status()
    assert len(listed(client, "/v1/readings")) == 80


@pytest.mark.parametrize("node", [0, 1])
def test_no_answer_is_given_while_a_node_has_yet_to_finish_a_commit(client, database, node):
    client.put("/v1/assets/pump", json={}).raise_for_status()
    client.post("/v1/readings", json=batch(1_700_000_000)).raise_for_status()
    with psycopg.connect(on_node(database.url, node), autocommit=True) as worker:
        worker.execute("BEGIN; PREPARE TRANSACTION 'late'")
        try:
            assert client.get("/v1/readings").status_code == 200
            sql(database.url, "INSERT INTO pg_dist_transaction VALUES (-1, 'late')")
            assert client.get("/v1/readings").status_code == 503
        finally:
            worker.execute("COMMIT PREPARED 'late'")
            sql(database.url, "DELETE FROM pg_dist_transaction WHERE gid = 'late'")
    wait_for(lambda: client.get("/v1/readings").status_code == 200, "answers")
