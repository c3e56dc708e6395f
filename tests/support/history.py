"""Short ways to define assets and to send and fetch history over HTTP."""

import csv
import io

from tests.support import service

START = 1_700_000_000  # 2023-11-14T22:13:20Z


def define(client, id, **definition):
    """PUT an asset, which must succeed."""
    response = client.put(f"/v1/assets/{id}", json=definition)
    assert response.status_code in (200, 201), response.text
    return response


def reading(second, value=1.0, asset="pump", signal="gap", **more):
    """A reading so many seconds after START."""
    return {"asset": asset, "signal": signal, "time": START + second, "value": value, **more}


def event(second=0, kind="failure", asset="pump", **more):
    """An event so many seconds after START."""
    return {"asset": asset, "time": START + second, "kind": kind, **more}


def send(client, what, rows, **options):
    """POST readings or events. Gives (accepted, duplicates, parked, the rejected rows' places)."""
    response = client.post(f"/v1/{what}", json=rows, params=options)
    assert response.status_code in (200, 422), response.text
    result = response.json()
    places = [each["row"] for each in result["rejected"]]
    return result["accepted"], result["duplicates"], result["parked"], places


def listed(client, path, **filters):
    """The items of every page of a list under /v1."""
    return service.listed(client, f"/v1/{path}", **filters)


def values(client, **filters):
    """The values of the stored readings, in the order listed."""
    return [item["value"] for item in listed(client, "readings", **filters)]


def exported(client, what, **filters):
    """The rows of a CSV export, as dictionaries."""
    response = client.get(f"/v1/{what}", params={"format": "csv", **filters})
    assert response.headers["content-type"].startswith("text/csv"), response.text
    return list(csv.DictReader(io.StringIO(response.text, newline="")))
