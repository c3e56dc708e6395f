from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from app.models.errors import NotEnoughData
from app.models.forecast import reliability_at
from app.models.repairs.fitting import choose_repairs, fit_repairs
from app.models.repairs.histories import History
from app.models.repairs.overhaul import best_overhaul, ideal_interval
from app.models.repairs.process import PowerLaw, Process, State, predictive
from app.models.repairs.trend import cumulative_failures
from app.models.repairs.uncertainty import intervals, posterior
from tests.support.repairs import Unit, log_likelihood

MODELS = ["minimal", "kijima_1", "kijima_2"]


def fleet(model, units=40, seed=1, overhauls=0, entry=0.0, **effects):
    random, histories = np.random.default_rng(seed), []
    for _ in range(units):
        unit = Unit(random, 2.5, 100, model, 0.5 * (model != "minimal"), **effects)
        for _ in range(overhauls):
            unit.run(random.uniform(60, 200)).overhaul()
        histories.append(unit.run(random.uniform(150, 300)).history(entry))
    return histories


def test_one_unit_under_minimal_repair_has_crows_closed_form():
    ages = [31.0, 78.0, 78.0, 120.0, 161.0, 170.0]
    shape = len(ages) / np.log(180 / np.array(ages)).sum()
    values = fit_repairs([History(180, ages)], "minimal", {}).values
    assert (values["shape"], values["scale"]) == pytest.approx((shape, 180 / 6 ** (1 / shape)), rel=1e-5)


@pytest.mark.parametrize("model", MODELS)
def test_the_fit_is_the_maximum_of_a_plain_loop_with_overhauls_and_ties(model):
    histories = fleet(model, units=8, overhauls=2, age_factor=0.3, hazard_factor=1.2)
    histories[0] = replace(histories[0], failures=[*histories[0].failures, histories[0].failures[1]])
    histories[1] = replace(histories[1], failures=[*histories[1].failures, histories[1].overhauls[0]])
    fit = fit_repairs(histories, model, {})
    assert fit.log_likelihood == pytest.approx(log_likelihood(histories, model, **fit.values), abs=1e-8)
    for name in fit.learned:
        for nudge in (0.99, 1.01):
            moved = fit.values | {name: fit.values[name] * nudge}
            assert log_likelihood(histories, model, **moved) < fit.log_likelihood


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("entry", [0.0, 120.0])
def test_intervals_hold_the_truth_even_when_records_begin_late(model, entry):
    fit = fit_repairs(fleet(model, units=150, entry=entry), model, {})
    truth = {"shape": 2.5, "scale": 100, "age_removed": 0.5}
    for name, (lower, upper) in intervals(fit, 0.99).items():
        assert lower < truth[name] < upper, name


def test_overhaul_factors_are_recovered():
    fit = fit_repairs(
        fleet("minimal", units=120, overhauls=3, age_factor=0.2, hazard_factor=1.15), "minimal", {}
    )
    assert fit.values["age_factor"] == pytest.approx(0.2, abs=0.05)
    assert fit.values["hazard_factor"] == pytest.approx(1.15, abs=0.07)


def test_the_likelihood_at_each_end_of_an_interval_has_fallen_by_half_a_chi_square():
    histories = fleet("kijima_1", units=25, seed=2)
    fit = fit_repairs(histories, "kijima_1", {})
    for name, ends in intervals(fit, 0.95).items():
        others = [other for other in fit.learned if other != name]
        for end in ends:
            best = minimize(
                lambda x, held={name: end}, others=others: (
                    -log_likelihood(
                        histories, "kijima_1", **held, **dict(zip(others, np.exp(x), strict=True))
                    )
                ),
                np.log([fit.values[other] for other in others]),
                bounds=[(-9, 0 if other == "age_removed" else 6) for other in others],
                method="Nelder-Mead",
            )
            assert fit.log_likelihood + best.fun == pytest.approx(1.9207, abs=0.01), name


@pytest.mark.parametrize("factor", [1e-9, 1e6])
@pytest.mark.parametrize("model", MODELS)
def test_the_time_unit_changes_only_the_scale(model, factor):
    histories = fleet(model, units=15, overhauls=1, entry=30.0, age_factor=0.3)
    scaled = [
        History(
            unit.end * factor,
            [age * factor for age in unit.failures],
            [age * factor for age in unit.overhauls],
            unit.entry * factor,
        )
        for unit in histories
    ]
    plain, other = fit_repairs(histories, model, {}), fit_repairs(scaled, model, {})
    assert other.values | {"scale": other.scale / factor} == pytest.approx(plain.values, rel=1e-3, abs=1e-4)
    assert intervals(other, 0.9)["shape"] == pytest.approx(intervals(plain, 0.9)["shape"], rel=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_the_right_model_is_chosen(model):
    assert choose_repairs(fleet(model, units=300), "auto", {})[0].likelihood.model == model


def test_a_stated_scale_is_held_and_the_rest_learned():
    histories = fleet("minimal")
    fit = fit_repairs(histories, "minimal", {"scale": 60.0})
    heights = [
        log_likelihood(histories, "minimal", fit.values["shape"] * nudge, 60.0) for nudge in (0.99, 1, 1.01)
    ]
    assert (fit.scale, fit.learned, np.argmax(heights)) == (60.0, ["shape"], 1)


@pytest.mark.parametrize(
    ("histories", "model", "advice"),
    [
        ([History(100)], "minimal", "No failure"),
        ([History(100, [50, 50, 50])], "minimal", "send 2 more"),
        ([History(100, [100])] * 4, "minimal", "no finite estimate"),
        ([History(age, [age]) for age in range(50, 60)], "kijima_1", "after a repair"),
        ([History(60, [10, 20, 30, 40, 50, 60])], "kijima_2", "no finite estimate"),
    ],
)
def test_data_that_allows_no_estimate_says_what_to_send(histories, model, advice):
    with pytest.raises(NotEnoughData, match=advice):
        fit_repairs(histories, model, {})


def test_the_fitted_curve_follows_nelsons_estimate():
    ages, observed, fitted = cumulative_failures(fit_repairs(fleet("minimal", units=300), "minimal", {}))
    assert observed[30:90] == pytest.approx((ages[30:90] / 100) ** 2.5, rel=0.15)
    assert fitted[30:90] == pytest.approx(observed[30:90], rel=0.1)


@pytest.mark.slow
def test_forecasts_from_few_failures_are_calibrated():
    random, levels = np.random.default_rng(2), []
    for _ in range(250):
        units = [Unit(random, 2.0, 100).run(200) for _ in range(2)]
        if sum(len(unit.failures) for unit in units) >= 3:
            draws = posterior(fit_repairs([unit.history() for unit in units], "minimal", {}))
            waits = np.array([units[0].next_failure() for _ in range(40)])
            levels.extend(predictive(draws, "minimal", units[0].history())(waits))
    assert 0.87 < np.mean(np.abs(np.array(levels) - 0.5) < 0.45) < 0.93


def test_with_a_known_shape_the_forecast_is_the_lomax_law():
    history = History(100, [20, 70])
    forecast = predictive(posterior(fit_repairs([history], "minimal", {"shape": 1.0})), "minimal", history)
    assert reliability_at(forecast, 50) == pytest.approx(1.5**-2)


@pytest.mark.parametrize("model", MODELS)
def test_the_present_state_is_that_of_the_simulated_unit(model):
    removed = 0.4 * (model != "minimal")
    unit = Unit(np.random.default_rng(3), 2.5, 50, model, removed, 0.2, 1.1)
    unit.run(130).overhaul().run(90).overhaul().run(110)
    state = Process(PowerLaw(2.5, 50), model, removed, 0.2, 1.1).state(unit.history())
    assert list(vars(state).values()) == pytest.approx([unit.carried, unit.gained, 1.21, 110])


@pytest.mark.parametrize(
    ("model", "ahead"), [("kijima_1", 250), ("kijima_2", 250), ("kijima_1", 1200), ("kijima_2", 9000)]
)
def test_expected_failures_agree_with_simulation(model, ahead):
    random = np.random.default_rng(4)
    counts = [len(Unit(random, 2.5, 100, model, 0.5).run(ahead).failures) for _ in range(400_000 // ahead)]
    expected = Process(PowerLaw(2.5, 100), model, 0.5).expected_failures(State(), np.array([float(ahead)]))
    assert expected[0] == pytest.approx(np.mean(counts), rel=0.04)


@pytest.mark.parametrize("scale", [1e-9, 100, 1e15])
def test_perfect_overhauls_give_barlow_and_hunters_interval(scale):
    best = scale * (2 / (10 * 1.5)) ** (1 / 2.5)
    assert ideal_interval(Process(PowerLaw(2.5, scale)), 2, 10) == pytest.approx(best, rel=1e-3)


@pytest.mark.parametrize(
    ("model", "age_factor", "hazard_factor"),
    [("minimal", 0, 1), ("minimal", 0.2, 1.1), ("kijima_1", 0, 1), ("kijima_1", 0.2, 1.1)],
)
def test_the_overhaul_interval_costs_what_a_simulation_of_it_does(model, age_factor, hazard_factor):
    effects = model, 0.3 * (model != "minimal"), age_factor, hazard_factor
    policy = best_overhaul(Process(PowerLaw(2.5, 100), *effects), State(), 500, 20, 20, 10)
    random = np.random.default_rng(5)

    def simulated(interval):
        failures = 0.0
        for _ in range(500):
            unit = Unit(random, 2.5, 100, *effects)
            for start in np.arange(0, 500, interval):
                before = len(unit.failures)
                failures += (len(unit.run(interval).overhaul().failures) - before) * min(
                    (500 - start) / interval, 1
                )
        return 20 / interval + 10 * failures / 500 / 500

    assert simulated(policy.interval) == pytest.approx(policy.cost_rate, rel=0.03)
    assert min(simulated(policy.interval / 2), simulated(policy.interval * 2)) > 1.05 * policy.cost_rate
    assert simulated(500) - 20 / 500 == pytest.approx(policy.run_to_failure, rel=0.03)


def test_no_overhaul_pays_if_it_changes_nothing_or_nothing_ages():
    assert best_overhaul(Process(PowerLaw(2.5, 100), age_factor=1), State(), 500, 20, 1, 10).interval is None
    assert ideal_interval(Process(PowerLaw(1.0, 100)), 1, 10) is None
