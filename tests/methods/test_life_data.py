"""Life data as engineers have it, in a request, a table and stored history."""

import numpy as np
import pytest

from tests.support.history import START, define, event, send
from tests.support.lives import life_data
from tests.support.plant import ask, ok
from tests.support.repairs import Unit

HOUR = 3600
COSTS = {"preventive": 1, "corrective": 6}
SOUND = [{"age": age, "failed": True, "attributes": {"load": age % 7}} for age in (30, 50, 80)]


def fit(client, **body):
    return ok(client.post("/v1/fits/life", json=body))


def paste(client, text, **options):
    return client.post("/v1/fits/life", content=text, params=options, headers={"Content-Type": "text/csv"})


def store(client, rows, **shared):
    """Each row as an asset whose life ends at START."""
    assets, events = [], []
    for at, row in enumerate(rows):
        born = START - row["age"] * HOUR
        own = {"id": f"u{at}", "installed_at": born, "attributes": row["attributes"], "records_until": START}
        assets.append({"type": "rope", "costs": COSTS, **own, **shared})
        good_at = born + row["good_at"] * HOUR if "good_at" in row else None
        events += [event(0, asset=f"u{at}", mode=row.get("mode"), good_at=good_at)] * row["failed"]
    ok(client.post("/v1/assets", json=assets))
    send(client, "events", events)


def flat(answer):
    rows = [row for part in (answer, *answer["modes"]) for row in part["parameters"]]
    return [row["value"] for row in rows] + [answer["b10_life"], answer["b_lives"][2]["lower"]]


@pytest.mark.parametrize("kind", ["inspections", "covariates", "modes"])
def test_stored_history_gives_the_fit_of_its_rows_and_finds_covariates_and_modes_unasked(client, kind):
    body, _ = life_data(np.random.default_rng(4), kind, 120)
    store(client, body["lives"])
    stored = ok(client.get("/v1/types/rope/life", params={"as_of": START, "confidence": 0.9}))
    wanted = fit(client, **body | {"attributes": {}}, **COSTS)
    assert flat(stored) == pytest.approx(flat(wanted), rel=2e-3)
    assert stored["threshold"]["threshold"] == pytest.approx(wanted["threshold"]["threshold"], rel=1e-3)

    row = ask(client, "u0", "thresholds", as_of=START)["thresholds"][0]
    own = {"attributes": body["lives"][0]["attributes"]} if kind == "covariates" else {}
    assert row["threshold"] == pytest.approx(
        fit(client, **body | own, **COSTS)["threshold"]["threshold"], rel=1e-3
    )
    if kind == "modes":
        assert "of `wear`, and does little or nothing for `surge`" in row["reason"]
        assert {mode["mode"]: mode["prevented"] > 0.3 for mode in stored["modes"]} == {
            "wear": True,
            "surge": False,
        }


def test_a_unit_that_lacks_a_covariate_or_lies_outside_its_range_is_told_so(client):
    store(
        client,
        life_data(np.random.default_rng(4), "covariates", 120)[0]["lives"],
        life={"covariates": ["load"]},
    )
    risks = {}
    for id, attributes, told in ("bare", {}, "`attributes` lack"), ("harsh", {"load": 3}, "extrapolation"):
        define(
            client, id, type="rope", installed_at=START, attributes=attributes, life={"covariates": ["load"]}
        )
        answer = ask(client, id, "health", as_of=START, horizon=200)
        risks[id] = answer["failure_probability"]
        assert any(told in warning for warning in answer["warnings"])
    assert risks["harsh"] > 5 * risks["bare"]


def test_no_failure_with_a_stated_shape_gives_a_bound_and_a_cautious_forecast(client):
    rows = [{"age": age, "failed": False, "attributes": {}} for age in [1500] * 6 + [2200] * 4]
    answer = fit(client, shape=2.5, confidence=0.9, lives=rows, **COSTS)
    assert answer["intervals"]["scale"] == {"lower": pytest.approx(3291.2, abs=0.05), "upper": None}
    assert (answer["scale"], answer["b10_life"], answer["threshold"]) == (None, None, None)
    assert answer["b_lives"][2]["lower"] == pytest.approx(3291.2 * (-np.log(0.9)) ** 0.4, rel=1e-4)

    exposure = 6 * 1500**2.5 + 4 * 2200**2.5
    for after_failure in ("replacement", "repair"):
        store(client, rows, life={"shape": 2.5}, after_failure=after_failure)
        health = ask(client, "u0", "health", as_of=START, horizon=500)
        assert 1 - health["failure_probability"] == pytest.approx(
            1 / (1 + (2000**2.5 - 1500**2.5) / exposure)
        )
        assert any("cautious" in warning for warning in health["warnings"])
    define(client, "new", installed_at=START - 24 * HOUR, life={"shape": 2.5})
    assert ask(client, "new", "health", as_of=START)["status"] == "unknown"


def test_a_figure_far_beyond_the_data_is_called_an_extrapolation(client):
    answer = fit(client, failures=[1, 3, 20], censored=[1000] * 500)
    assert answer["mean_life"] > 1e9 and "far beyond the oldest unit" in answer["warnings"][-1]
    assert [row["extrapolated"] for row in answer["b_lives"]] == [True] * 5
    assert not any("beyond" in warning for warning in fit(client, lives=SOUND)["warnings"])


@pytest.mark.parametrize(
    ("row", "pointer"),
    [
        ({"age": 0}, "age"),
        ({"age": -1}, "age"),
        ({"good_at": 9}, "good_at"),
        ({"good_at": 2, "entry": 3}, "good_at"),
        ({"good_at": 2, "failed": False}, "good_at"),
        ({"entry": 12}, "entry"),
        ({"count": 0}, "count"),
        ({"mode": "wear", "failed": False}, "mode"),
        ({"attributes": {}}, "attributes/load"),
        ({"attributes": {"load": "high"}}, "attributes/load"),
    ],
)
def test_a_bad_row_is_pointed_to(client, row, pointer):
    lives = [*SOUND, {"age": 9, "failed": True, "attributes": {"load": 1}} | row]
    response = client.post("/v1/fits/life", json={"lives": lives, "covariates": ["load"]})
    assert (response.status_code, response.json()["errors"][0]["pointer"]) == (422, f"/lives/3/{pointer}")


@pytest.mark.parametrize(
    "text",
    [
        "age,failed,good_at,count\n10.5,yes,0,2\n20,true,,1\n30,1,25,1\n40,no,,3\n",
        "Test rig 4\n\nHours (h)\tState\tLast inspected\tQty\n"
        "10,5\tLeft\t\t2\n20\tF\t20\t1\n30\tInterval\t25\t1\n40\tS\t\t3\n9\tF\t\t0",
        "time;censored;good at;count\r\n10,5;0;0;2\r\n20;0;;1\r\n30;0;25;1\r\n40;1;;3\r\n".encode("utf-16"),
    ],
)
def test_a_pasted_table_gives_the_fit_of_its_rows(client, text):
    rows = [(10.5, True, 0, 2), (20, True, None, 1), (30, True, 25, 1), (40, False, None, 3)]
    lives = [dict(zip(("age", "failed", "good_at", "count"), row, strict=True)) for row in rows]
    assert ok(paste(client, text, confidence=0.8)) == fit(client, lives=lives, confidence=0.8)


@pytest.mark.parametrize(
    ("text", "pointer", "told"),
    [
        ("age,failed\n10,yes\n\n20,perhaps\n", "/4", "'perhaps' is not understood"),
        ("age,failed\n10,yes\n-20,no\n", "/3", "line 3, age"),
        ("age;failed\n10;yes\n1.200;no\n", "/3", "decimal=point"),
        ("hours,cycles,failed\n1,2,yes\n", "", "age=NAME"),
        ("age,broke\n10,1\n20,0\n", "", "which units failed"),
        ("10\n20\n", "age", "No header"),
    ],
)
def test_a_table_that_cannot_be_read_names_its_line_or_the_option_to_set(client, text, pointer, told):
    (error,) = paste(client, text).json()["errors"]
    assert error["pointer"] == pointer and told in error["detail"]


def test_a_mode_wrapped_within_its_cell_is_the_same_mode(client):
    table = 'age,mode\n10,"worn\nseal"\n14,worn seal\n19,worn seal\n3,surge\n25,surge\n'
    assert {mode["mode"] for mode in ok(paste(client, table, by_mode=True))["modes"]} == {
        "worn seal",
        "surge",
    }


def test_repaired_units_get_their_own_rate_from_their_attributes(client):
    rng, histories = np.random.default_rng(0), []
    for at, load in enumerate([1, 2] * 6):
        failures = np.round(Unit(rng, 2, 900 * np.exp(-0.8 * load)).run(800).failures, 2).tolist()
        histories.append({"failures": failures, "end": 800, "attributes": {"load": load}})
        own = {"attributes": {"load": load}, "costs": COSTS, "repairs": {"model": "minimal"}}
        define(client, f"p{at}", type="press", installed_at=START, **own)
        send(client, "events", [event(round(age * HOUR), asset=f"p{at}") for age in failures])
    end = START + 800 * HOUR
    body = {"histories": histories, "covariates": ["load"], "model": "minimal"}
    (sent,) = ok(client.post("/v1/fits/repairs", json=body))["coefficients"]
    (stored,) = ok(client.get("/v1/types/press/repairs", params={"as_of": end}))["coefficients"]
    assert sent["lower"] < -0.8 < sent["upper"] and stored["value"] == pytest.approx(sent["value"], rel=1e-4)
    light, harsh = (
        ask(client, id, "thresholds", as_of=end)["thresholds"][0]["threshold"] for id in ("p0", "p1")
    )
    assert harsh / light == pytest.approx(sent["factor"], rel=0.01)
    assert "/v1/types/press/repairs" in client.get("/v1/types/press/life").json()["detail"]
    assert client.get("/v1/types/nothing/life").status_code == 404


def test_overhauling_is_compared_with_not_only_as_far_as_the_data_reach(client):
    define(
        client,
        "press",
        installed_at=START,
        repairs={"model": "minimal"},
        costs={"preventive": 6, "corrective": 2.5},
    )
    ages = Unit(np.random.default_rng(4), 3, 200).run(520).failures
    send(client, "events", [event(round(age * HOUR), asset="press") for age in ages])
    answer = ask(client, "press", "thresholds", as_of=START + 520 * HOUR)
    (row,) = answer["thresholds"]
    # A fitted power law expects just the failures that came.
    assert row["baselines"][0]["cost_rate"] == pytest.approx(2.5 * len(ages) / 520, rel=1e-4)
    assert "longest run without an overhaul" in row["warnings"][0]
    define(
        client,
        "press",
        installed_at=START,
        repairs={"model": "minimal"},
        costs={"preventive": 600, "corrective": 2.5},
    )
    (row,) = ask(client, "press", "thresholds", as_of=START + 520 * HOUR)["thresholds"]
    assert row["saving"] is None and "No saving is given" in row["warnings"][0]


@pytest.fixture(params=["replacement", "repair"])
def presses(client, request):
    """Six at loads from 1 to 2.25, whose scale is 300·exp(−load). Gives the moment at which the log ends."""
    rng = np.random.default_rng(0)
    ok(client.put("/v1/types/press", json={"after_failure": request.param}))
    for at in range(6):
        scale = 300 * np.exp(-(load := 1 + at / 4))
        ages = Unit(rng, 2, scale).run(200).failures
        if request.param == "replacement":
            ages = np.cumsum(scale * rng.weibull(3, 20))
        define(client, f"p{at}", type="press", installed_at=START, attributes={"load": load})
        send(client, "events", [event(round(age * HOUR), asset=f"p{at}") for age in ages if age < 200])
    ok(client.patch("/v1/types/press", json={"life": {"covariates": ["load"]}}))
    return START + 200 * HOUR


def test_a_text_among_numbers_changes_no_other_units_risk(client, presses):
    before = ask(client, "p5", "health", as_of=presses, horizon=2)["failure_probability"]
    define(client, "new", type="press", installed_at=presses - HOUR, attributes={"load": "unknown"})
    after, new = (ask(client, id, "health", as_of=presses, horizon=2) for id in ("p5", "new"))
    assert after["failure_probability"] == pytest.approx(before)
    assert any("state it as a number" in warning for warning in new["warnings"])


def test_a_what_if_on_an_attribute_keeps_the_past_as_it_was_run(client, presses):
    body = {"answer": "health", "as_of": presses, "horizon": 5, "changes": {"attributes": {"load": 1}}}
    supposed = ok(client.post("/v1/assets/p5/what-if", json=body))["result"]
    stored = ask(client, "p5", "health", as_of=presses)
    learned = [
        {row["name"]: row["value"] for row in each["evidence"][0]["parameters"]}
        for each in (supposed, stored)
    ]
    assert learned[0] == pytest.approx(learned[1])
    # It is like a unit that has always run at the new load, and has used up as much of its life.
    same = stored["age"] * np.exp(-1.25 * learned[1]["coefficient[load]"])
    born = presses - same * HOUR
    define(client, "twin", type="press", installed_at=born, records_from=presses, attributes={"load": 1})
    twin = ask(client, "twin", "health", as_of=presses, horizon=5)
    assert supposed["failure_probability"] == pytest.approx(twin["failure_probability"], rel=1e-3)
