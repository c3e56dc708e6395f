"""A release's data folder, recorded in a few kilobytes and built again from them."""

import gzip
import signal
import subprocess

import psycopg

from app.store.embedded import cluster
from app.store.embedded.programs import identity, packaged_programs, programs_for
from tests.support.releases import records
from tests.support.service import wait_for

MADE_WITH = """SELECT current_user, datname, pg_encoding_to_char(encoding), datcollate, datlocale
    FROM pg_database WHERE datname = current_database() AND datlocprovider = 'b'"""


def record(data_dir, url, release):
    """Describe a data folder whose server is at `url`."""
    data = data_dir / "postgres/data"
    with psycopg.connect(url) as connection:
        [(user, database, encoding, locale, builtin)] = connection.execute(MADE_WITH)
    major = cluster.version_of(data.parent)
    options = [f"--username={user}", f"--encoding={encoding}", f"--locale={locale}"]
    options += ["--locale-provider=builtin", f"--builtin-locale={builtin}"]
    files = {}
    for name in ("postgresql.conf", "pg_hba.conf"):
        lines = (data / name).read_text().splitlines()
        files[name] = [" ".join(line.split()) for line in lines if line and not line.startswith("#")]
    layout = {"postgres": major, "user": user, "database": database, "initdb": options, "files": files}
    records.write(release / "folder.json", layout)
    dump = subprocess.run([packaged_programs(major) / "pg_dump", url], check=True, stdout=subprocess.PIPE)
    (release / "folder.sql.gz").write_bytes(gzip.compress(dump.stdout, mtime=0))


def create(home, major, *options):
    """An empty cluster that trusts every caller. Gives Popen's arguments for its server."""
    data = home / "data"
    data.mkdir(parents=True)
    if account := identity(data):
        cluster._hand_over(data, account)
    programs = programs_for(account, major)
    launch = cluster._launch(programs / "initdb", data, account, "--no-sync", *options)
    subprocess.run(**launch, check=True, capture_output=True)
    (data / "postgresql.conf").write_text("listen_addresses = ''\nunix_socket_directories = '.'\n")
    (home / "password").write_text("secret")
    return cluster._launch(programs / "postgres", data, account)


def build(release, data_dir):
    """The folder as the release left it, made by Postgres's own programs with none of today's tables."""
    layout, home = records.read(release / "folder.json"), data_dir / "postgres"
    psql = [packaged_programs(layout["postgres"]) / "psql", "--no-psqlrc", "--set=ON_ERROR_STOP=1"]
    psql += ["--host", home / "data", "--port=5432", layout["database"], layout["user"]]
    script = b"SET synchronous_commit = off; ALTER USER CURRENT_USER PASSWORD 'secret';\n"
    script += gzip.decompress((release / "folder.sql.gz").read_bytes())
    with subprocess.Popen(**create(home, layout["postgres"], *layout["initdb"])) as server:
        try:
            wait_for(lambda: not subprocess.run(psql, input=b"", capture_output=True).returncode, "Postgres")
            subprocess.run(psql, input=script, check=True, stdout=subprocess.DEVNULL)
        finally:
            server.send_signal(signal.SIGINT)
    for name, lines in layout["files"].items():
        (home / "data" / name).write_text("\n".join(lines) + "\n")
