"""Every ```sh block of the manual runs, page by page, against an empty service."""

import os
import re
import shlex
import shutil
import subprocess

import pytest

from tests.support.service import ROOT, WEARCAST, environment

BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if BLOCK.search(page.read_text())
]
PRELUDE = f"""
set -euo pipefail
curl() {{
    local failing=--fail-with-body  # which curl will not take together with a page's own -f
    [[ " $* " =~ " "(-[a-zA-Z]*f[a-zA-Z]*|--fail)" " ]] && failing=--fail
    command curl --disable --noproxy '*' --silent --show-error $failing "$@"
}}
wearcast() {{ {shlex.join(WEARCAST)} "$@"; }}
python() {{ {shlex.quote(WEARCAST[0])} "$@"; }}
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
"""

pytestmark = pytest.mark.skipif(not shutil.which("curl"), reason="the manual's examples need curl")


def run_page(text, service, folder):
    script = "\n".join(BLOCK.findall(text)).replace("http://127.0.0.1:8000", service.url)
    return subprocess.run(
        ["bash", "-c", PRELUDE + script],
        cwd=folder,
        env=environment(url=service.url, data_dir=folder / "data") | {"PYTHONPATH": os.fspath(ROOT)},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=300,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_on_a_page_run(client, service, tmp_path, page):
    ran = run_page(page.read_text(), service, tmp_path)
    assert ran.returncode == 0, f"{ran.stdout[-1500:]}\n{ran.stderr[-1500:]}"


def test_an_example_that_is_refused_fails_its_page(service, tmp_path):
    page = "```sh\ncurl http://127.0.0.1:8000/v1/nothing | cat\n```\n```sh\ntrue\n```"
    ran = run_page(page, service, tmp_path)
    assert ran.returncode != 0
    assert "no such route" in ran.stdout
