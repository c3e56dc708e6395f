"""Silence is survival only while the log is being kept."""

import numpy as np
import pytest

from app.history.clock import NEVER
from app.models.silence import SHAPES, fit_pace
from tests.support import plant
from tests.support.logs import DAY, KINDS, judged, kept_log
from tests.support.plant import WEIBULL, log, ok, read

END, TEN_YEARS = 3000, 87_600
LIVE = "2200-01-01T00:00:00Z"


def hour(hours):
    """The logs here begin eleven years before the other tests' do, since no record may lie in the future."""
    return plant.hour(hours - 96_000)


def define(client, id, **fields):
    plant.define(client, id, **{"installed_at": hour(0)} | fields)


def health_at(client, id, hours):
    return plant.ask(client, id, "health", as_of=hour(hours))


def old_export(client, **fields):
    """Eight valves whose lives of about 450 hours are logged up to END. Gives the last event's hour."""
    random, events = np.random.default_rng(1), []
    for unit in range(8):
        define(client, f"valve-{unit}", **{"type": "valve"} | fields)
        times = np.cumsum(500 * random.weibull(2.5, 20)).round()
        events += [(time, f"valve-{unit}") for time in times[times < END]]
    ok(
        client.post(
            "/v1/events", json=[{"asset": id, "kind": "failure", "time": hour(at)} for at, id in events]
        )
    )
    return max(events)[0]


def fit(client, hours):
    (evidence,) = health_at(client, "valve-0", hours)["evidence"]
    return [evidence["failures"], *(row["value"] for row in evidence["parameters"][:2])]


@pytest.mark.parametrize("stated", [False, True])
def test_a_log_that_has_ended_gives_the_fit_of_its_last_day_and_no_status(client, stated):
    last = old_export(client, **({"records_until": hour(END)} if stated else {}))
    assert fit(client, TEN_YEARS) == pytest.approx(fit(client, END if stated else last))
    health = health_at(client, "valve-0", TEN_YEARS)
    assert (health["status"], health["age"], health["failure_probability"]) == ("unknown", None, None)
    assert health["records_until"].replace("Z", "+00:00") == hour(END if stated else last)
    assert health_at(client, "valve-0", last)["records_until"] is None


def test_one_job_logged_today_does_not_turn_ten_silent_years_into_survival(client):
    then = fit(client, old_export(client))
    log(client, "valve-0", "failure", hour(TEN_YEARS))
    assert fit(client, TEN_YEARS + 1) == pytest.approx(then, rel=1e-3)
    assert health_at(client, "valve-0", TEN_YEARS + 1)["age"] == pytest.approx(1)
    assert health_at(client, "valve-1", TEN_YEARS + 1)["status"] == "unknown"


def test_a_register_that_goes_back_further_than_the_log_adds_no_survival(client):
    last = old_export(client, installed_at=hour(-TEN_YEARS))
    _, shape, scale = fit(client, last)
    assert (shape, scale) == pytest.approx((2.5, 500), rel=0.25)
    assert "othing is logged for its type from" in str(health_at(client, "valve-0", last)["warnings"])


def test_a_repaired_type_stops_learning_when_its_log_ends(client):
    last = old_export(client, after_failure="repair")
    assert fit(client, TEN_YEARS) == pytest.approx(fit(client, last))
    assert health_at(client, "valve-0", TEN_YEARS)["status"] == "unknown"


def test_a_log_said_to_be_live_is_believed(client):
    last = old_export(client, records_until=LIVE)
    assert fit(client, TEN_YEARS)[1] < 1 < fit(client, last)[1]


def test_one_quiet_asset_among_busy_ones_is_good_news(client):
    last = old_export(client)
    define(client, "quiet", type="valve")
    assert health_at(client, "quiet", last)["age"] == last


def test_a_short_silence_is_assumed_away_with_a_warning_until_a_failure_is_likely(client):
    define(client, "fan", life=WEIBULL, records_until=hour(100), horizon=10)
    # From age 100, half have failed by 1000·(0.1^2.5 + ln 2)^0.4 = 865.2.
    early, late = (health_at(client, "fan", hours) for hours in (864, 867))
    assert (early["status"], late["status"]) == ("ok", "unknown")
    assert "assumes that nothing happened" in early["warnings"][0]
    log(client, "fan", "replacement", hour(860))
    assert health_at(client, "fan", 867)["age"] == pytest.approx(7)


def test_a_failure_after_records_until_still_counts(client):
    old_export(client, records_until=hour(END))
    before = fit(client, END)[0]
    log(client, "valve-0", "failure", hour(END + 50))
    assert fit(client, END + 60)[0] == before + 1


def test_fresh_readings_still_call_for_work(client):
    old_export(client, signals={"leak": {"limit": 5, "initial": 0}}, life=WEIBULL)
    read(client, "valve-0", "leak", {hour(TEN_YEARS - 2): 5.5, hour(TEN_YEARS - 1): 5.6})
    assert health_at(client, "valve-0", TEN_YEARS)["status"] == "failed"


@pytest.mark.parametrize("units", [1, 2, 6])
@pytest.mark.slow
def test_a_log_that_is_kept_is_seldom_taken_for_ended_and_one_that_ended_is_noticed(units):
    random, doubted, noticed = np.random.default_rng(units), [], []
    for kind in list(KINDS) * 40:
        jobs, starts, now = kept_log(random, kind, units)
        found = judged(jobs, starts, now, repaired=kind == "repaired")
        doubted.append(bool(found.silences(now)))
        if sum(map(len, jobs)) >= 10:
            noticed.append(any(until == NEVER for _, until in found.silences(now + 3650 * DAY)))
    assert np.mean(doubted) < 0.01
    assert np.mean(noticed) > 0.95


def test_the_chance_of_a_quiet_stretch_is_the_posterior_predictive():
    """Against a plain sum over a grid of rates and shapes."""
    lives = np.array([3.0, 5.0, 6.5, 9.0])
    pace = fit_pace(np.zeros((2, 4)), np.array([lives, lives]), np.array([lives, lives]))
    shape, rate = np.meshgrid(SHAPES, np.geomspace(1e-30, 1e3, 4000))
    density = np.exp(-0.5 * np.log(shape / 1.5) ** 2)
    for life in lives:
        density *= rate * shape * life ** (shape - 1) * np.exp(-rate * life**shape)
    expected = np.average(np.exp(-rate * (12**shape - 2**shape)), weights=density)
    assert pace.quiet(pace.expected(np.full((2, 1), 2.0), np.full((2, 1), 12.0))) == pytest.approx(
        [expected], rel=1e-4
    )
