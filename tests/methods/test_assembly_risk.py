import numpy as np
import pytest

from tests.support import cases
from tests.support.plant import ask

START = 1_767_225_600  # 2026-01-01
PAPER_TIME = "2026-01-01T08:00:00Z"
PAPER = cases.steps("cylinder-head")[0]["body"]["assembly_risk"]
THRESHOLD_LOSS = 45.9027 / (3.95 * 0.17)


def hour(number):
    return START + 3600 * number


def define(client, costs=None, **changes):
    """A line whose loss is 10 + |a + b|, with the paper's bands and costs."""
    krcs = {"gap": {"x": {"weight": 1, "signals": ["a/x", "b/x"]}}}
    section = PAPER | {"krcs": krcs, "base_loss": 10} | changes
    client.put("/v1/assets/line", json={"assembly_risk": section, "costs": costs or {}}).raise_for_status()
    client.put("/v1/assets/a", json={"parent": "line"})
    client.put("/v1/assets/b", json={"parent": "line", "signals": {"x": {"nominal": 100}}})


def send(client, asset, values, first=0, signal="x"):
    rows = [
        {"asset": asset, "signal": signal, "time": hour(first + index), "value": float(value)}
        for index, value in enumerate(values)
    ]
    client.post("/v1/readings", json=rows).raise_for_status()


def send_losses(client, losses, first=0):
    send(client, "a", np.array(losses) - 10, first)
    send(client, "b", [100] * len(losses), first)


def test_shares_add_up_and_a_station_that_offsets_the_others_has_a_negative_one(client):
    cases.load(client, "cylinder-head")
    health = client.get("/v1/assets/head-line/health", params={"as_of": PAPER_TIME}).json()
    risk = health["assembly_risk"]
    assert health["status"] == "ok"
    assert [row["share"] for row in risk["stations"]] == pytest.approx([0.7, 0.5, -0.2])
    assert risk["krcs"][0]["loss"] == pytest.approx(7.21 * 1.53 + 6.75 * 1.07 + 5.31 * 0.41)
    assert sum(row["share"] for row in risk["krcs"]) == pytest.approx(1)


def test_a_line_that_holds_its_own_signals_is_not_told_to_wait_for_failures(client):
    define(client, krcs={"gap": {"x": {"weight": 1, "signals": ["x"]}}})
    for station in "ab":
        client.delete(f"/v1/assets/{station}").raise_for_status()
    send(client, "line", [1, 1, 1])
    health = client.get("/v1/assets/line/health", params={"as_of": hour(2)}).json()
    assert health["status"] == "ok"
    assert "failure" not in health["recommendation"]["reason"]


def test_the_threshold_is_the_lowest_point_of_its_curve_and_beats_the_baseline(client):
    cases.load(client, "cylinder-head")
    (row,) = client.get("/v1/assets/head-line/thresholds", params={"as_of": PAPER_TIME}).json()["thresholds"]
    assert min(row["curve"], key=lambda point: point["cost"])["threshold"] == row["threshold"]
    assert (row["baselines"][0]["policy"], row["baselines"][0]["cost"]) == (
        "constant_loss",
        pytest.approx(63),
    )
    assert row["saving"] == pytest.approx(1 - 62.2613 / 63, abs=1e-5)


@pytest.mark.parametrize(
    ("name", "values", "rises"),
    [
        ("maintenance", [2, 3.5, 4], True),
        ("escalation", [0.69, 0.55, 0.5], False),
        ("reliability_loss", [0.9, 0.75, 0.5], True),
    ],
)
def test_the_sensitivity_tables_follow_the_vertex_of_the_last_band(client, name, values, rises):
    cases.load(client, "cylinder-head")
    sweep = {"parameter": f"assembly_risk.costs.{name}", "values": values}
    answer = client.post(
        "/v1/assets/head-line/what-if", json={"answer": "thresholds", "as_of": PAPER_TIME, "sweep": sweep}
    )
    found = [row["threshold"] for row in answer.json()["sweep"]]
    for value, threshold in zip(values, found, strict=True):
        costs = PAPER["costs"] | {name: value}
        upkeep = 0.3 * (costs["maintenance"] + 0.07 * 0.55 * costs["escalation"])
        assert threshold == pytest.approx(47.005 - costs["reliability_loss"] / (2 * upkeep * 3.95 * 0.17))
    assert found == sorted(found, reverse=not rises)


def test_a_deviation_below_nominal_raises_the_loss(client):
    define(client)
    send(client, "a", [2])
    send(client, "b", [93])
    assert ask(client, "line", "health", 0)["assembly_risk"]["loss"] == pytest.approx(15)


def test_leaving_specification_is_watched_and_acted_on_even_without_costs(client):
    define(client)
    section = client.get("/v1/assets/line").json()["assembly_risk"] | {"costs": None}
    client.put("/v1/assets/line", json={"assembly_risk": section}).raise_for_status()
    send_losses(client, [50, 55, 60, 80])
    assert ask(client, "line", "health", 2)["status"] == "watch"
    health = ask(client, "line", "health", 3)
    assert (health["status"], health["assembly_risk"]["band"]) == ("act", 3)
    assert "assembly_risk.costs" in str(ask(client, "line", "thresholds", 0)["not_applicable"])


def test_a_rising_loss_is_watched_and_then_acted_on(client):
    define(client, {"lead_time": 12})
    send_losses(client, 40 + np.arange(30))
    health = ask(client, "line", "health", 10.5)
    assert health["status"] == "watch"
    assert health["assembly_risk"]["time_to_threshold"] == pytest.approx(THRESHOLD_LOSS - 50.5, abs=1e-3)
    assert health["assembly_risk"]["time_to_max_loss"] == pytest.approx(19.5)
    assert ask(client, "line", "health", 10.5, horizon=5)["status"] == "ok"
    assert ask(client, "line", "health", 29)["status"] == "act"


@pytest.mark.parametrize(("lead_time", "warned"), [(1, False), (2, True)])
def test_a_margin_shorter_than_the_lead_time_is_warned_of(client, lead_time, warned):
    define(client, {"lead_time": lead_time})
    send_losses(client, 40 + np.arange(10))
    (row,) = ask(client, "line", "thresholds", 9)["thresholds"]
    assert any("1.64 hours, less than the lead time" in warning for warning in row["warnings"]) == warned


def test_a_window_averages_every_reading_in_it_however_many(client):
    define(client, window=999.5)
    losses = np.random.default_rng(1).uniform(20, 60, 1500)
    send_losses(client, losses)
    assert ask(client, "line", "health", 1499)["assembly_risk"]["loss"] == pytest.approx(
        losses[-1000:].mean()
    )


@pytest.mark.parametrize(
    ("asset", "kind"), [("line", "overhaul"), ("line", "replacement"), ("a", "overhaul")]
)
def test_readings_from_before_a_maintenance_no_longer_count(client, asset, kind):
    define(client, window=100)
    send_losses(client, [80, 80, 80])
    client.post("/v1/events", json=[{"asset": asset, "time": hour(2.5), "kind": kind}])
    health = ask(client, "line", "health", 2.75)
    assert (health["status"], health["assembly_risk"]) == ("unknown", None)
    assert "a/x" in health["recommendation"]["reason"]
    send_losses(client, [20], first=3)
    health = ask(client, "line", "health", 3)
    assert (health["status"], health["assembly_risk"]["loss"]) == ("ok", pytest.approx(20))


def test_on_a_meter_the_window_and_the_trend_are_in_its_unit(client):
    define(client)
    section = client.get("/v1/assets/line").json()["assembly_risk"] | {"window": 450}
    client.put("/v1/assets/line", json={"clock": {"meter": "pieces"}, "assembly_risk": section})
    send(client, "line", 100 * np.arange(10), signal="pieces")
    send_losses(client, 40 + np.arange(10))
    risk = ask(client, "line", "health", 9)["assembly_risk"]
    assert (risk["loss"], risk["loss_rate"]) == pytest.approx((47, 0.01))
    # Until three windows have passed the trend is that of single readings, the last of which gives 49.
    assert risk["time_to_max_loss"] == pytest.approx((70 - 49) / 0.01)
    send(client, "line", 100 * np.arange(10, 15), first=10, signal="pieces")
    send_losses(client, 50 + np.arange(5), first=10)
    risk = ask(client, "line", "health", 14)["assembly_risk"]
    assert (risk["loss"], risk["time_to_max_loss"]) == pytest.approx((52, (70 - 52) / 0.01), rel=0.05)


def test_one_silent_station_is_never_ok(client):
    define(client)
    send(client, "a", [1] * 100)
    assert ask(client, "line", "health", 9)["status"] == "unknown"
    send(client, "b", [100] * 10)
    assert ask(client, "line", "health", 9)["status"] == "ok"
    assert ask(client, "line", "health", 99)["status"] == "unknown"


def test_the_axes_that_are_read_can_prove_it_out_of_specification(client):
    define(client, krcs={"gap": {axis: {"weight": 1, "signals": [f"a/{axis}"]} for axis in "xy"}})
    send(client, "a", [65])
    assert ask(client, "line", "health", 0)["status"] == "act"


def test_sizes_sent_without_their_nominal_are_pointed_out(client):
    define(client)
    send(client, "a", [300.1, 299.9])
    send(client, "b", [100, 100])
    assert "readings of a/x are sizes" in str(ask(client, "line", "health", 1)["warnings"])


def test_undefined_stations_are_listed(client):
    client.put("/v1/assets/line", json={"assembly_risk": PAPER})
    response = client.get("/v1/assets/line/health")
    assert (response.status_code, response.json()["missing"]) == (
        409,
        ["station-1", "station-2", "station-3"],
    )


def test_weights_left_out_are_fitted_to_the_measured_loss(client):
    define(
        client,
        krcs={"gap": {"x": {"signals": ["a/x"]}, "y": {"signals": ["a/y"]}}},
        base_loss=None,
        loss_signal="loss",
    )
    x, y = np.random.default_rng(2).normal(size=(2, 30))
    send(client, "a", x)
    send(client, "a", y, signal="y")
    send(client, "line", 5 + 3 * np.abs(x) + 7 * np.abs(y), signal="loss")
    assert "too little data" in ask(client, "line", "health", 2)["recommendation"]["reason"]
    (evidence,) = ask(client, "line", "health", 29)["evidence"]
    assert evidence["source"] == "learned"
    assert [parameter["value"] for parameter in evidence["parameters"]] == pytest.approx([3, 7, 5])


@pytest.mark.parametrize(
    ("changes", "says"),
    [
        ({"bands": PAPER["bands"][:2]}, "must be 1"),
        ({"bands": PAPER["bands"][::-1]}, "above the one before"),
        ({"base_loss": 70}, "below `max_loss`"),
        ({"krcs": {"gap": {"structure": "Head"}}}, "needs an axis"),
        ({"krcs": {"gap": {"x": {"wieght": 1, "signals": ["x"]}}}}, "/assembly_risk/krcs/gap/x/wieght"),
    ],
)
def test_a_section_that_cannot_work_is_refused(client, changes, says):
    response = client.put("/v1/assets/line", json={"assembly_risk": PAPER | changes})
    assert response.status_code == 422
    assert says in response.text


@pytest.mark.parametrize(("loss", "status"), [(75, "unknown"), (12, "ok")])
def test_a_reading_at_the_moment_of_maintenance_counts_only_if_it_looks_new(client, loss, status):
    define(client)
    send_losses(client, [72, 74, loss])
    client.post("/v1/events", json=[{"asset": "a", "kind": "overhaul", "time": hour(2)}]).raise_for_status()
    assert ask(client, "line", "health", 2)["status"] == status


def test_work_is_due_before_the_line_leaves_specification(client):
    define(client, costs={"lead_time": 10})
    send_losses(client, range(20, 51))
    advice = ask(client, "line", "health", 30)["recommendation"]
    assert (advice["order_at"], advice["due_at"]) == ("2026-01-03T00:21:31Z", "2026-01-03T02:00:00Z")


def test_a_frozen_gauge_a_retired_station_and_a_silent_meter_give_no_ok(client):
    define(client)
    losses = 20 + np.random.default_rng(1).normal(0, 1, 20)
    send_losses(client, [*losses, *[losses[-1]] * 20])

    def missing(at):
        return " ".join(ask(client, "line", "health", as_of=hour(at))["missing"])

    assert missing(22) == ""  # `b` has never moved, as a locating pin may not.
    assert "`a/x` has stayed at exactly" in missing(39)
    for change, told in [({"retired_at": hour(21)}, "'a' is retired"), ({"clock": {"meter": "n"}}, "`n`")]:
        client.put("/v1/assets/a", json={"parent": "line", **change}).raise_for_status()
        assert told in missing(22)
