"""The OpenAPI document is true: its examples work, and generated requests get only the answers it lists."""

import json
import os
import re
import subprocess
import sys
from urllib.parse import quote

import pytest

from tests.support import cases
from tests.support.history import START, define, event, send
from tests.support.service import listed

EXAMPLES_EACH = os.environ.get("WEARCAST_TEST_FUZZ_EXAMPLES", "5")
PHASES = os.environ.get("WEARCAST_TEST_FUZZ_PHASES", "fuzzing")
SEED = os.environ.get("WEARCAST_TEST_FUZZ_SEED", "1")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
CHANGING = "^(PUT|PATCH|DELETE)$"


@pytest.fixture
def plant(client):
    for name in cases.NAMES:
        cases.load(client, name)
    # The worked cases have no types. These two stand for those of the demo's simulated plant.
    for type, after_failure in (("drive-motor", "replacement"), ("hydraulic-press", "repair")):
        define(client, type, type=type, after_failure=after_failure, installed_at=START)
        send(client, "events", [event(86400 * day, asset=type) for day in (90, 210, 280, 390, 440)])
    define(client, "extraction-fan", condition={})
    return client


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield method.upper(), path, operation


def example_of(document, described):
    """The first example of a parameter or of a body."""
    schema = described.get("schema", {})
    schema = schema.get("anyOf", [{}])[0] | schema if "examples" not in schema else schema
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]] | schema
    named = [example["value"] for example in described.get("examples", {}).values()]
    examples = [described["example"]] if "example" in described else named or schema.get("examples", [])
    return examples[0] if examples else None


def example_request(document, path, operation):
    """What "Try it out" in /docs would send."""
    request = {"params": {}}
    for parameter in operation.get("parameters", []):
        value = example_of(document, parameter)
        if parameter["in"] == "path":
            path = path.replace(f"{{{parameter['name']}}}", quote(str(value)))
        elif parameter["in"] == "query" and value is not None:
            request["params"][parameter["name"]] = value
    for media_type, content in list(operation.get("requestBody", {}).get("content", {}).items())[:1]:
        body = example_of(document, content)
        request["content"] = json.dumps(body) if media_type == "application/json" else body
        request["headers"] = {"Content-Type": media_type}
    return request | {"url": path}


def test_every_route_has_a_summary_a_tag_and_declares_its_problems(client):
    for method, path, operation in operations(client.get("/openapi.json").json()):
        assert operation["summary"] and operation["tags"], f"{method} {path}"
        assert list(operation["responses"]["503"]["content"]) == ["application/problem+json"]


@pytest.mark.slow
def test_the_example_of_every_route_works_on_the_demo_cases(plant):
    document = plant.get("/openapi.json").json()
    order = {"POST": 1, "GET": 2, "PUT": 3, "PATCH": 3, "DELETE": 4}

    def turn(row):
        """What goes by a name, such as a type, is put before it is fetched."""
        return 0 if row[0] == "PUT" and row[1].endswith("{name}") else order[row[0]]

    refused = {}
    for method, path, operation in sorted(operations(document), key=turn):
        # These name a thing whose id the service hands out, or a host that the operator must list.
        if re.match(r"/v1/(alerts/|work-orders/|webhooks|channels)|/workerz", path):
            continue
        answer = plant.request(method, **example_request(document, path, operation))
        if not answer.is_success:
            refused[f"{method} {path}"] = answer.json()["detail"]
    assert not refused, json.dumps(refused, indent=1)


@pytest.mark.parametrize(
    "selection", ["--exclude-method-regex", "--include-method-regex"], ids=["asking", "changing"]
)
@pytest.mark.slow
def test_schemathesis_finds_no_server_error_and_no_answer_off_its_schema(plant, service, tmp_path, selection):
    """In two runs, so that the plant is not deleted before it is asked about."""
    assets = [asset["id"] for asset in listed(plant, "/v1/assets")]
    (tmp_path / "schemathesis.toml").write_text(
        f"[dictionaries.assets]\nvalues = {json.dumps(assets)}\n"
        '[parameters]\n"path.id" = { dictionary = "assets", probability = 0.9 }\n'
    )
    options = ["--checks", CHECKS, "--phases", PHASES, "--max-examples", EXAMPLES_EACH, "--seed", SEED]
    options += ["--generation-database", "none", "--suppress-health-check", "all", "--request-timeout", "60"]
    options += ["--exclude-path", "/workerz"]  # this service has no worker, so it rightly answers 503
    ran = subprocess.run(
        [
            sys.executable,
            "-m",
            "schemathesis.cli",
            "run",
            f"{service.url}/openapi.json",
            *options,
            selection,
            CHANGING,
            "--no-shrink",
        ],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=3000,
    )
    print(ran.stdout, ran.stderr)
    assert ran.returncode == 0
    assert re.search(r"[1-9]\d+ generated", ran.stdout)
