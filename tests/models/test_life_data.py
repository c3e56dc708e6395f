"""Inspections, counts, covariates and modes, against plain scipy and seeded simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from app.models.backtest.savings import failures_between
from app.models.errors import NotEnoughData
from app.models.life import bands
from app.models.life.covariates import Design
from app.models.life.distributions import Weibull
from app.models.life.lifetimes import Lifetimes
from app.models.life.lognormal import fit_lognormal
from app.models.life.modes import failure_rates, modes_differ
from app.models.life.plotting import plotting_positions
from app.models.life.selection import choose_covariates
from app.models.life.weibull import fit_weibull
from app.models.repairs.fitting import fit_repairs
from app.models.repairs.uncertainty import intervals
from app.schemas.definitions.life import LifeSection
from tests.support.lives import inspected, intervals_hold, two_populations
from tests.support.repairs import Unit


def table(ages, failed=None, entry=None, count=None):
    ages, size = np.asarray(ages, dtype=float), len(ages)
    failed = np.ones(size, dtype=bool) if failed is None else failed
    return Lifetimes(
        ages,
        failed,
        np.zeros(size) if entry is None else entry,
        np.ones(size) if count is None else count,
        ages,
    )


@pytest.mark.parametrize(("lognormal", "size"), [(False, 8), (True, 60)])
def test_a_regression_and_its_interval_ends_match_a_general_optimiser(lognormal, size):
    rng = np.random.default_rng(size)
    load = rng.uniform(10, 14, size)
    ages = 1000 * np.exp(-0.2 * (load - 12)) * rng.weibull(2, size)
    entry = ages.clip(max=1200) * rng.choice([0, 0.3], size)
    lives = inspected(table(ages.clip(max=1200), ages < 1200, entry, rng.choice([1.0, 2.0], size)), 250, 0.5)

    def height(point):
        scale, shape = np.exp(point[0] + point[1] * load), np.exp(point[2])
        life = stats.lognorm(1 / shape, scale=scale) if lognormal else stats.weibull_min(shape, scale=scale)
        failing = np.where(lives.found, life.sf(lives.good_at) - life.sf(lives.age), life.pdf(lives.age))
        return lives.count @ np.log(np.where(lives.failed, failing, life.sf(lives.age)) / life.sf(entry))

    design = Design.of(["load"], [{"load": value} for value in load], np.arange(size))
    fit = (fit_lognormal if lognormal else fit_weibull)(lives, design)
    names = ("mu", "coefficient[load]", "sigma") if lognormal else ("scale", "coefficient[load]", "shape")
    changes = (float, float, lambda sigma: -np.log(sigma)) if lognormal else (np.log, float, np.log)
    best = np.array([change(fit.parameters[name]) for name, change in zip(names, changes, strict=True)])
    assert height(best) == pytest.approx(fit.log_likelihood)
    assert optimize.approx_fprime(best, height, 1e-8) == pytest.approx(0, abs=0.01)

    def depth(point):
        return 2 * point[2] - height(point)  # adjusted for the two terms of the log scale

    top = optimize.minimize(depth, best, method="Nelder-Mead").fun
    for index, (name, change) in enumerate(zip(names, changes, strict=True)):
        end = change(fit.intervals(0.9)[name][index % 2])
        shift = end - best[index]
        start = np.delete(best + shift * np.array([[1, -1 / 12, 0], [-12, 1, 0], [0, 0, 1]][index]), index)
        held = optimize.minimize(
            lambda rest, at=index, end=end: depth(np.insert(rest, at, end)), start, method="Nelder-Mead"
        )
        assert 2 * (held.fun - top) == pytest.approx(stats.chi2.ppf(0.9, 1), abs=0.02)


@pytest.mark.parametrize(
    "section", [{}, {"location": "learn"}, {"model": "lognormal"}, {"model": "weibull_mixture"}]
)
def test_a_count_is_so_many_like_rows(section):
    rng = np.random.default_rng(2)
    ages = 300 + (two_populations(rng, 40) if "mixture" in str(section) else 500 * rng.weibull(2.5, 40))
    counted = table(ages, rng.random(40) < 0.8, count=rng.integers(1, 4, 40).astype(float))
    each = replace(counted, count=np.ones(40)).rows(np.repeat(np.arange(40), counted.count.astype(int)))
    one, other = (LifeSection(**section).fit(lives) for lives in (counted, each))
    assert one.parameters == pytest.approx(other.parameters, rel=1e-4)
    assert plotting_positions(counted, one.distribution)[1][-1] == pytest.approx(
        plotting_positions(each, one.distribution)[1][-1]
    )


def test_one_look_at_each_unit_plots_as_the_isotonic_share_found_failed():
    looks, cracked = np.arange(1.0, 6), np.array([1.0, 4, 3, 7, 8])
    ages, failed = np.tile(looks, 2), np.arange(10) < 5
    lives = replace(table(ages, failed, count=np.append(cracked, 10 - cracked)), good_at=ages * ~failed)
    assert plotting_positions(lives, Weibull(1, 1))[1] == pytest.approx([0.1, 0.35, 0.35, 0.7, 0.8], abs=2e-3)
    with pytest.raises(NotEnoughData, match="inspections at other ages"):
        fit_weibull(lives.rows([2, 7]))
    with pytest.raises(NotEnoughData, match="no finite estimate"):
        fit_weibull(lives.rows([1, 2, 6, 7]))  # fewer were cracked at the later look


def test_with_a_stated_shape_the_band_is_the_exact_chi_squared_one():
    lives = table([200, 350, 500, 640])
    draws = fit_weibull(lives, shape=2).forecast().draws(bands.DRAWS)
    rates = stats.chi2.ppf([0.95, 0.05], 8) / 2 / (lives.age**2).sum()
    assert bands.reliability_band(draws, np.array([300.0]), 0.9)[:, 0] == pytest.approx(
        np.exp(-rates * 9e4), abs=2e-3
    )
    assert bands.quantile_band(draws, np.array([0.1]), 400, 0.9)[:, 0] == pytest.approx(
        np.sqrt(-np.log(0.9) / rates), rel=5e-3
    )


@pytest.mark.slow
def test_intervals_and_bands_hold_the_truth_nine_times_in_ten():
    rng = np.random.default_rng(0)
    held = [
        intervals_hold(rng, kind, 60) for kind in ("inspections", "covariates", "modes") for _ in range(40)
    ]
    assert 0.87 <= np.mean([value for each in held for value in each.values()]) <= 0.93


@pytest.mark.slow
def test_only_an_attribute_that_bears_on_life_is_chosen():
    rng, chosen = np.random.default_rng(0), []
    for effect in [0.0] * 20 + [0.4] * 3:
        units = [
            {"load": rng.normal(), "noise": rng.normal(), "serial": str(at), "hall": str(at % 4)}
            for at in range(30)
        ]
        unit = np.repeat(np.arange(30), 3)
        ages = np.exp([effect * units[at]["load"] for at in unit]) * rng.weibull(2, 90)
        chosen.append(choose_covariates(table(ages), units, unit))
    assert sum(map(bool, chosen[:20])) <= 1 and chosen[20:] == [["load"]] * 3


def test_a_text_is_shrunk_where_its_data_are_few_and_a_number_without_limit_stays_finite():
    ages = np.append(np.random.default_rng(0).weibull(2, 60), 6.0)
    units = [{"make": "usual", "coated": 0}, {"make": "rare", "coated": 1}]
    unit = (np.arange(61) == 60).astype(int)
    text, number = (fit_weibull(table(ages), Design.of([name], units, unit)) for name in units[0])
    assert 0 < text.parameters["coefficient[make=rare]"] < 0.95 * number.parameters["coefficient[coated]"]
    unfailed = fit_weibull(table(ages, unit == 0), Design.of(["coated"], units, unit))
    assert unfailed.notes and unfailed.parameters["coefficient[coated]"] < 5


def test_modes_differ_only_where_their_shapes_do_and_their_rates_match_a_simulation():
    rng = np.random.default_rng(0)
    for shape, differ in (3, False), (0.8, True):
        both = np.array([rng.weibull(3, 200), 1.3 * rng.weibull(shape, 200)])
        modes = {"wear": both[0] < both[1], "other": both[0] > both[1]}
        assert modes_differ(table(both.min(axis=0)), modes, fit_weibull) == differ
    ends = np.array([rng.weibull(3, 400_000), 1.3 * rng.weibull(0.8, 400_000), np.full(400_000, 0.6)])
    seen = np.bincount(ends.argmin(axis=0))[:2] / ends.min(axis=0).sum()
    assert failure_rates([Weibull(3, 1), Weibull(0.8, 1.3)], 0.6) == pytest.approx(seen, rel=0.015)


def test_minimal_repair_with_a_covariate_is_the_truncated_weibull_regression():
    rng = np.random.default_rng(0)
    units = [{"load": load} for load in rng.uniform(1, 2, 12)]
    pasts = [Unit(rng, 2, 400 * np.exp(-0.9 * unit["load"])).run(300).history() for unit in units]
    rows = [
        (end, end < past.end, start, at)
        for at, past in enumerate(pasts)
        for start, end in zip([0, *past.failures], [*past.failures, past.end], strict=True)
    ]
    age, failed, entry, unit = np.array(rows).T
    wanted = fit_weibull(table(age, failed > 0, entry), Design.of(["load"], units, unit.astype(int)))
    fit = fit_repairs(pasts, "minimal", {}, Design.of(["load"], units, np.arange(12)))
    for name, ends in wanted.intervals(0.9).items():
        assert fit.values[name] == pytest.approx(wanted.parameters[name], rel=1e-3)
        assert intervals(fit, 0.9)[name] == pytest.approx(ends, rel=0.06)  # theirs are adjusted


@pytest.mark.parametrize("model", ["minimal", "kijima_1", "kijima_2"])
def test_the_failures_expected_under_an_overhaul_schedule_match_a_simulation(model):
    rng = np.random.default_rng(0)
    known = {
        "shape": 2.5,
        "scale": 100,
        "age_removed": 0.5 * (model != "minimal"),
        "age_factor": 0.3,
        "hazard_factor": 1.1,
    }
    seen = [
        len(Unit(rng, model=model, **known).run(200).overhaul().run(150).history(50).failures)
        for _ in range(2000)
    ]
    values = {name: np.full(300, float(value)) for name, value in known.items()}
    assert failures_between(values, model, np.array([200.0]), 50, 350).mean() == pytest.approx(
        np.mean(seen), rel=0.025
    )
