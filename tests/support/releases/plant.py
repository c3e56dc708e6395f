"""The plant whose data each release leaves for the later ones to open."""

from tests.support.releases import records
from tests.support.service import listed

KEY = "the key of the dumped plant"
LISTS = (
    *("assets", "types", "mappings", "readings", "events", "parked", "rejected", "changes"),
    *("alerts", "work-orders", "webhooks", "channels"),
)
START, DAY = 1_700_000_000, 86_400


def fill(client):
    """A small simulated plant with one of each kind of stored thing."""

    def send(call, body):
        client.request(*call.split(), json=body).raise_for_status()

    pump = {
        "parent": "Halle Süd",
        "type": "pump",
        "signals": {"clearance": {"unit": "mm", "limit": 4, "tags": ["PLC.P1.Gap"]}},
        "life": {"model": "weibull", "shape": 2.5, "scale": 9000},
        "costs": {"preventive": 1, "corrective": 6},
    }
    send("PUT /v1/assets/Halle%20Süd", {"name": "O'Neill's \"hall\" \\ 1"})
    send("PUT /v1/assets/pump", pump)
    send("PUT /v1/assets/pump", pump | {"name": "Feed pump"})
    readings = [{"tag": "PLC.P1.Gap", "time": START + 20 * DAY * n, "value": n / 7} for n in range(25)]
    send(
        "POST /v1/readings",
        [
            *readings,
            {"asset": "pump", "signal": "clearance", "time": START + 0.25, "value": -32768, "quality": "bad"},
            {"asset": "not-defined-yet", "signal": "speed", "time": START, "value": 1450},
            {"asset": "pump", "signal": "clearance", "time": "last week", "value": 1},
        ],
    )
    enough_for_rollups = range(1200)
    send(
        "POST /v1/readings",
        [{"asset": "pump", "signal": "flow", "time": START + n, "value": n % 7} for n in enough_for_rollups],
    )
    send("POST /v1/readings?replace=true", [readings[3] | {"value": 0.4}])
    send(
        "POST /v1/events",
        [
            {
                "asset": "pump",
                "time": START,
                "kind": "replacement",
                "cost": 1.5,
                "note": "line one\nline two",
            },
            {"id": "WO-17", "asset": "pump", "time": START + 500 * DAY, "kind": "failure", "open": True},
            {"asset": "not-defined-yet", "time": START, "kind": "overhaul"},
        ],
    )
    send("PUT /v1/types/pump", {"job": {"hours": 4, "crew": "fitters"}, "spare": {"part": "seal kit"}})
    send("PUT /v1/mappings/cmms", {"holds": "events", "options": {"map": ["kind:PM01=failure"]}})
    send("PUT /v1/spares/seal%20kit", {"on_hand": 4, "lead_days": 21})
    send("PUT /v1/plans/week", {"windows": [{"name": "Sunday", "day": "sunday", "hours": {"fitters": 16}}]})
    send("POST /v1/work-orders", {"asset": "pump", "at": "2199-01-04T06:00:00Z", "note": "CMMS 4711"})


def contents(client):
    """All that the plant holds, as its users see it."""
    held = {name: listed(client, f"/v1/{name}") for name in LISTS}
    held["week"] = client.get("/v1/plans/week").raise_for_status().json()
    parts = client.get("/v1/spares").raise_for_status().json()["items"]
    return held | {"stock": {part["part"]: part["on_hand"] for part in parts}}


def assert_whole(client, release):
    """The service holds all that the release's plant did, and goes on working with it."""
    held = records.read(release / "held.json.gz")
    assert client.get("/v1/assets").status_code == 401
    client.headers["Authorization"] = f"Bearer {KEY}"
    assert _known_parts(contents(client), held) == held
    assert client.post("/v1/readings", json=held["readings"][-1:]).json()["duplicates"] == 1
    assert client.get("/v1/assets/pump/health").json()["status"] == "failed"

    client.put("/v1/assets/not-defined-yet", json={}).raise_for_status()
    parked = client.get("/v1/readings?asset=not-defined-yet").json()["items"]
    assert [row["value"] for row in parked] == [1450]


def _known_parts(now, then):
    """`now` without the fields that were added since `then`."""
    if isinstance(now, dict) and isinstance(then, dict):
        return {name: _known_parts(value, then[name]) for name, value in now.items() if name in then}
    if isinstance(now, list) and isinstance(then, list) and len(now) == len(then):
        return list(map(_known_parts, now, then))
    return now
