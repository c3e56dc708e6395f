import numpy as np
import pytest

from app.models.assembly_risk import Bands, CostModel
from app.models.loss_trend import fit_trend

PAPER = Bands(70, np.array([0.4, 0.8, 1.0]), np.array([1.9 * 0.31, 3.0 * 0.22, 3.95 * 0.17]))


def random_bands(generator):
    count = generator.integers(1, 6)
    up_to = np.append(np.sort(generator.uniform(0.05, 0.99, count - 1)), 1)
    return Bands(generator.uniform(1, 100), up_to, generator.uniform(0.1, 2, count))


def cost_by_the_book(model, threshold):
    bands = model.bands
    tops = [bands.max_loss * edge * factor for edge, factor in zip(bands.up_to, bands.factors, strict=True)]
    factor = next(factor for top, factor in zip(tops, bands.factors, strict=True) if top >= threshold)
    return model.upkeep * (tops[-1] - threshold) ** 2 + model.reliability_loss * threshold / factor


def test_the_band_tops_are_the_published_ones():
    assert PAPER.top_risks == pytest.approx([16.492, 36.960, 47.005])


def test_a_loss_on_an_edge_belongs_to_the_lower_band():
    assert PAPER.index([0, 28, 28.001, 56, 70, 500]).tolist() == [0, 0, 1, 1, 2, 2]
    assert not PAPER.exceeded_by(70.00000000000001)
    assert PAPER.exceeded_by(70.001)


def test_the_printed_optimum_costs_more_than_the_true_one():
    model = CostModel(PAPER, 0.3 * (2 + 0.07 * 0.55 * 0.69), 0.9)
    assert model.optimum() == pytest.approx(45.903, abs=1e-3)
    assert model.cost([model.optimum(), 39.068]) == pytest.approx([62.261, 90.66], abs=5e-3)


def test_no_threshold_found_by_brute_force_is_cheaper_even_with_bands_out_of_order():
    generator = np.random.default_rng(1)
    for _ in range(100):
        model = CostModel(
            random_bands(generator), 10 ** generator.uniform(-3, 1), 10 ** generator.uniform(-1, 1)
        )
        best = model.optimum()
        brute = min(cost_by_the_book(model, level) for level in np.linspace(0, model.bands.max_risk, 500))
        assert 0 <= best <= model.bands.max_risk
        assert float(model.cost(best)) == pytest.approx(cost_by_the_book(model, best))
        assert model.cost(best) <= brute * (1 + 1e-7)


def test_free_maintenance_is_done_at_once_and_free_loss_never_early():
    assert CostModel(PAPER, 0, 1).optimum() == 0
    assert CostModel(PAPER, 1, 0).optimum() == PAPER.max_risk


def test_the_loss_that_reaches_a_threshold_is_the_first_that_a_scan_finds():
    generator = np.random.default_rng(2)
    for _ in range(100):
        bands = random_bands(generator)
        threshold, start = generator.uniform(0, bands.max_risk), generator.uniform(0, bands.max_loss)
        losses = np.linspace(start, bands.max_loss, 20_001)
        first = losses[np.argmax(bands.risk(losses) >= threshold)]
        assert bands.loss_reaching(threshold, above=start) == pytest.approx(first, abs=1e-4 * bands.max_loss)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e9])
def test_a_straight_trend_is_carried_on_in_any_time_unit(unit):
    times = np.arange(-12.0, -1)
    assert fit_trend(times * unit, 50 + 2 * times).time_to(60) == pytest.approx(5 * unit)


def test_a_constant_or_falling_loss_never_reaches_anything():
    times = np.arange(-20.0, 0)
    assert fit_trend(times, np.full(20, 0.1 + 0.2)).time_to(1) is None
    assert fit_trend(times, -times).time_to(100) is None
    assert fit_trend(times[:2], times[:2]) is None


def test_pure_noise_passes_for_a_rise_about_one_time_in_twenty():
    generator = np.random.default_rng(3)
    rising = [fit_trend(np.arange(-30.0, 0), 10 + generator.normal(size=30)).rising for _ in range(600)]
    assert 0.025 < np.mean(rising) < 0.08


def test_a_long_quiet_spell_does_not_hide_a_recent_climb():
    times = np.arange(-299.0, 1)
    losses = 20 + np.maximum(times + 40, 0) + np.random.default_rng(4).normal(0, 0.5, 300)
    assert fit_trend(times, losses).time_to(70) == pytest.approx(10, abs=1)


def test_the_trend_starts_afresh_after_a_lasting_fall_but_not_after_a_spike():
    times, noise = np.arange(-39.0, 1), np.random.default_rng(5).normal(0, 0.2, 40)
    sawtooth = 20 + np.arange(40) % 30 + noise
    assert fit_trend(times[:32], sawtooth[:32]) is None
    assert fit_trend(times, sawtooth).time_to(70) == pytest.approx(41, rel=0.1)
    assert fit_trend(times, 60 + times + noise + 30 * (times == -2)).time_to(100) > 25


def test_a_sudden_rise_is_carried_on_from_where_it_ended():
    times = np.arange(-99.0, 1)
    assert fit_trend(times, 30 + times / 10 + 20 * (times == 0)).level == pytest.approx(50)
