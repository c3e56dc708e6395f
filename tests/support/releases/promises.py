"""What the present code promises. Commands and settings become JSON schemas, to be compared as routes are."""

import hashlib
import re
from enum import Enum
from pathlib import Path
from typing import get_args

import typer
from platformdirs import user_data_path
from prometheus_client.parser import text_string_to_metric_families

from app import cli
from app.settings import Settings
from tests.support.service import ROOT

TYPES = {bool: "boolean", int: "integer", float: "number"}
BY_TRAFFIC = ("method", "route", "status")


def promises(client):
    """Everything, given the client of a service."""
    document = client.get("/openapi.json").raise_for_status().json()
    return {
        "api": document,
        "commands": dict(commands(typer.main.get_command(cli.commands()), "wearcast")),
        "settings": settings(Settings, ROOT),
        "metrics": metrics(client.get("/metrics").raise_for_status().text),
        "webhooks": webhooks(document),
        "migrations": migrations(ROOT),
    }


def commands(command, name):
    """Each command, with its flags and numbered arguments as the fields of an object."""
    fields, required = {}, []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments or not each.hidden:
            names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
            fields |= dict.fromkeys([*names, *each.secondary_opts], _parameter(each))
            required += names[:1] if each.required else []
    yield name, {"type": "object", "properties": fields, "required": required}
    for word, below in sorted(getattr(command, "commands", {}).items()):
        yield from commands(below, f"{name} {word}")


def _parameter(parameter):
    described = parameter.type_descriptor
    kind = get_args(described.annotation)[0] if described.is_list else described.annotation
    stated = described.parameter_info
    choices = described.choices or (parameter.metavar and parameter.metavar.split("|"))
    value = {
        "type": TYPES.get(kind, "string"),
        "enum": choices and [_plain(choice) for choice in choices],
        "minimum": stated.min,
        "maximum": stated.max,
        "format": f"{'existing ' * stated.exists}{described.path_type}" if described.is_path else None,
        "x-variable": parameter.envvar,
    }
    value = {rule: limit for rule, limit in value.items() if limit is not None}
    if described.is_list:
        value = {"type": "array", "items": value}
    default = bool(parameter.default) if kind is bool else _plain(parameter.default)
    return value if parameter.required else value | {"default": default}


def _plain(value):
    if isinstance(value, Path):
        return str(value).replace(str(user_data_path()), "<user data>")
    return value.value if isinstance(value, Enum) else value


def settings(model, root):
    """Each variable that the service reads, and those that the client's commands read by name."""
    client = (root / "app/cli/client.py").read_text()
    found = {name: {"type": "string"} for name in re.findall(r'"(WEARCAST_[A-Z_]+)"', client)}
    for name, schema in model.model_json_schema()["properties"].items():
        default = _plain(model.model_fields[name].get_default(call_default_factory=True))
        schema = {rule: value for rule, value in schema.items() if rule != "title"}
        found[model.model_config["env_prefix"] + name.upper()] = schema | {"default": default}
    return found


def metrics(text):
    """Our own metrics, each with its labels, and with those of their values that are always there."""
    found = {}
    for family in text_string_to_metric_families(text):
        if family.name.startswith("wearcast_") and not family.name.endswith("_created"):
            labels = {}
            for sample in family.samples:
                for label, value in sample.labels.items():
                    passing = family.type == "histogram" and label in BY_TRAFFIC
                    labels[label] = [] if passing else sorted({*labels.get(label, ()), value})
            found[family.name] = {"type": family.type, "labels": labels}
    return found


def webhooks(document):
    """The schema of each type of message."""
    return {
        event: described["post"]["requestBody"]["content"]["application/json"]["schema"]
        for event, described in document["webhooks"].items()
    }


def migrations(root):
    """The digest of each file that makes or changes tables."""
    files = [*root.glob("migrations/versions/*.py"), *root.glob("migrations/vendor/*/*.sql")]
    return {
        file.relative_to(root).as_posix(): hashlib.sha256(file.read_text("utf-8").encode()).hexdigest()
        for file in sorted(files)
    }
