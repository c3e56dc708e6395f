import copy

import numpy as np
import pytest
from scipy.stats import norm

from tests.support import cases
from tests.support.plant import ask

START = 1_767_225_600  # 2026-01-01
CAMSHAFT = {step["call"].split("/")[-1]: step["body"] for step in cases.steps("camshaft") if "body" in step}
ROUTE = "/v1/assets/camshaft-line/product-reliability"
TOTALS = ("reliability", "reliability_joint", "reliability_as_published", "reliability_uncoupled")


def pick(rows, **fields):
    (row,) = (row for row in rows if fields.items() <= row.items())
    return row


def define_small(client, quality=None, machine=None, **process):
    """One machine whose wear is Normal(t, t/4), in one process with y = |D + noise| and q = D/2 + noise."""
    step = {"name": "turn", "machines": {"lathe": 1}, "noise": 1, "nominal": 30, "tolerance": 6} | process
    stated = {
        "process_weights": {"turn": 0},
        "machine_weights": {"lathe": 0.5},
        "interaction": {},
        "noise": 1,
    }
    part = {"processes": [step], "quality": stated | {"tolerance": 3} | (quality or {})}
    wear = {"model": "wiener", "drift": 1, "diffusion": 0.5, "noise": 0}
    lathe = {"signals": {"wear": {"limit": 7, "initial": 0, "wear": wear}}} | (machine or {})
    for id, body in (("camshaft-line", {"product": {"parts": {"shaft": part}}}), ("lathe", lathe)):
        client.put(f"/v1/assets/{id}", json={"installed_at": START, **body}).raise_for_status()


def within(tolerance, mean, variance):
    return norm.cdf(tolerance, mean, variance**0.5) - norm.cdf(-tolerance, mean, variance**0.5)


def simulate_camshaft(hours, count=400_000):
    """The joint reliability, and each process's and part's, straight from the equations."""
    generator, wear, holds, survival, rates = np.random.default_rng(1), {}, True, 1, {}
    for id, machine in CAMSHAFT.items():
        if signal := machine.get("signals", {}).get("wear"):
            model = signal["wear"]
            shocks = model["shock_rate"] * hours
            wear[id] = generator.normal(
                model["shock_drift"] * shocks, model["shock_diffusion"] * shocks**0.5, count
            )
            wear[id] += generator.gamma(model["shape_rate"] * hours, model["scale"], count)
            holds &= wear[id] < signal["limit"]
            survival *= np.exp(-machine["life"]["rate"] * hours)
    for name, part in CAMSHAFT["camshaft-line"]["product"]["parts"].items():
        quality, y = part["quality"], 0
        q = generator.normal(0, quality["noise"], count) + sum(
            b * wear[id] for id, b in quality["machine_weights"].items()
        )
        for step in part["processes"]:
            y = sum(share * y / len(step["transfer"]) for share in step["transfer"])
            y = abs(
                y
                + sum(a * wear[id] for id, a in step["machines"].items())
                + generator.normal(0, step["noise"], count)
            )
            entropy = (1 + y / step["nominal"]) * np.log(1 + y / step["nominal"])
            q += entropy * quality["process_weights"][step["name"]]
            q += entropy * sum(c * wear[id] for id, c in quality["interaction"][step["name"]].items())
            holds &= y <= step["tolerance"]
            rates[name, step["name"]] = np.mean(y <= step["tolerance"])
        holds &= abs(q) <= quality["tolerance"]
        rates[name, None] = np.mean(abs(q) <= quality["tolerance"])
    return survival * holds.mean(), rates


def test_every_link_of_the_camshaft_agrees_with_a_plain_simulation(client):
    cases.load(client, "camshaft")
    answer, (joint, rates) = (
        ask(client, "camshaft-line", "product-reliability", 0, horizon=18),
        simulate_camshaft(18),
    )
    assert answer["reliability_joint"] == pytest.approx(joint, abs=0.004)
    found = {
        (row["part"], row.get("process")): row["reliability"] for row in answer["processes"] + answer["parts"]
    }
    assert found == pytest.approx(rates, abs=0.003)
    links = answer["machines"] + answer["processes"] + answer["parts"]
    for index, point in enumerate(answer["curve"]):
        assert point["reliability"] == pytest.approx(
            np.prod([link["curve"][index]["reliability"] for link in links])
        )
    assert answer["weakest_link"]["reliability"] == min(link["reliability"] for link in links)


def test_normal_wear_gives_the_closed_forms(client):
    define_small(client, machine={"life": {"model": "exponential", "rate": 0.01}})
    answer = ask(client, "camshaft-line", "product-reliability", 0, horizon=5)
    machine, process, part = (
        norm.cdf(7, 5, 1.25**0.5) * np.exp(-0.05),
        within(6, 5, 2.25),
        within(3, 2.5, 1.3125),
    )
    assert answer["machines"][0]["reliability"] == pytest.approx(machine, abs=1e-4)
    assert answer["reliability"] == pytest.approx(machine * process * part, abs=0.004)
    assert answer["reliability_as_published"] == pytest.approx(machine**2 * process * part, abs=0.004)
    assert answer["reliability_uncoupled"] == pytest.approx(machine * within(3, 0, 1), abs=0.001)


@pytest.mark.slow
def test_a_seed_repeats_its_answer_and_the_stated_error_is_the_scatter_between_seeds(client):
    define_small(client)
    answers = [
        ask(client, "camshaft-line", "product-reliability", 0, horizon=5, seed=seed) for seed in range(12)
    ]
    assert answers[0] == ask(client, "camshaft-line", "product-reliability", 0, horizon=5)
    scatter = np.std([answer["reliability"] for answer in answers], ddof=1)
    assert 0.5 < scatter / answers[0]["sampling"]["standard_error"] < 2


def test_the_reliability_at_the_time_to_target_is_the_target_even_past_the_horizon(client):
    define_small(client)
    time = ask(client, "camshaft-line", "product-reliability", 0, horizon=1, target=0.8)["time_to_target"]
    assert time > 1
    assert ask(client, "camshaft-line", "product-reliability", 0, horizon=time)[
        "reliability"
    ] == pytest.approx(0.8, abs=0.002)
    assert (
        ask(client, "camshaft-line", "product-reliability", 0, horizon=1, target=0.9999)["time_to_target"]
        == 0
    )


def test_machines_start_from_their_readings_and_the_gain_is_that_of_a_real_replacement(client):
    cases.load(client, "camshaft")
    levels = {"m111": 0.01, "m121": 0.01, "m122": 0.01, "m131": 0.01, "m211": 0.023, "m221": 0.1}
    time = START + 5 * 3600
    client.post(
        "/v1/readings",
        json=[{"asset": id, "signal": "wear", "time": time, "value": v} for id, v in levels.items()],
    )
    before = ask(client, "camshaft-line", "product-reliability", 5.01, horizon=3)
    assert (before["best_replacement"]["asset"], before["weakest_link"]["name"]) == ("m211", "m211")
    client.post("/v1/events", json=[{"asset": "m211", "time": time + 36, "kind": "replacement"}])
    assert ask(client, "camshaft-line", "product-reliability", 5.01, horizon=3)[
        "reliability"
    ] == pytest.approx(before["best_replacement"]["reliability"], abs=1e-3)


def test_a_horizon_with_nothing_left_still_shows_the_fall_and_its_cause(client):
    define_small(client)
    answer = ask(client, "camshaft-line", "product-reliability", 0)
    assert (answer["horizon"], answer["reliability"]) == (720, 0)
    assert answer["comparison_time"] < 6
    assert answer["weakest_link"]["kind"] == "part"
    assert sum(0.01 < point["reliability"] < 0.99 for point in answer["curve"]) >= 4


def test_a_falling_signal_on_another_clock_gives_the_same_answer(client):
    define_small(client)
    rising = ask(client, "camshaft-line", "product-reliability", 0, horizon=5)
    wear = {"model": "wiener", "drift": -24, "diffusion": 0.5 * 24**0.5, "noise": 0}
    define_small(
        client,
        machine={"clock": {"unit": "day"}, "signals": {"wear": {"limit": 3, "initial": 10, "wear": wear}}},
    )
    falling = ask(client, "camshaft-line", "product-reliability", 0, horizon=5)
    assert [falling[name] for name in TOTALS] == pytest.approx([rising[name] for name in TOTALS], abs=1e-4)


def test_recent_inspections_update_the_pass_rate_and_older_ones_do_not(client):
    define_small(client, quality={"inspection_asset": "lathe", "inspection_window": 0.5, "prior_pieces": 50})
    before = ask(client, "camshaft-line", "product-reliability", 1, horizon=1)
    events = [
        {"asset": "lathe", "time": START + second, "kind": "inspection", "inspected": 150, "passed": passed}
        for second, passed in ((600, 0), (3000, 90), (4000, 0))
    ]
    client.post("/v1/events", json=events)
    after = ask(client, "camshaft-line", "product-reliability", 1, horizon=1)
    predicted, updated = before["parts"][0]["reliability"], after["parts"][0]["reliability"]
    assert updated == pytest.approx((50 * predicted + 90) / 200)
    assert after["reliability_joint"] == pytest.approx(before["reliability_joint"] * updated / predicted)


def test_a_machine_that_is_down_leaves_no_reliability_and_is_the_one_to_replace(client):
    define_small(client)
    client.post("/v1/events", json=[{"asset": "lathe", "time": START + 60, "kind": "failure", "open": True}])
    answer = ask(client, "camshaft-line", "product-reliability", 1, horizon=1)
    assert [answer[name] for name in TOTALS] == [0, 0, 0, 0]
    assert answer["best_replacement"]["asset"] == "lathe"


def test_the_upstream_deviation_is_split_as_last_measured(client):
    cases.load(client, "camshaft")
    line = copy.deepcopy(CAMSHAFT["camshaft-line"])
    first, second = line["product"]["parts"]["cam"]["processes"]
    first["signals"], second["transfer"] = ["height", "width"], [0, 8]
    client.put("/v1/assets/camshaft-line", json=line)
    sizes = {"height": 0.003, "width": -0.001}
    client.post(
        "/v1/readings",
        json=[{"asset": "camshaft-line", "signal": s, "time": START, "value": v} for s, v in sizes.items()],
    )
    measured = ask(client, "camshaft-line", "product-reliability", 0, horizon=10)["reliability"]
    first["signals"], second["transfer"] = [], [2]
    client.put("/v1/assets/camshaft-line", json=line)
    assert measured == pytest.approx(
        ask(client, "camshaft-line", "product-reliability", 0, horizon=10)["reliability"]
    )


def test_what_is_missing_is_listed(client):
    client.put("/v1/assets/camshaft-line", json={})
    assert client.get(ROUTE).json()["missing"] == ["product"]
    client.put("/v1/assets/camshaft-line", json=CAMSHAFT["camshaft-line"])
    assert client.get(ROUTE).json()["missing"] == sorted(set(CAMSHAFT) - {"camshaft-line"})
    define_small(client, machine={"signals": {}})
    assert "`limit`" in client.get(ROUTE).json()["detail"]
    define_small(client, machines=["lathe"])
    response = client.get(ROUTE)
    assert (response.status_code, response.json()["missing"]) == (409, ["shaft/turn"])


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (lambda part: part["processes"][0].update(transfer=[1]), "comes first"),
        (lambda part: part["processes"][0].update(signals=["one"]), "one entry for each"),
        (lambda part: part["quality"]["machine_weights"].update(m999=1), "m999"),
    ],
)
def test_a_section_that_contradicts_itself_is_refused(client, change, says):
    line = copy.deepcopy(CAMSHAFT["camshaft-line"])
    change(line["product"]["parts"]["cam"])
    response = client.put("/v1/assets/camshaft-line", json=line)
    assert response.status_code == 422
    assert says in response.text


@pytest.mark.parametrize(
    ("sizes", "told"),
    [
        (np.linspace(0, 2, 40), None),
        (np.linspace(0, 12, 40), "shaft/turn: 10 of the last 10 pieces were out of tolerance"),
        (np.minimum(np.linspace(0, 2, 40), 1), "`lathe/size` has stayed at exactly 1"),
    ],
)
def test_measured_pieces_are_held_against_stated_coefficients(client, sizes, told):
    define_small(client, signals=["lathe/size"])
    client.patch(
        "/v1/assets/camshaft-line", json={"horizon": 1, "product": {"target": 0.5}}
    ).raise_for_status()
    rows = [{"signal": "size", "time": START + n + 1, "value": size} for n, size in enumerate(sizes.tolist())]
    rows.append({"signal": "wear", "time": START + 40, "value": 0.01})
    client.post("/v1/readings", json=[row | {"asset": "lathe"} for row in rows]).raise_for_status()
    health = ask(client, "camshaft-line", "health", as_of=START + 40)
    assert health["status"] == ("unknown" if told else "ok")
    if told:
        assert told in health["missing"][0]
        assert told in client.get(ROUTE, params={"as_of": START + 40}).json()["warnings"][0]
