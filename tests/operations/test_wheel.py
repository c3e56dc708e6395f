import os
import sys
import zipfile

from hatchling.builders.wheel import WheelBuilder

from tests.support.service import ROOT, Service, wait_for


def test_a_built_wheel_serves_outside_the_checkout_with_its_migrations_and_dashboard(tmp_path, database_url):
    (wheel,) = WheelBuilder(os.fspath(ROOT)).build(directory=os.fspath(tmp_path), versions=["standard"])
    installed = tmp_path / "installed"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(installed)
        packed = set(archive.namelist())
    sources = {
        path for path in (ROOT / "app").rglob("*") if path.is_file() and "__pycache__" not in path.parts
    }
    assert {path.relative_to(ROOT).as_posix() for path in sources} <= packed

    start = f"import app.cli; assert app.__file__.startswith({str(installed)!r}); app.cli.main()"
    with Service(database_url, program=(sys.executable, "-c", start), cwd=installed, worker=True) as service:
        client = service.ready().client
        assert client.put("/v1/assets/pump", json={}).is_success
        assert "<html" in client.get("/").text
        wait_for(lambda: client.get("/workerz").is_success, "the worker")
