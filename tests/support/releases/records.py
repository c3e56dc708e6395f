"""What each release has left in tests/releases, in a folder that is written once.

promises.json      its commands, settings, metrics, webhook bodies and migrations
openapi.json.gz    its routes
backup.sql.gz      its backup of a small plant
folder.json        how it laid out and configured a data folder
folder.sql.gz      a pg_dump of that plant in such a folder
held.json.gz       what that plant held, as its API listed it
"""

import gzip
import json

from packaging.version import Version

from tests.support.service import ROOT

RELEASES = ROOT / "tests/releases"
FIRST_BACKUP = RELEASES / "0.1.0/backup.sql.gz"


def released(releases=RELEASES):
    """Each release's folder, oldest first."""
    return sorted(releases.glob("[0-9]*"), key=lambda folder: Version(folder.name))


def read(file):
    content = file.read_bytes()
    return json.loads(gzip.decompress(content) if file.suffix == ".gz" else content)


def write(file, value):
    content = (json.dumps(value, indent=1, ensure_ascii=False) + "\n").encode()
    file.write_bytes(gzip.compress(content, mtime=0) if file.suffix == ".gz" else content)


def promised_by(release):
    return read(release / "promises.json") | {"api": read(release / "openapi.json.gz")}
