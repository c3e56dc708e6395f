"""What is installed from a wheel, in processes that load afresh."""

import os
import sys
import zipfile

import pytest
from hatchling.builders.wheel import WheelBuilder

from tests.support.service import ROOT, Service, wait_for


@pytest.fixture
def installed(tmp_path):
    (wheel,) = WheelBuilder(os.fspath(ROOT)).build(directory=os.fspath(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "installed")
    return tmp_path / "installed"


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found}


def test_a_built_wheel_holds_every_source_and_migration(installed):
    assert files_in(ROOT / "app") <= files_in(installed / "app")
    assert files_in(ROOT / "migrations") == files_in(installed / "app/migrations")


@pytest.mark.slow
def test_a_built_wheel_serves_outside_the_checkout_with_its_migrations_and_dashboard(installed, database_url):
    start = f"import app.cli; assert app.__file__.startswith({str(installed)!r}); app.cli.main()"
    with Service(database_url, program=(sys.executable, "-c", start), cwd=installed, worker=True) as service:
        client = service.ready().client
        assert client.put("/v1/assets/pump", json={}).is_success
        assert "<html" in client.get("/").text
        wait_for(lambda: client.get("/workerz").is_success, "the worker")
