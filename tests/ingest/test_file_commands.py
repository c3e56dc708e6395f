"""`wearcast import`, `apply` and `export` against a real service."""

import gzip
import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.cli.client import Refused, connect
from app.cli.uploading import parts
from app.cli.uploading.upload import upload
from app.ingest.definition_files import read_definitions
from app.schemas.problems import Invalid
from app.schemas.records.files import SendOptions
from tests.support.history import define, event, listed, reading, send, values
from tests.support.service import Process, running, wearcast


def imported(service, path, content, **options):
    path.write_bytes(content)
    with connect(service.url, retries=0) as client:
        return upload(client, path, None, SendOptions(**options))


def test_import_reports_every_row_and_exits_with_3_if_any_was_rejected(client, service, tmp_path):
    path = tmp_path / "log.csv.gz"
    path.write_bytes(gzip.compress(b"time;gap\n01/02/2026;1,5\nsoon;2\n13/02/2026;3\n"))
    flags = ["--asset", "pump", "--timezone", "UTC", "--create-assets", "--json"]
    done = wearcast("import", path, *flags, url=service.url)
    result = json.loads(done.stdout)
    assert (done.returncode, result["accepted"], result["rejected"][0]["row"]) == (3, 2, 3)
    assert listed(client, "readings")[0]["time"] == "2026-02-01T00:00:00Z"
    assert [each["raw"] for each in listed(client, "rejected")] == ["soon;2"]


def test_identical_events_count_as_they_would_in_one_request(client, service, tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "PART_RECORDS", 10)
    define(client, "engine")
    rows = [f"engine,2026-01-{1 + n % 25:02}T00:00Z,replacement\n" for n in range(75)]
    content = "".join(["asset,time,kind\n", *rows]).encode()
    assert imported(service, tmp_path / "log.csv", content).counts["accepted"] == 75
    assert client.post("/v1/events", content=content).json()["duplicates"] == 75


def test_nothing_is_sent_from_a_file_that_is_not_understood(client, service, tmp_path):
    with pytest.raises(Invalid, match="date_order"):
        imported(service, tmp_path / "log.csv", b"time,gap\n01/02/2026,1\n", asset="pump", timezone="UTC")
    with pytest.raises(Invalid, match="which asset"):
        imported(service, tmp_path / "log.csv", b"time,gap\n2026-01-05T00:00Z,1\n")
    assert listed(client, "parked") == []


def test_import_keeps_to_the_services_zone_and_limits_and_needs_its_key(database_url, tmp_path, monkeypatch):
    with running(database_url, max_rows=7, timezone="Asia/Tokyo") as service:
        define(service.client, "pump")
        content = b"time,gap\n" + b"".join(b"2026-01-05 09:%02d,%d\n" % (n, n) for n in range(30))
        assert service.client.post("/v1/readings?asset=pump", content=content).status_code == 413
        key = wearcast(
            "keys", "create", "loader", "--role", "admin", database_url=database_url
        ).stdout.strip()
        with pytest.raises(Refused, match="WEARCAST_API_KEY"):
            imported(service, tmp_path / "log.csv", content, asset="pump")
        monkeypatch.setenv("WEARCAST_API_KEY", key)
        assert imported(service, tmp_path / "log.csv", content, asset="pump").counts["accepted"] == 30
        service.client.headers["Authorization"] = f"Bearer {key}"
        assert values(service.client) == list(range(30))
        assert listed(service.client, "readings")[0]["time"] == "2026-01-05T00:00:00Z"


def test_import_waits_out_a_restart_of_the_service(database_url, tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("asset,time,gap\npump,2026-01-05T00:00Z,1\n")
    with (
        running(database_url) as first,
        connect(first.url, retries=20) as client,
        ThreadPoolExecutor() as pool,
    ):
        client.call("PUT", "/v1/assets/pump", json={})
        first.kill()
        sending = pool.submit(upload, client, path, None, SendOptions())
        with running(database_url, port=client.http.base_url.port):
            assert sending.result().counts["accepted"] == 1


def test_an_export_is_taken_back_whole(client, service, tmp_path):
    odd = " =pump, e\u0301 "
    define(client, "007", name="NO", type="1e3", signals={"T": {"limit": 1e-7, "tags": ["12:30"]}})
    define(client, odd, parent="007", installed_at="2020-01-01T00:00:00Z")
    rows = [
        reading(0.000001, 1.234, "007", "T"),
        reading(1, -1e-9, odd, "-t"),
        reading(2, None, odd, quality="bad"),
    ]
    send(client, "readings", [*rows, reading(3, 1.234, "007", "t")])
    notes = ["=1+1", "'=x", ' two\r\n"lines", "here" ', "# total"]
    send(
        client,
        "events",
        [*(event(0, asset=odd, note=note, cost=1.234) for note in notes), *[event(asset="007")] * 2],
    )

    def everything():
        assets = [asset | {"version": None} for asset in listed(client, "assets")]
        return assets, listed(client, "readings"), listed(client, "events")

    before = everything()
    assert wearcast("export", tmp_path, url=service.url).returncode == 0
    client.delete("/v1/assets/007?with_history=true&with_children=true").raise_for_status()
    assert wearcast("apply", "--exact", tmp_path / "assets.yaml", url=service.url).stdout.startswith(
        "2 created"
    )
    for path in (tmp_path / "readings.csv", tmp_path / "events.csv"):
        imported(service, path, path.read_bytes(), exact=True)
    assert everything() == before


def test_apply_changes_nothing_if_one_definition_is_wrong_and_names_it(client, service, tmp_path):
    path = tmp_path / "plant.yaml"
    path.write_text("line:\npump:\n  parent: line\n  costs: {preventiv: 5}\n")
    done = wearcast("apply", path, url=service.url)
    assert done.returncode == 1
    assert "asset 'pump', costs.preventiv: no such field" in done.stderr
    assert listed(client, "assets") == []


def test_yaml_keeps_ids_as_written_shares_definitions_and_refuses_a_repeated_key():
    assets, _, _ = read_definitions(
        b"007: &pump\n  type: 1.10\n  horizon: 1e3\nNO:\n  <<: *pump\n  horizon: 010\n"
    )
    assert assets == [
        {"id": "007", "type": "1.10", "horizon": 1000},
        {"id": "NO", "type": "1.10", "horizon": 10},
    ]
    with pytest.raises(Invalid, match="on line 1 and again on line 3"):
        read_definitions(b"pump:\nfan:\npump:\n")


def test_import_loads_neither_the_service_nor_its_mathematics(client, service, tmp_path):
    (tmp_path / "log.csv").write_text("asset,signal,time,value\npump,gap,2026-01-05T00:00Z,1\n")
    afresh = (sys.executable, "-X", "importtime", "-m", "app")
    with Process("import", tmp_path / "log.csv", program=afresh, url=service.url) as command:
        assert command.process.wait(120) == 0, command.log()
        loaded = set(re.findall(r"\| +(\w+)", command.log()))
    assert loaded & {"httpx", "fastapi", "psycopg", "scipy", "sqlalchemy"} == {"httpx"}
