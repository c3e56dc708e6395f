"""Short ways to define assets, send history and ask, with times in hours after a fixed start."""

from datetime import UTC, datetime, timedelta

START = datetime(2026, 1, 1, tzinfo=UTC)
WEIBULL = {"model": "weibull", "shape": 2.5, "scale": 1000}
WIENER = {"model": "wiener", "drift": 0.004, "diffusion": 0.03, "noise": 0}
WEARING = {
    "signals": {"clearance": {"unit": "mm", "limit": 4.5, "initial": 0, "wear": WIENER}},
    "costs": {"preventive": 1200, "corrective": 9000, "lead_time": 48},
}


def hour(hours):
    """The time this many hours after the start."""
    return (START + timedelta(hours=float(hours))).isoformat()


def hours_ago(hours):
    """The time this many hours before now."""
    return (datetime.now(UTC) - timedelta(hours=float(hours))).isoformat()


def ok(response):
    """The body of a response that must have succeeded."""
    assert response.is_success, response.text
    return response.json()


def define(client, id, **fields):
    """Define an asset, installed at the start unless it says otherwise."""
    return ok(client.put(f"/v1/assets/{id}", json={"installed_at": hour(0), **fields}))


def read(client, asset, signal, values_by_time):
    """Post readings."""
    rows = [
        {"asset": asset, "signal": signal, "time": time, "value": value}
        for time, value in values_by_time.items()
    ]
    assert not ok(client.post("/v1/readings", json=rows))["rejected"]


def log(client, asset, kind, time, **fields):
    """Post an event."""
    assert ok(client.post("/v1/events", json=[{"asset": asset, "kind": kind, "time": time, **fields}]))[
        "accepted"
    ]


def ask(client, id, answer, hours=None, **query):
    """An answer, as of this many hours after the start or else now."""
    when = {} if hours is None else {"as_of": hour(hours)}
    return ok(client.get(f"/v1/assets/{id}/{answer}", params=when | query))
