"""Life fits against published values, general-purpose optimisers and simulated data."""

import numpy as np
import pytest
from scipy import optimize, stats

from app.models.errors import ModelError, NotEnoughData
from app.models.life.choice import fit_best
from app.models.life.distributions import Lognormal, Mixture, Weibull
from app.models.life.lifetimes import Lifetimes
from app.models.life.location import fit_weibull_with_location
from app.models.life.lognormal import fit_lognormal
from app.models.life.mixture import Component, fit_mixture
from app.models.life.mixture_likelihood import MixtureLikelihood, tally_of
from app.models.life.plotting import plotting_positions
from app.models.life.weibull import fit_exponential, fit_weibull
from tests.support.lives import coverage, inspected, two_populations

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DROP = stats.chi2.ppf(0.95, 1) / 2


def observed(rng, ages, *, truncated=True, unit=1.0):
    entry = rng.uniform(0, 500, len(ages)) * (rng.random(len(ages)) < 0.5) * truncated
    ages, entry = ages[ages > entry], entry[ages > entry]
    end = entry + rng.uniform(0, 2000, len(ages))
    failed = ages <= end
    return Lifetimes.of(unit * ages[failed], unit * end[~failed], unit * entry[failed], unit * entry[~failed])


def height(lives, *weighted):
    """The log-likelihood of a mixture of scipy distributions."""

    def total(name, ages):
        return np.log(sum(weight * getattr(one, name)(ages) for weight, one in weighted)).sum()

    censored, entries = lives.age[~lives.failed], lives.entry[lives.entry > 0]
    return total("pdf", lives.failures) + total("sf", censored) - total("sf", entries)


@pytest.mark.parametrize(
    ("failures", "censored", "shape", "scale"),
    [([150], [100, 200, 300, 400], 1.5645, 682.25), ([1, 2, 3, 4, 5], [6] * 100, 1.2155, 71.83)],
)
def test_heavy_censoring_gives_the_known_estimates(failures, censored, shape, scale):
    found = fit_weibull(Lifetimes.of(failures, censored)).parameters
    assert (found["shape"], found["scale"]) == pytest.approx((shape, scale), rel=1e-4)


@pytest.mark.parametrize(
    ("fit", "reference", "names"),
    [
        (fit_weibull, lambda shape, scale: stats.weibull_min(shape, scale=scale), ("shape", "scale")),
        (fit_lognormal, lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)), ("mu", "sigma")),
    ],
)
def test_estimates_and_interval_ends_match_a_general_optimiser(fit, reference, names):
    rng = np.random.default_rng(1)
    lives = observed(rng, 1000 * rng.weibull(2.5, 25))
    found = fit(lives)
    best = [found.parameters[name] for name in names]
    assert found.log_likelihood == pytest.approx(height(lives, (1, reference(*best))))
    for index, name in enumerate(names):
        lower, upper = found.intervals(0.95)[name]
        for held, drop in ((lower, DROP), (best[index], 0), (upper, DROP)):

            def depth(other, held=held, index=index):
                return -height(lives, (1, reference(*[held, other][:: 1 - 2 * index])))

            around = best[1 - index] * np.array([0.6, 1.6])
            lowest = optimize.minimize_scalar(depth, bounds=around).fun
            assert found.log_likelihood + lowest == pytest.approx(drop, abs=1e-4)
            # Stating that parameter must lead to the same height.
            assert fit(lives, **{name: held}).log_likelihood == pytest.approx(-lowest, abs=1e-4)


def test_the_exponential_rate_is_failures_over_time_watched():
    found = fit_exponential(Lifetimes.of([10, 30], [50], [0, 5], [20]))
    assert found.parameters == {"rate": pytest.approx(2 / 65)}
    for rate in found.intervals(0.95)["rate"]:
        assert found.log_likelihood - (2 * np.log(rate) - 65 * rate) == pytest.approx(DROP, abs=1e-4)


@pytest.mark.parametrize("truncated", [False, True])
@pytest.mark.parametrize("fit", [fit_weibull, fit_lognormal, fit_mixture, fit_weibull_with_location])
def test_the_time_unit_changes_no_fit_and_no_forecast(fit, truncated):
    answers = []
    for unit in (1.0, 1e6, 1e-9):
        rng = np.random.default_rng(2)
        found = fit(observed(rng, two_populations(rng, 60), truncated=truncated, unit=unit))
        ahead = unit * np.array([50.0, 400, 900])
        answers.append([found.distribution.reliability(ahead), found.forecast().remaining(100 * unit)(ahead)])
    assert np.allclose(answers[1:], answers[0], atol=2e-4)


@pytest.mark.parametrize(
    ("failures", "censored", "stated", "told"),
    [
        ([], [100, 200], {}, "mean life is at least 100.1 "),
        ([7, 7, 7], [3], {}, "tied at the largest age.*at least 37% of units"),
        ([9], [3, 9], {}, "only failure is at the largest age.*at least 22% of units"),
    ],
)
def test_where_no_finite_estimate_exists_a_bound_is_given(failures, censored, stated, told):
    with pytest.raises(NotEnoughData, match=told):
        fit_weibull(Lifetimes.of(failures, censored), **stated)


def test_tied_failures_have_an_estimate_once_a_unit_outlives_them_or_the_shape_is_stated():
    assert fit_weibull(Lifetimes.of([7, 7, 7], [20])).parameters["shape"] < 5
    assert fit_weibull(Lifetimes.of([7, 7, 7]), shape=3).parameters["scale"] == pytest.approx(7)


def test_a_likelihood_that_rises_towards_shape_zero_is_refused():
    with pytest.raises(NotEnoughData, match="rises without end"):
        fit_weibull(Lifetimes.of([10.1, 10.2], [1000, 2000], [10, 10], [10, 10]))


def test_a_failure_before_the_stated_location_is_named():
    with pytest.raises(ModelError, match="failure at age 4 is impossible"):
        fit_weibull(Lifetimes.of([4, 8, 9]), location=5)


@pytest.mark.parametrize("location", [500, -100])
def test_a_learned_location_is_the_interior_peak(location):
    ages = location + 1000 * np.random.default_rng(3).weibull(3.5, 400)
    lives = Lifetimes.of(ages)
    found = fit_weibull_with_location(lives)
    shape, place, scale = stats.weibull_min.fit(ages, 3.5, loc=location, scale=1000)
    assert found.log_likelihood >= height(lives, (1, stats.weibull_min(shape, place, scale))) - 1e-6
    assert found.parameters["location"] == pytest.approx(place, abs=1)
    intervals = found.intervals(0.95)
    assert intervals["location"][0] < location < intervals["location"][1]
    for name in ("shape", "scale", "location"):
        for end in intervals[name]:
            refit = fit_weibull if name == "location" else fit_weibull_with_location
            assert found.log_likelihood - refit(lives, **{name: end}).log_likelihood == pytest.approx(
                DROP, abs=0.02
            )


def test_three_parameters_without_a_peak_use_spacing_or_two_parameters():
    few = fit_weibull_with_location(Lifetimes.of([500, 600, 700, 800]))
    assert few.parameters["location"] == 0
    assert "two-parameter" in few.notes[0]
    early = fit_weibull_with_location(Lifetimes.of(500 + 100 * np.random.default_rng(4).weibull(0.7, 300)))
    assert early.parameters == pytest.approx({"shape": 0.7, "scale": 100, "location": 500}, rel=0.15)
    assert "maximum-spacing" in early.notes[0]


def test_mixture_derivatives_match_finite_differences():
    rng = np.random.default_rng(5)
    likelihood = MixtureLikelihood(
        tally_of(inspected(observed(rng, two_populations(rng, 50)), 300, share=0.5)), [None, 0.2, None]
    )
    point = np.array([5, 6, 7, 0.3, 0.8, 1.4, 0.2, 0, -0.4])
    _, gradient, hessian = likelihood(point)
    assert np.allclose(gradient, optimize.approx_fprime(point, lambda x: likelihood(x)[0]), atol=1e-3)
    assert np.allclose(hessian, optimize.approx_fprime(point, lambda x: likelihood(x)[1]), atol=1e-3)


def test_a_mixture_recovers_its_populations_and_its_intervals_end_at_the_right_height():
    rng = np.random.default_rng(6)
    lives = observed(rng, two_populations(rng, 400))
    found = fit_mixture(lives)
    truth = {"weight_1": 0.3, "shape_1": 1.5, "scale_1": 200, "weight_2": 0.7, "shape_2": 5, "scale_2": 1000}
    assert found.parameters == pytest.approx(truth, rel=0.25)
    parts = zip(found.distribution.weights, found.distribution.components, strict=True)
    assert found.log_likelihood == pytest.approx(
        height(lives, *((weight, stats.weibull_min(part.shape, scale=part.scale)) for weight, part in parts))
    )
    intervals = found.intervals(0.95)
    for name in ("weight", "shape", "scale"):
        for end in intervals[f"{name}_1"]:
            held = fit_mixture(lives, [Component(**{name: end}), Component()])
            assert held.parameters[f"{name}_1"] == end
            assert found.log_likelihood - held.log_likelihood == pytest.approx(DROP, abs=0.01)


@pytest.mark.parametrize("step", [50, 250, 500])
def test_a_mixture_on_rounded_ages_has_no_collapsed_component(step):
    ages = step * np.ceil(two_populations(np.random.default_rng(7), 200) / step)
    mixture = fit_mixture(Lifetimes.of(ages)).distribution
    for weight, part in zip(mixture.weights, mixture.components, strict=True):
        assert weight > 0.05
        assert stats.weibull_min(part.shape, scale=part.scale).std() > 0.3 * step


def test_a_spike_of_tied_failures_does_not_become_a_component():
    ages = np.append(1000 * np.random.default_rng(8).weibull(2, 40), [700.0] * 6)
    shapes = [value for name, value in fit_mixture(Lifetimes.of(ages)).parameters.items() if "shape" in name]
    assert max(shapes) < 50


def test_too_few_failures_for_two_populations_give_one_and_say_so():
    found = fit_mixture(Lifetimes.of([10, 20, 35]))
    assert found.model == "weibull"
    assert "do not support 2 populations" in found.notes[0]


@pytest.mark.parametrize(
    ("model", "draw"),
    [
        ("weibull", lambda rng: 1000 * rng.weibull(3, 500)),
        ("exponential", lambda rng: rng.exponential(800, 500)),
        ("lognormal", lambda rng: rng.lognormal(6.3, 0.7, 500)),
        ("weibull_mixture", lambda rng: two_populations(rng, 500)),
    ],
)
def test_auto_picks_the_model_that_made_the_data(model, draw):
    rng = np.random.default_rng(9)
    assert fit_best(observed(rng, draw(rng))).model == model


@pytest.mark.parametrize(
    ("fit", "draw", "units", "fleets"),
    [
        (fit_weibull, lambda rng, n: 1000 * rng.weibull(2.5, n), 12, 400),
        (fit_exponential, lambda rng, n: rng.exponential(1000, n), 12, 400),
        (fit_lognormal, lambda rng, n: rng.lognormal(6.5, 0.6, n), 30, 40),
        (fit_weibull_with_location, lambda rng, n: 500 + 500 * rng.weibull(2, n), 30, 50),
        (fit_mixture, two_populations, 80, 30),
    ],
)
@pytest.mark.slow
def test_ninety_percent_intervals_of_remaining_life_cover_ninety_percent(fit, draw, units, fleets):
    assert 0.87 < coverage(np.random.default_rng(10), fit, draw, units, fleets) < 0.93


def test_a_stated_shape_gives_the_closed_form_forecast():
    forecast = fit_weibull(Lifetimes.of([3, 4], [5]), shape=2).forecast().remaining(5)
    assert forecast(np.array([2.0]))[0] == pytest.approx((1 + (7**2 - 5**2) / 50) ** -2)


@pytest.mark.parametrize(
    "life",
    [
        Weibull(40, 10),
        Weibull(0.3, 10, -5),
        Weibull(2, 10, 50),
        Lognormal(2, 0.1),
        Mixture([0.4, 0.6], [Weibull(1, 5), Weibull(9, 50)]),
    ],
)
@pytest.mark.parametrize("age", [0, 7, 1e12])
def test_reliability_starts_at_one_and_never_rises_at_any_age(life, age):
    ahead = np.append(0, np.logspace(-9, 40, 200))
    chances = life.remaining(age)(ahead)
    assert (chances[0], chances[-1]) == (1, 0)
    assert (np.diff(chances) <= 1e-12).all()
    if age < 10:
        assert np.allclose(chances, life.reliability(age + ahead) / life.reliability(np.array([age])))


def test_plot_points_are_median_ranks_adjusted_for_censoring():
    # One suspension among four makes the later ranks 1 + 4/3 and 1 + 8/3.
    _, shares = plotting_positions(Lifetimes.of([10, 30, 40], [20]), Weibull(2, 30))
    assert shares == pytest.approx((np.array([1, 7 / 3, 11 / 3]) - 0.3) / 4.4)


def test_plot_points_of_truncated_lives_follow_the_true_distribution():
    rng = np.random.default_rng(11)
    ages, shares = plotting_positions(observed(rng, 500 * rng.weibull(2, 5000)), Weibull(1, 1))
    assert len(ages) == 500
    assert np.abs(shares - stats.weibull_min(2, scale=500).cdf(ages)).max() < 0.03


def test_auto_forecasts_with_each_close_model_weighted_by_its_bic_odds():
    ages = 1000 * np.random.default_rng(5).weibull(1.6, 15)
    lives, ahead = Lifetimes.of(ages), np.array([100.0, 1000.0, 3000.0])
    rivals = [
        (fit_weibull, stats.weibull_min, 2),
        (fit_lognormal, stats.lognorm, 2),
        (fit_exponential, stats.expon, 1),
    ]
    odds = np.array(
        [family.pdf(ages, *family.fit(ages, floc=0)).prod() / len(ages) ** (k / 2) for _, family, k in rivals]
    )
    assert 0.05 < odds.min() / odds.max() < 0.5, "all three must count, and not alike"
    each = [fit(lives).forecast().remaining(500)(ahead) for fit, _, _ in rivals]
    expected = np.average(each, axis=0, weights=odds)
    assert fit_best(lives).forecast().remaining(500)(ahead) == pytest.approx(expected, rel=1e-4)
