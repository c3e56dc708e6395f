"""A client generated from the OpenAPI document has every route, and can drive the service."""

import importlib
import re
import subprocess
import sys
from datetime import UTC, datetime
from typing import get_type_hints

import pytest


@pytest.mark.slow
def test_a_generated_client_defines_an_asset_logs_an_event_and_asks(client, service, tmp_path, monkeypatch):
    document = client.get("/openapi.json")
    assert not re.search(r'"[gl][et]":', document.text)
    (tmp_path / "openapi.json").write_text(document.text)
    (tmp_path / "config.yaml").write_text("post_hooks: []")
    options = ["--path", "openapi.json", "--config", "config.yaml", "--meta", "none"]
    ran = subprocess.run(
        [sys.executable, "-m", "openapi_python_client", "generate", *options],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert ran.returncode == 0, ran.stderr
    assert "Unable to" not in ran.stderr + ran.stdout
    made = {path.stem for path in tmp_path.glob("wearcast_client/api/*/*.py")}
    wanted = {each["operationId"] for path in document.json()["paths"].values() for each in path.values()}
    assert wanted - made == set()

    monkeypatch.syspath_prepend(tmp_path)

    def part(name):
        return importlib.import_module(f"wearcast_client.{name}")

    generated = part("client").Client(service.url)
    life = {"model": "weibull", "shape": 2, "scale": 1000}
    put = part("api.assets.put_v1_assets_id")
    body = get_type_hints(put.sync)["body"].from_dict({"installed_at": "2026-01-01T00:00:00Z", "life": life})
    assert put.sync("pump", client=generated, body=body).version == 1
    failure = {"asset": "pump", "time": "2026-02-01T00:00:00Z", "kind": "failure", "open": True}
    rows = [part("models").PostV1EventsJsonEvent.from_dict(failure)]
    assert part("api.history.post_v1_events").sync(client=generated, body=rows).accepted == 1
    (event,) = part("api.history.get_v1_events").sync(client=generated).items
    assert (event.asset, event.kind) == ("pump", "failure")
    health = part("api.answers.get_v1_assets_id_health").sync(
        "pump", client=generated, as_of=datetime(2026, 2, 2, tzinfo=UTC)
    )
    assert health.status == "failed"
