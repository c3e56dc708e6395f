"""A change of clock makes stored downtimes mean something else, and every way of making one says so."""

import pytest

from tests.support.plant import define, hour, log, ok
from tests.support.service import wearcast

HEADER = "X-Wearcast-Warning"
DAYS = {"clock": {"unit": "day"}}
CSV = {"Content-Type": "text/csv"}


@pytest.fixture(autouse=True)
def press(client):
    define(client, "press", type="press", installed_at=hour(0))
    client.put("/v1/types/press", json={}).raise_for_status()
    log(client, "press", "failure", hour(100), downtime=9)
    log(client, "press", "failure", hour(900), downtime=2)


def assert_warned(text):
    assert "(2 in all): those of press were read in 'hour', and are now read in 'day'" in text


@pytest.mark.parametrize("method", ["PUT", "PATCH"])
@pytest.mark.parametrize("path", ["/v1/assets/press", "/v1/types/press"])
def test_a_new_unit_on_the_asset_or_its_type_is_warned_of_once(client, method, path):
    assert_warned(client.request(method, path, json=DAYS).raise_for_status().headers[HEADER])
    assert HEADER not in client.request(method, path, json=DAYS | {"horizon": 5}).raise_for_status().headers


def test_so_is_losing_the_unit_of_a_type(client):
    ok(client.put("/v1/types/press", json=DAYS))
    answer = client.delete("/v1/types/press")
    assert answer.status_code == 204
    assert "read in 'day', and are now read in 'hour'" in answer.headers[HEADER]


def test_lists_registers_and_their_dry_runs_carry_it_among_their_warnings(client):
    register = "id,clock.unit\npress,day\n"
    both = {"types": [{"name": "press", **DAYS}], "assets": [{"id": "press", "type": "press"}]}
    for sent in ({"json": [{"id": "press", **DAYS}]}, {"json": both}, {"content": register, "headers": CSV}):
        (warning,) = ok(client.post("/v1/assets?dry_run=true", **sent))["warnings"]
        assert_warned(warning)


def test_apply_prints_it(client, tmp_path):
    (file := tmp_path / "plant.yaml").write_text("- id: press\n  clock: {unit: day}\n")
    assert_warned(wearcast("apply", file, "--url", client.base_url).stderr)


def test_nothing_is_said_where_no_downtime_changes_its_meaning(client):
    in_hours = {"clock": {"meter": "running"}, "signals": {"running": {"unit": "h"}}}
    assert HEADER not in client.patch("/v1/assets/press", json=in_hours).raise_for_status().headers
    define(client, "fan")
    log(client, "fan", "failure", hour(100), ended_at=hour(109))
    log(client, "fan", "failure", hour(200), downtime=0)
    assert HEADER not in client.patch("/v1/assets/fan", json=DAYS).raise_for_status().headers


def test_a_unit_that_no_header_could_hold_is_escaped(client):
    metered = {"clock": {"meter": "flow"}, "signals": {"flow": {"unit": "м³"}}}
    warning = client.patch("/v1/assets/press", json=metered).raise_for_status().headers[HEADER]
    assert r"'\u043c\xb3'" in warning
