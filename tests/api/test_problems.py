import pytest

JSON = {"Content-Type": "application/json"}


def problem(answer, status):
    assert answer.headers["Content-Type"] == "application/problem+json"
    assert answer.status_code == answer.json()["status"] == status
    return answer.json()


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({"costs": {"preventive": "cheap", "corrective": 2}}, "/costs/preventive"),
        ({"colour": "red"}, "/colour"),
        ({"signals": {"a~b": {"limit": []}}}, "/signals/a~0b/limit"),
        ({"life": {"model": "weibull", "shape": -1}}, "/life/shape"),
        ({"life": {"model": "guess"}}, "/life/model"),
    ],
)
def test_a_wrong_field_is_pointed_to(client, body, pointer):
    document = problem(client.put("/v1/assets/a", json=body), 422)
    assert [error["pointer"] for error in document["errors"]] == [pointer]
    assert pointer in document["detail"]


def test_a_wrong_query_parameter_is_named(client):
    assert problem(client.get("/v1/assets?limit=many"), 422)["errors"][0]["pointer"] == "limit"


@pytest.mark.parametrize(
    "body",
    [
        b'{"name": ',
        b'{"name": "\xff"}',
        b'{"\\ud800": 1}',
        b'{"horizon": NaN}',
        b'{"horizon": ' + b"9" * 5000 + b"}",
        b"",
    ],
    ids=["cut short", "not UTF-8", "half a character", "NaN", "huge number", "empty"],
)
def test_a_malformed_body_gets_a_problem_document(client, body):
    problem(client.put("/v1/assets/a", content=body, headers=JSON), 422)


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_json_is_understood_when_curl_was_not_told_to_label_it(client, headers):
    assert client.put("/v1/assets/a", content=b'{"name": "A"}', headers=headers).is_success


def test_a_body_of_another_type_is_told_which_to_use(client):
    answer = client.put("/v1/assets/a", content=b"name: A", headers={"Content-Type": "text/yaml"})
    assert "application/json" in problem(answer, 415)["detail"]


def test_an_encoded_slash_never_reaches_another_asset(client):
    client.put("/v1/assets/a", json={})
    assert "'/'" in problem(client.delete("/v1/assets/a%2F", follow_redirects=True), 422)["detail"]
    assert client.get("/v1/assets/a").status_code == 200


def test_an_unknown_route_or_method_points_to_the_reference(client):
    assert "/docs" in problem(client.get("/v1/nothing"), 404)["detail"]
    answer = client.patch("/v1/assets/a")
    assert "/docs" in problem(answer, 405)["detail"]
    assert answer.headers["Allow"] == "DELETE, GET, PUT"
