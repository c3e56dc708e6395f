import gzip
from contextlib import closing

import pytest
from sqlalchemy import inspect

from app.store.admin import backup_file, catalog, migrate
from app.store.admin.backup import back_up, restore
from app.store.database import Database
from app.store.errors import StoreError
from tests.support.releases.plant import contents, fill
from tests.support.releases.records import FIRST_BACKUP
from tests.support.schemas import everything, own_schema, sql
from tests.support.service import ROOT, running, wearcast


@pytest.fixture
def empty(database_url):
    database = Database(database_url)
    yield database
    database.close()


@pytest.mark.slow
def test_a_backup_of_a_running_service_restores_whole_into_a_new_embedded_database(
    client, database, tmp_path
):
    fill(client)
    file, folder = tmp_path / "plant.sql.gz", tmp_path / "restored"
    assert wearcast("backup", file, database_url=database.url).returncode == 0
    assert file.stat().st_mode & 0o077 == 0
    assert wearcast("restore", file, "--data-dir", folder).returncode == 0

    question = "/v1/assets/pump/health?as_of=2024-09-01T00:00:00Z"
    with running(data_dir=folder) as restored:
        assert contents(restored.client) == contents(client)
        assert restored.client.get(question).raise_for_status().json() == client.get(question).json()
        refused = wearcast("restore", file, "--data-dir", folder)
        assert (refused.returncode, "never overwrites" in refused.stderr) == (1, True)


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[: len(whole) * 3 // 4],
        lambda whole: whole[:-8] + bytes(8),
        lambda whole: gzip.compress(gzip.decompress(whole) + b"\nSELECT 1/0;"),
        lambda whole: b"asset,signal,time,value\n",
        lambda whole: gzip.compress(b""),
    ],
    ids=["cut short", "wrong checksum", "fails at its end", "another file", "empty"],
)
def test_a_damaged_backup_stores_nothing(empty, tmp_path, damage):
    (tmp_path / "damaged").write_bytes(damage(FIRST_BACKUP.read_bytes()))
    with pytest.raises(StoreError, match=r"(?i)nothing was stored"):
        restore(empty, tmp_path / "damaged")
    assert inspect(empty.engine).get_table_names() == []


def test_backing_up_the_wrong_database_spares_the_last_good_backup(empty, tmp_path):
    (tmp_path / "plant.sql.gz").write_text("last night's")
    with pytest.raises(StoreError, match="no Wearcast data"):
        back_up(empty, tmp_path / "plant.sql.gz")
    assert (tmp_path / "plant.sql.gz").read_text() == "last night's"


OTHERS = """CREATE TABLE work_orders (id serial, secret text); INSERT INTO work_orders VALUES (1, 'payroll');
    CREATE SCHEMA other; CREATE TABLE other.assets AS SELECT 'payroll' AS secret"""


def test_a_backup_holds_our_data_alone_and_restores_exactly_into_a_users_own_schema(empty, tmp_path):
    restore(empty, FIRST_BACKUP)
    name = sql(empty.url, "SELECT current_database()")[0][0]
    sql(
        empty.url,
        rf"""UPDATE events SET cost = 0.1::float8 + 0.2, note = E'\\.\n\\.\n\tü\r';
        ALTER DATABASE {name} SET extra_float_digits = -3;
        ALTER DATABASE {name} SET DateStyle = 'SQL, DMY'""",
    )
    empty.close()
    held = everything(empty.url)
    sql(empty.url, OTHERS.replace("work_orders", "wages"))
    back_up(empty, tmp_path / "first")
    assert b"payroll" not in gzip.decompress((tmp_path / "first").read_bytes())
    assert b"wages" not in gzip.decompress((tmp_path / "first").read_bytes())

    sql(empty.url, f"ALTER DATABASE {name} RESET DateStyle; ALTER SCHEMA public RENAME TO former")
    with own_schema(empty.url) as theirs:
        assert restore(theirs, tmp_path / "first") == []
        assert everything(theirs.url) == held
        back_up(theirs, tmp_path / "second")
    sql(empty.url, "CREATE SCHEMA public")
    empty.close()
    restore(empty, tmp_path / "second")
    assert everything(empty.url) == held


def test_every_table_and_sequence_of_every_revision_is_known_to_be_ours(empty):
    with empty.transaction() as connection:
        for script in sorted((ROOT / "migrations/versions").glob("0*.py")):
            migrate.upgrade(connection, script.name[:4])
            free = [name for name, numbered in catalog.sequences(connection).items() if not numbered]
            assert {*catalog.tables(connection), *free} <= migrate.names_made_by(script.name[:4])
        connection.rollback()


def test_a_plant_whose_neighbour_has_a_name_that_we_took_later_can_move_out(empty, tmp_path):
    with empty.transaction() as connection:
        migrate.upgrade(connection, "0003")
    sql(empty.url, f"{OTHERS}; INSERT INTO assets (id, version, revision) VALUES ('pump', 1, 1)")
    with pytest.raises(StoreError, match=r'"work_orders" already exists.*wearcast backup'):
        migrate.migrate(empty.engine)
    back_up(empty, tmp_path / "plant")
    sql(empty.url, "CREATE SCHEMA wearcast")
    with closing(Database(f"{empty.url}&options=-csearch_path%3Dwearcast")) as moved:
        assert restore(moved, tmp_path / "plant") == []
        assert sql(moved.url, "SELECT asset, (SELECT count(*) FROM work_orders) FROM asset_states") == [
            ("pump", 0)
        ]


def rewritten(tmp_path, *replacements):
    text = gzip.decompress(FIRST_BACKUP.read_bytes())
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "rewritten").write_bytes(gzip.compress(text, 1))
    return tmp_path / "rewritten"


def test_a_release_backup_restores_whatever_else_pg_dump_put_in_it(empty, tmp_path, monkeypatch):
    first_table = b"CREATE TABLE public.alembic_version"
    strangers = b"""CREATE SCHEMA "Plant.A";
CREATE EXTENSION IF NOT EXISTS pg_stat_statements WITH SCHEMA public;
ALTER TABLE ONLY public.assets ALTER COLUMN id SET (pg_attver='1');
COPY other.alembic_version (version_num) FROM stdin;\nae1027a6acf\n\\.
COPY other.assets (id) FROM stdin;\nCOPY public.tags (tag) FROM stdin;\n\\.
"""
    file = rewritten(
        tmp_path,
        (first_table, strangers + first_table),
        (b"(tag, asset, signal) FROM stdin;\n", b"(mine, tag, asset, signal) FROM stdin;\nx\t"),
        (b"public.signals_id_seq'", b"public.signals_id_seq1'"),
        (b"public.", b'"Plant.A".'),
        (b"'UTF8'", b"'LATIN1'"),
        ("ü".encode(), "ü".encode("latin-1")),
    )
    with own_schema(empty.url) as theirs:
        restore(theirs, FIRST_BACKUP)
        expected = everything(theirs.url)
    monkeypatch.setattr(backup_file, "_CHUNK", 7)
    assert restore(empty, file) == ["other.alembic_version", "other.assets", "tags.mine"]
    found = everything(empty.url)
    assert len(found.pop("asset_states")) == len(expected.pop("asset_states"))  # a migration dates them
    assert found == expected


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        (b"stdin;\n0003\n", b"stdin;\n9999\n", "backup is at revision 9999.*Upgrade Wearcast"),
        (b"PLC.P1.Gap\tpump", b"PLC.P1.Gap\tnobody", "tags_asset_fkey.*Nothing was stored"),
        (b"-- PostgreSQL database dump complete", b"--", "its end is missing"),
        (b"public.dropped_readings", b"public.orders", "no Wearcast data"),
    ],
)
def test_a_backup_that_cannot_be_used_says_why(empty, tmp_path, old, new, said):
    with pytest.raises(StoreError, match=said):
        restore(empty, rewritten(tmp_path, (old, new)))
    assert inspect(empty.engine).get_table_names() == []


def test_a_backup_that_does_not_read_back_spares_the_last_good_one(database, tmp_path, monkeypatch):
    (tmp_path / "plant").write_text("last night's")
    monkeypatch.setattr(backup_file, "TAIL", b"COPY assets (id) FROM stdin;\nx\n\\.\n" + backup_file.TAIL)
    with pytest.raises(StoreError, match="does not hold the rows"):
        back_up(database, tmp_path / "plant")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["last night's"]
