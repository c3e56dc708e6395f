"""The manual names all that a release promises."""

import re

from tests.support.releases.promises import promises
from tests.support.service import ROOT


def unnamed(names, text):
    """A longer name that holds one of them, such as `--type-of` or `/v1/fleet/summary`, does not name it."""
    return sorted(
        name for name in names if not re.search(rf"(?<![\w-]){re.escape(name)}(?![\w/-]|\.\w)", text)
    )


def test_every_route_command_flag_setting_metric_and_message_is_named(client):
    promised = promises(client)
    flags = {name for each in promised["commands"].values() for name in each["properties"] if name[0] == "-"}
    names = flags.union(*(promised[kind] for kind in ("commands", "settings", "metrics", "webhooks")))
    manual = "\n".join(page.read_text() for page in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
    assert unnamed(names.union(promised["api"]["paths"]), manual) == []


def test_part_of_a_longer_name_is_not_named():
    text = "`--type-of`, --no-tags, /v1/fleet/summary, /v1/work-orders.ics, WEARCAST_URL_2 and --as."
    names = ["--as", "--type", "-tags", "/v1/fleet", "/v1/work-orders", "WEARCAST_URL"]
    assert unnamed(names, text) == names[1:]
