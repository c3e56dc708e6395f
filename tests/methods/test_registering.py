import pytest

from app.methods import METHODS
from tests.methods.toy import TOY
from tests.support.plant import ask, define, hours_ago, log
from tests.support.service import listed, running

REGISTER = "from app.methods import METHODS; from tests.methods.toy import TOY; METHODS.insert(0, TOY)"


@pytest.fixture
def with_toy(database):
    METHODS.insert(0, TOY)  # for `assess`, which runs here
    with running(database.url, prelude=REGISTER) as service:
        yield service.client
    METHODS.remove(TOY)


def test_one_record_puts_a_method_in_health_thresholds_the_fleet_and_the_backtest(with_toy, assess):
    client, costs = with_toy, {"preventive": 1, "corrective": 5}
    installed, *failures = map(hours_ago, (290, 210, 130, 50))  # at once, or each life gains a request's time
    define(client, "top", type="toy", installed_at=installed, horizon=10, costs=costs)
    for time in failures:
        log(client, "top", "failure", time)

    health = ask(client, "top", "health")
    assert (health["status"], [driver["kind"] for driver in health["drivers"]]) == ("act", ["toy"])
    assert health["failure_probability"] == pytest.approx(10 / 50, rel=1e-3)
    assert [row["threshold"] for row in ask(client, "top", "thresholds")["thresholds"]] == [40]

    assess()
    for path in ("/v1/fleet", "/v1/alerts"):
        (row,) = listed(client, path)
        assert (row["status"], "toys break" in row["reason"]) == ("act", True)

    backtest = ask(client, "top", "backtest")
    assert (backtest["models"], backtest["failures_caught"]) == (["toy"], 3)
    assert backtest["life_thrown_away"] == pytest.approx(40)
