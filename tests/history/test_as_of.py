"""An answer rests on the history up to `as_of` alone: not on later records, nor on what was asked before."""

import numpy as np
import pytest

from app.methods import METHODS
from tests.support.plant import ask, hour
from tests.support.random_plant import END, QUESTIONS, random_plant


def leaves(value, path=""):
    """A document's plain values, by their path."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for name, item in items for key, leaf in leaves(item, f"{path}/{name}").items()}


def roughly(values):
    return {
        path: pytest.approx(one, rel=1e-6, abs=1e-9) if isinstance(one, float) else one
        for path, one in values.items()
    }


def answer(client, id, route, hours):
    return leaves(client.get(f"/v1/assets/{id}/{route}", params={"as_of": hour(hours)}).json())


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_an_answer_is_that_of_a_service_which_holds_no_later_history(client, wipe, seed):
    plant, random = random_plant(seed), np.random.default_rng(seed)
    moments = [int(random.integers(1500, END - 100)), END + 20, END + 400]
    asked = [(*question, moment) for question in QUESTIONS for moment in moments]
    plant.send(client)
    # One seed asks the latest moment first, since a result is then most tempting to keep.
    order = random.permutation(len(asked)) if seed else range(len(asked) - 1, -1, -1)
    given = {asked[index]: answer(client, *asked[index]) for index in order}
    spoke = {value for each in given.values() for path, value in each.items() if path.endswith("/kind")}
    assert spoke >= {method.name for method in METHODS}
    assert not [question for question, each in given.items() if "/detail" in each]

    for moment in moments:
        wipe()  # Revisions never repeat, so nothing that the service kept can be used again.
        plant.send(client, until=moment)
        for question in QUESTIONS:
            fresh = answer(client, *question, moment)
            assert given[*question, moment] == roughly(fresh), (question, moment)


@pytest.mark.slow
def test_a_backtest_says_what_the_service_would_have_said_at_the_time(client):
    random_plant(2).send(client)
    for id in ("fan-0", "truck-0", "seal-0", "press-0", "unit-0"):
        forecasts = ask(client, id, "backtest", END, scope="type")["forecasts"]
        assert forecasts, id
        for past in forecasts[:: len(forecasts) // 6 + 1]:
            then = ask(client, past["asset"], "health", as_of=past["at"])
            if id == "unit-0":  # Its health includes its seal, and its backtest does not.
                assert past["age"] == pytest.approx(then["age"])
            else:
                assert past["p50"] == pytest.approx(then["remaining_life"]["p50"], rel=1e-4), past
