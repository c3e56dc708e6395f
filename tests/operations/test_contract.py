"""`make contract` adds a record, and can neither replace one nor write a break away."""

import shutil
from importlib import metadata

import pytest

from tests.support.releases import contract, promises, records
from tests.support.releases.compatibility import breaking_changes
from tests.support.releases.plant import assert_whole
from tests.support.service import running, wearcast

VERSION = metadata.version("wearcast")


@pytest.fixture
def releases(tmp_path):
    """Two earlier releases, of which the second has the published document."""
    for version in ("0.0.9", "0.0.10"):
        shutil.copytree(records.released()[0], tmp_path / "releases" / version)
    records.write(tmp_path / "openapi.json", {"info": {"version": "0.0.10"}})
    return tmp_path / "releases", tmp_path / "openapi.json"


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def promise_more(release, kind, name, promise):
    promised = records.read(release / "promises.json")
    promised[kind][name] = promise
    records.write(release / "promises.json", promised)


@pytest.mark.slow
def test_a_new_record_holds_what_later_versions_check_and_leaves_the_others_alone(
    client, database_url, releases
):
    before, new = files_in(releases[0]), releases[0] / VERSION
    contract.record(VERSION, *releases)
    assert files_in(releases[0]) == before | files_in(new)
    assert {path.name for path in files_in(new)} == {path.name for path in before}
    assert records.promised_by(new) == promises.promises(client)
    assert breaking_changes(records.promised_by(new), promises.promises(client)) == []
    assert records.read(releases[1]) == records.promised_by(new)["api"]
    assert wearcast("restore", new / "backup.sql.gz", database_url=database_url).returncode == 0
    with running(database_url) as service:
        assert_whole(service.client, new)


@pytest.mark.slow
def test_a_break_of_any_earlier_release_is_refused_and_nothing_is_written(releases, tmp_path):
    promise_more(releases[0] / "0.0.9", "commands", "wearcast prune", {})
    promise_more(releases[0] / "0.0.10", "settings", "WEARCAST_MAX_ROWS", {"default": 5})
    before = files_in(tmp_path)
    with pytest.raises(contract.Refused, match=r"0.0.9: wearcast prune is gone\n0.0.10: WEARCAST_MAX_ROWS"):
        contract.record(VERSION, *releases)
    assert files_in(tmp_path) == before


@pytest.mark.parametrize(
    ("version", "said"),
    [("0.0.10", "recorded for good"), ("0.0.9", "recorded for good"), ("99.0", "installed package is")],
)
def test_only_a_later_version_is_recorded(client, releases, version, said):
    with pytest.raises(contract.Refused, match=said):
        contract.check(version, promises.promises(client), *releases)


def test_deleting_the_last_record_does_not_lift_its_promises(client, releases):
    shutil.rmtree(releases[0] / "0.0.10")
    with pytest.raises(contract.Refused, match="its record is missing"):
        contract.check(VERSION, promises.promises(client), *releases)
