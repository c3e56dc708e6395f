import pytest

pytestmark = pytest.mark.slow


def test_the_page_allows_nothing_from_elsewhere_and_nothing_inline(client):
    policy = client.get("/").headers["content-security-policy"]
    sources = {source for rule in policy.split(";") for source in rule.split()[1:]}
    assert "default-src 'none'" in policy
    assert sources == {"'none'", "'self'", "'script'"}


def test_a_file_is_sent_with_its_type_and_not_again_while_it_is_unchanged(client):
    script = client.get("/static/main.js")
    assert script.headers["content-type"] == "text/javascript; charset=utf-8"
    assert client.get("/static/main.js", headers={"If-None-Match": script.headers["etag"]}).status_code == 304
    assert client.get("/favicon.ico").headers["content-type"] == "image/svg+xml"


@pytest.mark.parametrize("name", ["absent.js", "core", "..%2Fsettings.py", "%00", ""])
def test_only_the_dashboards_own_files_are_served(client, name):
    assert client.get(f"/static/{name}").status_code == 404
