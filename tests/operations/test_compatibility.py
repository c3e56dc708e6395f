"""The check finds each kind of break, and lets additions pass."""

import copy
from enum import StrEnum
from inspect import Parameter, Signature
from pathlib import Path
from typing import Annotated, Literal

import pytest
import typer
from pydantic import Field, create_model

from app.settings import Settings
from tests.support.releases import promises
from tests.support.releases.compatibility import breaking_changes
from tests.support.service import ROOT


def json_of(name):
    return {"content": {"application/json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}


def model(name):
    return {"type": "object", "properties": {"model": {"type": "string", "const": name}}}


API = {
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


def promising(**kinds):
    return {
        "api": API,
        "commands": {},
        "settings": {},
        "metrics": {},
        "webhooks": {},
        "migrations": {},
    } | kinds


def changed(place, value):
    document = node = copy.deepcopy(API)
    start, *rest = [int(step) if step in ("0", "1") else step for step in place.split()]
    *steps, last = PLACES[start] + rest
    for step in steps:
        node = node[step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value
    return promising(api=document)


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
    (found,) = breaking_changes(promising(), changed(place, value))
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
    assert breaking_changes(promising(), changed(place, value)) == []


def command_line(name="send", **changes):
    """The promises of a real command, some of whose parameters are changed."""
    usual = {
        "file": (Annotated[Path, typer.Argument()], ...),
        "role": (Annotated[StrEnum("Role", ["read", "admin"]), typer.Option()], "read"),
        "port": (Annotated[int, typer.Option("--port", "-p", max=9000, envvar="PORT")], 8000),
        "zone": (Annotated[str | None, typer.Option(metavar="utc|local")], None),
        "only": (Annotated[list[str] | None, typer.Option()], None),
        "exact": (bool, False),
    }

    def run(**_):
        pass

    parameters = {name: each for name, each in (usual | changes).items() if each is not GONE}
    run.__annotations__ = {name: kind for name, (kind, _) in parameters.items()}
    run.__signature__ = Signature(
        Parameter(
            name, Parameter.KEYWORD_ONLY, annotation=kind, default=Parameter.empty if value is ... else value
        )
        for name, (kind, value) in parameters.items()
    )
    group = typer.Typer(add_completion=False)
    group.callback()(lambda: None)
    group.command(name)(run)
    return promising(commands=dict(promises.commands(typer.main.get_command(group), "wearcast")))


def port(*names, max=9000, envvar="PORT", default=8000):
    return {
        "port": (Annotated[int, typer.Option(*names or ("--port", "-p"), max=max, envvar=envvar)], default)
    }


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"name": "upload"}, "wearcast send is gone"),
        ({"zone": GONE}, "--zone: is gone"),
        (port("--port"), "-p: is gone"),
        ({"exact": (Annotated[bool, typer.Option("--exact")], False)}, "--no-exact: is gone"),
        (port(default=8080), "--port: the default changed"),
        (port(max=8999), "--port: maximum is stricter"),
        (port(envvar=None), "--port: no longer reads PORT"),
        ({"zone": (Annotated[str, typer.Option(metavar="utc|local")], "utc")}, "--zone: the default changed"),
        ({"zone": (Annotated[str | None, typer.Option(metavar="utc|plant")], None)}, "'local' is no longer"),
        ({"role": (Annotated[StrEnum("Role", ["read"]), typer.Option()], "read")}, "'admin' is no longer"),
        ({"only": (str | None, None)}, "--only: no longer takes array"),
        ({"exact": (str, "no")}, "--exact: no longer takes boolean"),
        ({"file": (Annotated[Path, typer.Argument(exists=True)], ...)}, "argument 1: format is stricter"),
        ({"file": (Annotated[Path, typer.Option()], "a")}, "argument 1: is gone"),
        ({"target": (Annotated[str, typer.Argument()], ...)}, "argument 2: is now required"),
        ({"key": (Annotated[str, typer.Option()], ...)}, "--key: is now required"),
    ],
)
def test_a_break_in_a_command_is_found_and_named(changes, said):
    assert said in "\n".join(breaking_changes(command_line(), command_line(**changes)))


def test_a_command_may_take_more():
    more = command_line(**port("--port", "-p", "--at", max=9999), quiet=(bool, False))
    assert breaking_changes(command_line(), more) == []


def configured(**changes):
    return promising(settings=promises.settings(create_model("Later", __base__=Settings, **changes), ROOT))


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"retention_days": (float | None, 365)}, "WEARCAST_RETENTION_DAYS value: the default changed"),
        (
            {"data_dir": (Path, Field(default_factory=Path.cwd))},
            "WEARCAST_DATA_DIR value: the default changed",
        ),
        ({"stale_gaps": (int, 5)}, "WEARCAST_STALE_GAPS value: no longer takes number"),
        ({"max_nesting": (int, Field(32, le=100))}, "WEARCAST_MAX_NESTING value: maximum is stricter"),
        ({"log_level": (Literal["debug", "info", "error"], "info")}, "'warning' is no longer a choice"),
    ],
)
def test_a_break_in_a_setting_is_found_and_named(changes, said):
    (found,) = breaking_changes(configured(), configured(**changes))
    assert said in found


def test_a_setting_may_come_but_not_go():
    assert breaking_changes(configured(), configured(colour=(bool, True))) == []
    assert breaking_changes(configured(colour=(bool, True)), configured()) == ["WEARCAST_COLOUR is gone"]


METRICS = """# TYPE wearcast_assets gauge
wearcast_assets{status="ok"} 1
wearcast_assets{status="act"} 2
# TYPE wearcast_seconds histogram
wearcast_seconds_bucket{le="0.1",route="/a"} 1
wearcast_seconds_bucket{le="+Inf",route="/a"} 1
"""


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("wearcast_assets", "wearcast_machines", ["wearcast_assets is gone"]),
        ("gauge", "summary", ["wearcast_assets is now a summary"]),
        ("status=", "state=", ["wearcast_assets now has the labels ['state']"]),
        ("{status=", '{site="a",status=', ["wearcast_assets now has the labels ['site', 'status']"]),
        ('"act"', '"urgent"', ["wearcast_assets lost status=act"]),
        ('"0.1"', '"0.2"', ["wearcast_seconds lost le=0.1"]),
        ('"/a"', '"/b"', []),
        ("} 2\n", '} 2\nwearcast_assets{status="new"} 0\nwearcast_more 1\n', []),
    ],
)
def test_a_break_in_a_metric_is_found_and_named(old, new, said):
    before, after = (
        promising(metrics=promises.metrics(text)) for text in (METRICS, METRICS.replace(old, new))
    )
    assert breaking_changes(before, after) == said


def test_a_break_in_a_webhooks_body_is_found_and_named():
    body = {"type": "object", "properties": {"data": {"$ref": "#/components/schemas/Out"}}}
    before = promising(webhooks={"alert.opened": body})
    assert breaking_changes(before, promising(webhooks={"alert.raised": body})) == ["alert.opened is gone"]
    assert breaking_changes(before, promising(webhooks={"alert.opened": {"type": "object"}})) == [
        "alert.opened body.data: is gone"
    ]
    after = changed("out properties risk type", "string") | {"webhooks": before["webhooks"]}
    assert "alert.opened body.data.risk: may now be string" in breaking_changes(before, after)


def test_an_edited_migration_is_found(tmp_path):
    (tmp_path / "migrations/versions").mkdir(parents=True)

    def writing(name, text):
        (tmp_path / "migrations/versions" / name).write_text(text)
        return promising(migrations=promises.migrations(tmp_path))

    before = writing("0001.py", "first")
    assert breaking_changes(before, writing("0002.py", "second")) == []
    assert breaking_changes(before, writing("0001.py", "other")) == ["migrations/versions/0001.py was edited"]
