"""The worked cases in `cases/`, moved in time so that each one's last question is asked now."""

import json
from datetime import datetime
from importlib import resources
from typing import Any

from app.decisions.what_if import merge
from app.demo.history import History

# For each case: the moment that becomes now, and what its top asset gains to make it good to look at.
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "pump": ("2026-02-03T08:00:00Z", {"pump": {"name": "Example: pump wear", "horizon": 240}}),
    "fans": ("2026-01-13T12:00:00Z", {"cooling": {"name": "Example: two of three fans", "horizon": 120}}),
    "cylinder-head": (
        "2026-01-01T08:00:00Z",
        {"head-line": {"name": "Example: cylinder head line (Liu 2019)"}},
    ),
    "gearbox": ("2026-01-03T12:00:00Z", {"gearbox": {"name": "Example: gearbox (Dinh 2020)", "horizon": 60}}),
    "machining-line": (
        "2026-01-01T00:00:00Z",
        {
            "machining-line": {
                "name": "Example: machining line (He 2018)",
                "mission": {"task": {"quantity": 22500, "horizon": 150}},
            }
        },
    ),
    "camshaft": (
        "2026-01-01T00:00:00Z",
        {"camshaft-line": {"name": "Example: camshaft line (Zhang 2020)", "horizon": 15}},
    ),
    "wing-panel": ("2026-01-01T00:00:00Z", {"riveter": {"name": "Example: wing panel riveter (Zhou 2020)"}}),
}


def add_worked_cases(history: History) -> None:
    """Add every case's definitions and readings."""
    for name, (moment, patches) in CASES.items():
        shift = history.now - datetime.fromisoformat(moment)
        steps = json.loads((resources.files("app.demo") / "cases" / f"{name}.json").read_text())["steps"]
        horizon = next(iter(patches.values())).get("horizon")
        for step in steps:
            method, path = step["call"].split()
            if method == "PUT":
                id, body = path.rpartition("/")[2], step["body"]
                installed_at = (datetime.fromisoformat(body["installed_at"]) + shift).isoformat()
                history.assets[id] = merge(
                    body, {"installed_at": installed_at, "horizon": horizon, **patches.get(id, {})}
                )
            elif path == "/v1/readings":
                for row in step["body"]:
                    history.readings.append(
                        row | {"time": (datetime.fromisoformat(row["time"]) + shift).isoformat()}
                    )
