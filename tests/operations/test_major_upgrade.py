"""The package carries Postgres 16 beside 18, so the step to a later major version is taken for real."""

from contextlib import closing

import pytest

from app.store.admin.backup import restore
from app.store.admin.major_upgrade import upgrade
from app.store.database import Database
from app.store.embedded import cluster, embedded_postgres
from app.store.embedded.programs import packaged_programs
from app.store.embedded.server import serving
from app.store.errors import StoreError
from tests.support.releases import folders
from tests.support.releases.records import FIRST_BACKUP
from tests.support.schemas import everything, sql


@pytest.mark.slow
def test_the_embedded_database_moves_whole_to_a_later_major_version(tmp_path):
    home = tmp_path / "postgres"
    folders.create(home, "16", "--username=wearcast", "--encoding=UTF8")
    with serving(home, cluster.prepare_older(home, None), "secret") as url, closing(Database(url)) as old:
        restore(old, FIRST_BACKUP)
        held = everything(url)
        with pytest.raises(StoreError, match="in use"):
            upgrade(tmp_path)
    with pytest.raises(StoreError, match=r"Postgres 16, not 18.*upgrade-database"):
        cluster.prepare(home)
    with pytest.raises(StoreError, match=r"is not Postgres 16|Cannot use"):
        upgrade(tmp_path, packaged_programs())

    assert (upgrade(tmp_path) / "PG_VERSION").read_text() == "16\n"
    assert upgrade(tmp_path) is None
    (home / "data").rename(home / "data-next")  # as a power cut just before the last step leaves it
    with embedded_postgres(tmp_path) as url:
        assert sql(url, "SHOW server_version_num")[0][0].startswith("18")
        assert everything(url) == held
