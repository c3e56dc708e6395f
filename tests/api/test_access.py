import itertools
import re
import socket
import time

import pytest

from app.answers.fleet import refresh
from app.api.guards.keyring import Keyring
from app.api.guards.roles import roles_for
from app.schemas.access import Role
from app.schemas.problems import Conflict
from app.settings import Settings
from app.store.admin import keys
from app.store.database import Database, open_database
from tests.support.plant import WEARING, hours_ago, ok
from tests.support.service import Service, new_database, running, wearcast

READING = [{"asset": "door", "signal": "gap", "time": "2024-01-01T00:00:00Z", "value": 1}]
EVENT = [{"asset": "door", "time": "2024-01-01T00:00:00Z", "kind": "failure"}]


def bearer(secret):
    return {"Authorization": f"Bearer {secret}"}


@pytest.fixture(scope="module")
def locked(postgres_url):
    """A service that was given a key for each role while it ran, and those keys."""
    with new_database(postgres_url) as url, running(url, access_log=True, log_level="debug") as service:
        assert service.client.put("/v1/assets/door", json={}).is_success
        database = Database(url)
        with database.transaction() as connection:
            secrets = {role.value: keys.create(connection, f"the {role}", role) for role in Role}
        time.sleep(keys.TRUSTED_SECONDS)
        yield service, secrets, database
        database.close()


def test_without_keys_a_local_caller_is_an_admin(client):
    assert client.get("/v1/access").json() == {
        "name": "local",
        "role": "admin",
        "keys_required": False,
        "timezone": "UTC",
    }


@pytest.mark.parametrize("host", ["localhost", "LOCALHOST:8000", "127.0.0.1:9", "[::1]:8000"])
def test_without_keys_every_name_for_loopback_is_served(client, host):
    assert client.get("/v1/access", headers={"Host": host, "Origin": f"http://{host}"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "plant.example"},
        {"Host": "127.0.0.1.plant.example"},
        {"Host": "localhost@plant.example"},
        {"Host": "0.0.0.0:8000"},
        {"Origin": "http://plant.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"X-Forwarded-For": "192.0.2.1"},
    ],
)
def test_without_keys_a_foreign_request_is_refused(client, headers):
    for answer in (
        client.get("/healthz", headers=headers),
        client.put("/v1/assets/a", json={}, headers=headers),
    ):
        assert answer.status_code == 403
        assert "wearcast keys create" in answer.json()["detail"]
    assert client.get("/v1/assets/a").status_code == 404


@pytest.mark.parametrize(
    "headers",
    [
        {"Via": "1.1 proxy"},
        {"Forwarded": "for=192.0.2.1"},
        {"X-Real-IP": "192.0.2.1"},
        {"Referer": "http://plant.example/"},
    ],
)
def test_without_keys_what_a_proxy_has_passed_on_is_refused(client, headers):
    assert client.get("/v1/assets", headers=headers).status_code == 403


def test_without_keys_the_request_of_a_plain_nginx_proxy_pass_is_refused(client):
    def status(path):
        with socket.create_connection((client.base_url.host, client.base_url.port)) as line:
            host = client.base_url.netloc.decode()
            line.sendall(f"GET {path} HTTP/1.0\r\nHost: {host}\r\nConnection: close\r\n\r\n".encode())
            return int(line.makefile("rb").readline().split()[1])

    assert (status("/v1/assets"), status("/healthz")) == (403, 200)


def test_it_will_not_listen_beyond_loopback_without_a_key(database):
    refused = wearcast("serve", "--host", "0.0.0.0", "--port", "0", database_url=database.url)
    assert refused.returncode == 1
    assert "wearcast keys create" in refused.stderr
    assert "listening" not in refused.stdout


def test_with_keys_every_documented_route_but_the_probes_needs_one(locked):
    client = locked[0].client
    statuses = {
        (method, path): client.request(method, re.sub(r"{\w+}", "door", path)).status_code
        for path, operations in client.get("/openapi.json").json()["paths"].items()
        for method in operations
    }
    assert {route for route, status in statuses.items() if status != 401} == {
        ("get", "/healthz"),
        ("get", "/readyz"),
        ("get", "/workerz"),
    }
    assert client.get("/docs").status_code == 200
    assert client.get("/v1/assets").headers["WWW-Authenticate"] == "Bearer"


@pytest.mark.parametrize(
    ("call", "body", "allowed"),
    [
        ("GET /v1/access", None, "ingest read plan admin"),
        ("GET /v1/assets/door", None, "read plan admin"),
        ("GET /v1/assets/door/health", None, "read plan admin"),
        ("GET /metrics", None, "read plan admin"),
        ("POST /v1/readings", READING, "ingest admin"),
        ("POST /v1/readings?replace=false", READING, "ingest admin"),
        ("POST /api/v2/write", None, "ingest admin"),
        ("POST /v1/events", EVENT, "ingest plan admin"),
        ("POST /v1/fits/life", {}, "plan admin"),
        ("POST /v1/assets/door/what-if", {}, "plan admin"),
        ("POST /v1/assets/door/plans/selective", {}, "plan admin"),
        ("POST /v1/alerts/1/acknowledge", {}, "plan admin"),
        ("POST /v1/readings?replace=true", READING, "admin"),
        ("POST /v1/readings?replace=false&re%70lace=YES", READING, "admin"),
        ("POST /v1/events?create_assets=1", EVENT, "admin"),
        ("PUT /v1/assets/door", {}, "admin"),
        ("POST /v1/assets", [], "admin"),
        ("DELETE /v1/events/none", None, "admin"),
        ("GET /v1/webhooks", None, "admin"),
        ("GET /v1/channels", None, "admin"),
        ("GET /v1/webhooks%0A", None, "admin"),
    ],
)
def test_each_role_may_do_its_own_work_and_no_other(locked, call, body, allowed):
    service, secrets, _ = locked
    statuses = {
        role: service.client.request(*call.split(), json=body, headers=bearer(secret)).status_code
        for role, secret in secrets.items()
    }
    assert [role for role, status in statuses.items() if status not in (401, 403)] == allowed.split()


def test_a_saved_mapping_does_not_let_a_gateway_create_assets(locked):
    service, secrets, _ = locked
    mapping = {"holds": "readings", "options": {"create_assets": True}}
    saved = service.client.put("/v1/mappings/m", json=mapping, headers=bearer(secrets["admin"]))
    send = {"content": "asset,time,gap\ndoor,2026-01-01T00:00Z,1", "headers": bearer(secrets["ingest"])}
    refused = service.client.post("/v1/readings?mapping=m&dry_run=true", **send)
    without = service.client.post("/v1/readings?mapping=m&dry_run=true&create_assets=false", **send)
    assert (saved.status_code, refused.status_code, without.status_code) == (200, 403, 200)


def test_a_route_that_nobody_listed_is_for_admins():
    assert roles_for("POST", "/v1/something-new") == roles_for("GET", "/v2/assets") == (Role.ADMIN,)


def test_a_key_works_in_either_scheme_and_from_any_host(locked):
    service, secrets, _ = locked
    headers = {"Authorization": f"Token {secrets['ingest']}", "Host": "plant.example"}
    caller = service.client.get("/v1/access", headers=headers).json()
    assert caller == {"name": "the ingest", "role": "ingest", "keys_required": True, "timezone": "UTC"}


@pytest.mark.parametrize("header", [b"Bearer", b"Bearer wrong", b"Basic d3Jvbmc=", b"Bearer \xff\xfe"])
def test_a_wrong_key_is_refused(locked, header):
    assert locked[0].client.get("/v1/access", headers={"Authorization": header}).status_code == 401


def test_a_change_records_the_name_of_the_key_that_made_it(locked):
    service, secrets, _ = locked
    service.client.put("/v1/assets/gate", json={}, headers=bearer(secrets["admin"]))
    changes = service.client.get("/v1/changes?asset=gate", headers=bearer(secrets["read"])).json()["items"]
    assert [change["actor"] for change in changes] == ["the admin"]


@pytest.mark.slow
def test_a_key_from_the_command_line_works_and_then_stops_on_every_copy_at_once(locked):
    first, _, database = locked
    with Service(database.url) as second:
        secret = wearcast(
            "keys", "create", "[b]gateway", "--role", "read", database_url=database.url
        ).stdout.strip()
        copies = (first, second.ready())
        assert [copy.client.get("/v1/access", headers=bearer(secret)).status_code for copy in copies] == [
            200,
            200,
        ]
        assert wearcast("keys", "revoke", "[b]gateway", database_url=database.url).returncode == 0
        assert [copy.client.get("/v1/access", headers=bearer(secret)).status_code for copy in copies] == [
            401,
            401,
        ]
    listed = wearcast("keys", "list", database_url=database.url).stdout
    assert re.search(r"\[b]gateway +read +\d{4}\S+ \S+ +\d{4}", listed)
    assert secret not in listed
    changes = first.client.get("/v1/changes?limit=2", headers=bearer(locked[1]["admin"])).json()["items"]
    assert [change["action"] for change in changes] == ["key_revoked", "key_created"]


def test_no_key_is_stored_or_logged(locked):
    service, secrets, database = locked
    for secret in secrets.values():
        service.client.get("/v1/access", headers=bearer(secret), params={"api_key": secret})
    service.client.get("/v1/assets/a%0AFORGED", headers=bearer(secrets["read"]))
    with database.transaction() as connection:
        stored = "".join(connection.exec_driver_sql("SELECT api_keys::text FROM api_keys").scalars())
    assert "the admin" in stored and "/v1/access" in service.log()
    assert not any(secret in stored + service.log() for secret in secrets.values())
    assert "\nFORGED" not in service.log()


def test_a_name_belongs_to_one_key_until_that_is_revoked(database):
    with database.transaction() as connection:
        keys.create(connection, "mes", Role.READ)
        with pytest.raises(Conflict, match="in use"):
            keys.create(connection, "mes", Role.ADMIN)
        keys.revoke(connection, "mes")
        keys.create(connection, "mes", Role.PLAN)
        assert [key.role for key in keys.every(connection)] == ["read", "plan"]
        connection.rollback()  # the shared service must stay without keys


def test_revoking_the_last_key_does_not_open_the_service(database_url):
    with open_database(Settings(database_url=database_url)) as database:
        with database.transaction() as connection:
            keys.create(connection, "only", Role.ADMIN)
            keys.revoke(connection, "only")
        keyring = Keyring(database)
        keyring.read()
    assert keyring.keys_required and not keyring.has_live_key


@pytest.fixture(scope="module")
def branch(locked):
    """Two lines with a worn pump each, and the headers of a planner's and a gateway's key to the first."""
    service, secrets, database = locked
    admin, assets, readings = bearer(secrets["admin"]), [], []
    for line in ("a", "b"):
        signal = WEARING["signals"]["clearance"] | {"tags": [f"tag-{line}"]}
        pump = WEARING | {"installed_at": hours_ago(900), "signals": {"clearance": signal}}
        assets += [{"id": f"line-{line}"}, {"id": f"pump-{line}", "parent": f"line-{line}", **pump}]
        readings += [{"tag": f"tag-{line}", "time": hours_ago(2), "value": 3.9}]
    ok(service.client.post("/v1/assets", json=assets, headers=admin))
    ok(service.client.post("/v1/readings", json=readings, headers=admin))
    for line in ("a", "b"):
        ok(service.client.post("/v1/work-orders", json={"asset": f"pump-{line}"}, headers=admin))
    week = {"windows": [{"name": "Sunday", "day": "sunday"}]}
    ok(service.client.put("/v1/plans/week", json=week, headers=admin))
    refresh.note_changes(database)
    while refresh.run_round(database):
        pass
    with database.transaction() as connection:
        made = [
            keys.create(connection, f"{role} of a", role, under="line-a") for role in (Role.PLAN, Role.INGEST)
        ]
    time.sleep(keys.TRUSTED_SECONDS)
    return service.client, admin, *map(bearer, made)


def test_no_documented_route_shows_a_confined_key_another_branch(branch):
    client, admin, planner, _ = branch
    numbers = {
        kind: ok(client.get(f"/v1/{kind}?asset=pump-b", headers=admin))["items"][0]["id"]
        for kind in ("alerts", "work-orders")
    }
    shown = set()
    for path, operations in client.get("/openapi.json").json()["paths"].items():
        for method, query in itertools.product(
            operations, ("", "?under=line-b", "?asset=pump-b", "?parent=line-b", "?format=csv")
        ):
            id = numbers.get(path.split("/")[2] if path.startswith("/v1/") else "", "pump-b")
            answer = client.request(method, re.sub(r"{\w+}", str(id), path) + query, headers=planner)
            assert not (answer.is_success and re.search("(pump|line)-b", answer.text)), (method, path, query)
            shown |= {path} if "pump-a" in answer.text else set()
    assert shown == {
        f"/v1/{path}"
        for path in ("assets", "fleet", "alerts", "work-orders", "work-orders.ics", "plans/schedule")
    }


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("assets/pump-a/what-if", {"changes": {"costs": {"preventive": 1}}}, 200),
        ("assets/pump-a/what-if", {"changes": {"clock": {"meter": "pump-b/clearance"}}}, 403),
        ("assets/line-a/what-if", {"assets": {"pump-b": {"parent": "line-a"}}}, 403),
        ("assets/pump-a/what-if", {"answer": "backtest"}, 403),
        ("plans/schedule", {"under": "line-b"}, 403),
        ("work-orders", {"asset": "line-b", "at": hours_ago(-5)}, 403),
    ],
)
def test_a_confined_key_cannot_name_another_branch_in_a_body(branch, path, body, status):
    assert branch[0].post(f"/v1/{path}", json=body, headers=branch[2]).status_code == status


def test_a_confined_key_writes_to_its_own_branch_alone_and_its_acknowledgement_is_audited(branch):
    client, admin, planner, gateway = branch
    addresses = [
        {"tag": "tag-a"},
        {"tag": "tag-b"},
        {"tag": "new"},
        {"asset": "pump-b", "signal": "heat"},
        {"asset": "pump-b"},
    ]
    rows = [address | {"time": hours_ago(1), "value": 3.95} for address in addresses]
    sent = ok(client.post("/v1/readings", json=rows, headers=gateway))
    assert (sent["accepted"], sent["parked"], [row["row"] for row in sent["rejected"]]) == (
        1,
        0,
        [1, 2, 3, 4],
    )
    lines = client.post(
        "/api/v2/write", content="m,asset=pump-a heat=1\nm,asset=pump-b heat=1", headers=gateway
    )
    assert (lines.headers["X-Wearcast-Accepted"], lines.headers["X-Wearcast-Rejected"]) == ("1", "1")
    events = [{"asset": f"pump-{line}", "time": hours_ago(1), "kind": "inspection"} for line in "ab"]
    assert ok(client.post("/v1/events", json=events, headers=planner))["accepted"] == 1
    assert ok(client.get("/v1/rejected?asset=pump-b", headers=admin))["items"] == []

    (alert,) = ok(client.get("/v1/alerts", headers=planner))["items"]
    ok(client.post(f"/v1/alerts/{alert['id']}/acknowledge", headers=planner))
    (change,) = ok(client.get("/v1/changes?action=alert_acknowledged", headers=admin))["items"]
    assert (change["actor"], change["assets"]) == ("plan of a", ["pump-a"])
    assert ok(client.get("/v1/access", headers=planner))["under"] == "line-a"
