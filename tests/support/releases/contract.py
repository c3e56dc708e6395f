"""`make contract`: add this version's record to tests/releases, unless it breaks an earlier one."""

import sys
import tomllib
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from packaging.version import Version
from sqlalchemy import text

from app.schemas.access import Role
from app.store.admin import keys
from app.store.admin.backup import back_up
from app.store.database import Database
from app.store.embedded import embedded_postgres
from tests.support.releases import folders, records
from tests.support.releases.compatibility import breaking_changes
from tests.support.releases.plant import KEY, contents, fill
from tests.support.releases.promises import promises
from tests.support.service import ROOT, listed, running, wait_for


class Refused(Exception):
    """Nothing was written."""


def record(version, releases, published):
    """Write the folder `releases/version`, and the API's document to the file `published`."""
    with TemporaryDirectory(prefix="wearcast-") as folder, embedded_postgres(Path(folder)) as url:
        with running(url, worker=True) as service:
            present = promises(service.client)
            check(version, present, releases, published)
            fill(service.client)
            wait_for(lambda: listed(service.client, "/v1/alerts"), "an alert")
        with TemporaryDirectory(prefix=".draft-", dir=releases) as drafts:
            (draft := Path(drafts) / version).mkdir()
            _record_data(url, draft)
            folders.record(Path(folder), url, draft)
            document = present.pop("api")
            records.write(draft / "openapi.json.gz", document)
            records.write(draft / "promises.json", present)
            draft.rename(releases / version)  # which fails if a record is there
    records.write(published, document)


def check(version, present, releases, published):
    """Raise Refused unless these promises may be recorded as this version's."""
    earlier = records.released(releases)
    if (last := records.read(published)["info"]["version"]) not in [each.name for each in earlier]:
        raise Refused(f"{last} was released, but its record is missing from {releases}. Put it back.")
    if Version(version) <= Version(earlier[-1].name):
        raise Refused(f"{earlier[-1].name} is recorded for good. Raise `version` in pyproject.toml above it.")
    if (installed := present["api"]["info"]["version"]) != version:
        raise Refused(f"The installed package is {installed}, not {version}. Run `make dev`.")
    breaks = [
        f"{release.name}: {change}"
        for release in earlier
        for change in breaking_changes(records.promised_by(release), present)
    ]
    if breaks:
        raise Refused("\n".join(["The code breaks these promises. Mend it.", *breaks]))


def _record_data(url, release):
    with closing(Database(url)) as database:
        with database.transaction() as connection:
            keys.create(connection, "dumped", Role.ADMIN)
            known = {"known": keys.digest(KEY.encode())}
            connection.execute(text("UPDATE api_keys SET digest = :known"), known)
        # Without the worker, nothing is sent, and nothing changes between the listing and the dumps.
        with running(url, webhook_hosts="127.0.0.1") as service:
            client, address = service.client, service.url.removeprefix("http://")
            client.headers["Authorization"] = f"Bearer {KEY}"
            client.post("/v1/webhooks", json={"url": f"{service.url}/unused"}).raise_for_status()
            mail = f"mailto://{address}?from=wearcast@plant.example&to=planners@plant.example"
            client.post("/v1/channels", json={"name": "Planners", "address": mail}).raise_for_status()
            records.write(release / "held.json.gz", contents(client))
        back_up(database, release / "backup.sql.gz")


if __name__ == "__main__":
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    try:
        record(version, records.RELEASES, ROOT / "docs/openapi.json")
    except Refused as refusal:
        sys.exit(f"Nothing was written. {refusal}")
    print(f"Wrote tests/releases/{version} and docs/openapi.json. Commit both.")
