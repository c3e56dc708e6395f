"""The manual's links lead somewhere, and its ```sh blocks run, page by page, against an empty service."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
from markdown_it import MarkdownIt

from tests.support.plant import ask
from tests.support.service import ROOT, WEARCAST, environment, listed

BLOCK = re.compile(r"^ *```sh\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
WALKTHROUGH = ROOT / "docs/using/walkthrough.md"
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text()) and page != WALKTHROUGH]
PRELUDE = f"""
set -euo pipefail
curl() {{
    local failing=--fail-with-body  # which curl will not take together with a page's own -f
    [[ " $* " =~ " "(-[a-zA-Z]*f[a-zA-Z]*|--fail)" " ]] && failing=--fail
    command curl --disable --noproxy '*' --silent --show-error $failing "$@"
}}
wearcast() {{ {shlex.join(WEARCAST)} "$@"; }}
python3() {{ {shlex.quote(sys.executable)} "$@"; }}
trap 'echo "failed: $BASH_COMMAND" >&2' ERR
"""

needs_curl = pytest.mark.skipif(not shutil.which("curl"), reason="the manual's examples need curl")


def run_page(text, service, folder):
    (folder / "docs").symlink_to(ROOT / "docs")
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


def follow(page, service, folder):
    ran = run_page(page.read_text(), service, folder)
    assert ran.returncode == 0, f"{ran.stdout[-1500:]}\n{ran.stderr[-1500:]}"
    assert listed(service.client, "/v1/rejected") == []
    return ran.stdout


def links(page):
    """The file and the anchor of each link or picture that stays within the project."""
    for block in MarkdownIt("commonmark").enable("table").parse(page.read_text()):
        for token in block.children or ():
            target = urlsplit(token.attrs.get("href") or token.attrs.get("src") or "")
            if not target.scheme and (target.path or target.fragment):
                yield (page.parent / (target.path or page.name)).resolve(), target.fragment


def anchors(page):
    """As GitHub makes them of its headings."""
    tokens = MarkdownIt().parse(page.read_text())
    titles = (tokens[at + 1].content for at, token in enumerate(tokens) if token.type == "heading_open")
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def broken(page):
    return [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.is_file() or (anchor and anchor not in anchors(file))
    ]


def test_every_link_anchor_and_picture_is_there():
    assert {page.name: found for page in PAGES if (found := broken(page))} == {}


def test_a_missing_page_anchor_or_picture_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `a` part\n[](#the-a-part) [](#b) [](c.md) [](https://x.example/)\n\n|d|\n|-|\n|![](d.png)|"
    )
    assert broken(page) == ["page.md#b", "c.md#", "d.png#"]


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) - {file for file, _ in links(PAGES[0])} == set()
    assert set((ROOT / "docs").rglob("*.png")) - {file for page in PAGES for file, _ in links(page)} == set()


@needs_curl
@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_the_examples_on_a_page_run(client, service, tmp_path, page):
    follow(page, service, tmp_path)


@needs_curl
def test_the_walkthrough_ends_as_it_says(client, service, tmp_path):
    schedule = follow(WALKTHROUGH, service, tmp_path)
    statuses = [ask(client, f"belt-{number}", "health")["status"] for number in range(1, 9)]
    assert statuses.count("act") == 4
    assert ask(client, "pump-4", "health")["status"] == "watch"
    assert "pump-4" in schedule and len(listed(client, "/v1/assets")) == 14


@needs_curl
def test_an_example_that_is_refused_fails_its_page(service, tmp_path):
    page = "```sh\ncurl http://127.0.0.1:8000/v1/nothing | cat\n```\n```sh\ntrue\n```"
    ran = run_page(page, service, tmp_path)
    assert ran.returncode != 0
    assert "no such route" in ran.stdout
