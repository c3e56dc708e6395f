"""The short cuts that a plan for many parts takes change no figure."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from app.models.wear.learning import learn
from app.models.wear.tracking import track
from app.plans.selective.plan import _seconds_to_search
from app.schemas.answers.selective import SelectiveQuestion
from tests.support.assemblies import random_assembly
from tests.support.history import START, reading, send
from tests.support.wear import trace

SHOCKS = {"shock_rate": 50, "shock_drift": 0.01, "shock_diffusion": 0.025, "shape_rate": 6, "scale": 0.08}


@pytest.mark.parametrize("first_passage", [True, False])
@pytest.mark.parametrize(
    ("model", "stated"),
    [
        ("wiener", {"drift": 1, "diffusion": 0.08, "rate_spread": 0.3}),
        ("gamma", {"shape_rate": 6, "scale": 0.16}),
        ("shock_gamma", SHOCKS),
    ],
)
def test_survival_at_many_times_is_that_at_each(model, stated, first_passage):
    population = learn([], model=model, stated={"noise": 0} | stated, margin=1)
    outlook = track(population, trace([0.2], [0.3]), 0, 0, 1).outlook(0.2)
    times, jumps = np.linspace(0, 1, 6), np.array([0, 0.2, 0.5, 0.8])
    each = np.array([outlook.survival(ahead, jumps, first_passage) for ahead in times])
    assert outlook.survival(times, jumps, first_passage) == pytest.approx(each, abs=1e-4)
    assert each[0].tolist() == pytest.approx([1, 1, 1, 0])


def test_each_parts_reliability_is_what_the_part_itself_gives():
    random = np.random.default_rng(0)
    for hub in (False, True):
        assembly = random_assembly(random, 12, hub=hub)
        for _ in range(20):
            group = frozenset(np.flatnonzero(random.random(12) < 0.3).tolist())
            opened, parts = assembly.opened(group), enumerate(assembly.parts)
            expected = [part.renewed if index in group else part.kept(opened) for index, part in parts]
            assert assembly.each(group).tolist() == expected


def test_only_like_parts_share_the_forecast_of_a_new_unit(client):
    random, signals = np.random.default_rng(0), [(20, 0), (20, 0), (16, 0), (20, 2)]
    assets, readings = [{"id": "box", "installed_at": START}], []
    for number, (limit, initial) in enumerate(signals):
        wear = {"limit": limit, "initial": initial, "wear": {"model": "wiener", "path": "straight"}}
        part = {"parent": "box", "type": "gear", "installed_at": START, "signals": {"gap": wear}}
        assets.append({"id": f"gear-{number}", **part})
        levels = initial + np.cumsum(random.normal(1, 0.3, 8))
        readings += [reading(3600 * hour, level, f"gear-{number}") for hour, level in enumerate(levels, 1)]
    client.post("/v1/assets", json=assets).raise_for_status()
    send(client, "readings", readings)
    question = {"as_of": START + 8 * 3600, "horizon": 17, "replace": [each["id"] for each in assets[1:]]}
    answer = client.post("/v1/assets/box/plans/selective", json=question).raise_for_status().json()
    first, twin, lower_limit, higher_start = (part["reliability"] for part in answer["parts"])
    assert first == twin > higher_start > lower_limit


@pytest.mark.parametrize(
    ("limit", "spent", "least", "most"),
    [(600, 100, 400, 500), (600, 1000, 250, 300), (600, 9000, 600, 600), (0.2, 0.1, 0.2, 0.2)],
)
def test_the_search_gets_what_is_left_of_the_limit_but_never_nothing(limit, spent, least, most):
    stop = SimpleNamespace(assembly=random_assembly(np.random.default_rng(0), 3))
    question = SelectiveQuestion.model_construct(time_limit=limit)
    assert least <= _seconds_to_search(stop, question, time.monotonic() - spent) <= most
