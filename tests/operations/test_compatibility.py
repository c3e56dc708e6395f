import copy
import json

import pytest

from tests.support.compatibility import breaking_changes
from tests.support.service import ROOT


def json_of(name):
    return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}


def model(name):
    return {"type": "object", "properties": {"model": {"type": "string", "const": name}}}


PROMISED = {
    "paths": {
        "/a": {
            "post": {
                "x-roles": ["plan", "admin"],
                "parameters": [{"in": "query", "name": "limit", "schema": {"type": "integer", "default": 5}}],
                "requestBody": json_of("In"),
                "responses": {"200": json_of("Out")},
            }
        }
    },
    "components": {
        "schemas": {
            "In": {
                "type": "object",
                "properties": {
                    "cost": {"anyOf": [{"type": "number", "maximum": 10}, {"type": "null"}]},
                    "life": {"oneOf": [model("weibull"), model("gamma")]},
                },
            },
            "Out": {
                "type": "object",
                "required": ["risk"],
                "properties": {
                    "risk": {"type": "number"},
                    "due": {"anyOf": [{"type": "string"}, {"type": "null"}]},
                    "status": {"type": "string", "enum": ["ok", "act"]},
                    "children": {"type": "array", "items": {"$ref": "#/components/schemas/Out"}},
                },
            },
        }
    },
}
PLACES = {
    "paths": ["paths"],
    "route": ["paths", "/a", "post"],
    "in": ["components", "schemas", "In"],
    "out": ["components", "schemas", "Out"],
}
GONE = object()


def changed(place, value):
    document = node = copy.deepcopy(PROMISED)
    start, *rest = [int(step) if step in ("0", "1") else step for step in place.split()]
    *steps, last = PLACES[start] + rest
    for step in steps:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value
    return document


@pytest.mark.parametrize(
    ("place", "value", "said"),
    [
        ("paths /a", GONE, "POST /a is gone"),
        ("route x-roles", ["admin"], "fewer roles"),
        ("route parameters 0", GONE, "query:limit: is gone"),
        ("route parameters 0 required", True, "query:limit: is now required"),
        ("route parameters 0 schema default", 6, "the default changed"),
        ("route requestBody required", True, "now needs a body"),
        ("route requestBody content application/json", GONE, "application/json is gone"),
        ("route responses 200", GONE, "no longer answers 200"),
        ("in properties cost", GONE, "body.cost: is gone"),
        ("in required", ["cost"], "body.cost: is now required"),
        ("in additionalProperties", False, "additionalProperties is stricter"),
        ("in properties cost anyOf 1", GONE, "no longer takes null"),
        ("in properties cost anyOf 0 type", "integer", "no longer takes number"),
        ("in properties cost anyOf 0 maximum", 9, "maximum is stricter"),
        ("in properties cost anyOf 0 minimum", 0, "minimum is stricter"),
        ("in properties life oneOf 1", GONE, "'gamma' is no longer a choice"),
        ("out properties due", GONE, "200.due: is gone"),
        ("out required", [], "200.risk: is now optional"),
        ("out properties risk", {"anyOf": [{"type": "number"}, {"type": "null"}]}, "may now be null"),
        ("out properties risk type", "string", "may now be string"),
        ("out properties status enum", ["ok", "urgent"], "'act' is no longer a choice"),
    ],
)
def test_a_breaking_change_is_found_and_named(place, value, said):
    (found,) = breaking_changes(PROMISED, changed(place, value))
    assert said in found


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /b", {"get": {"responses": {}}}),
        ("route x-roles", ["read", "plan", "admin"]),
        ("route parameters 0 schema type", "number"),
        ("in properties note", {"type": "string"}),
        ("in properties cost anyOf 0 maximum", 11),
        ("in properties life oneOf", [model("gamma"), model("lognormal"), model("weibull")]),
        ("out properties note", {"type": "string"}),
        ("out properties due", {"type": "string"}),
        ("out properties status enum", ["ok", "act", "watch"]),
    ],
)
def test_an_addition_breaks_nothing(place, value):
    assert breaking_changes(PROMISED, changed(place, value)) == []


def test_the_api_keeps_every_promise_of_the_released_document(client):
    released = json.loads((ROOT / "docs/openapi.json").read_text())
    assert breaking_changes(released, client.get("/openapi.json").json()) == []
