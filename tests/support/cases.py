"""Worked cases: calls with independently computed answers that the demo shares."""

import json
import re
from pathlib import Path

import pytest

from app import demo

FOLDER = Path(demo.__file__).with_name("cases")
NAMES = sorted(path.stem for path in FOLDER.glob("*.json"))


def steps(name):
    """The calls of a case, in order."""
    return json.loads((FOLDER / f"{name}.json").read_text())["steps"]


def load(client, name):
    """Define a case's assets and post its history, asking nothing."""
    for step in steps(name):
        if step["call"].startswith(("PUT", "POST /v1/readings", "POST /v1/events")):
            _send(client, step)


def replay(client, name):
    """Make every call of a case and check every figure."""
    for step in steps(name):
        answer = _send(client, step)
        for path, wanted in step.get("expect", {}).items():
            assert _follow(answer, path) == _comparable(wanted), f"{step['call']}: {path}"


def _send(client, step):
    response = client.request(*step["call"].split(" ", 1), json=step.get("body"))
    assert response.is_success, f"{step['call']}: {response.text}"
    return response.json()


def _follow(value, path):
    """Follow a dotted path, in which `rows[field=text]` picks a row."""
    for step in path.split("."):
        name, field, text = re.fullmatch(r"(\w+)(?:\[(\w+)=(.+)\])?", step).groups()
        value = value[name]
        if field:
            (value,) = (row for row in value if str(row[field]) == text)
    return value


def _comparable(wanted):
    if isinstance(wanted, list):
        return [_comparable(item) for item in wanted]
    return pytest.approx(wanted["near"], abs=wanted["within"]) if isinstance(wanted, dict) else wanted
