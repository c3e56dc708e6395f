from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from app.models.mission.best_schedule import best_schedule
from app.models.mission.learning import capacity_states, fit_pass_rates, mean_failure_rates
from app.models.mission.machine import Machine, Prices, Task, utilisation
from app.models.mission.rules import optimise
from app.models.mission.schedule import follow
from app.models.repairs.histories import History
from app.models.repairs.process import PowerLaw, Process, State
from tests.support.repairs import Unit

RULES = ["mission_reliability", "periodic", "failure_count"]
TASK = Task(150, 150)
DRILL = Machine(
    process=Process(PowerLaw(3.0, 48), age_factor=0.12, hazard_factor=1.12),
    state=State(),
    capacity=200,
    state_capacities=np.array([0, 40, 80, 120, 180.0]),
    state_shares=np.array([0.1, 0.1, 0.15, 0.25, 0.4]),
    repair_time=0.4,
    maintenance_time=0.5,
    pass_rate=0.98,
    pass_rate_loss=0.15,
    rework=True,
    prices=Prices(30, 110, 40, 2000, 0.4),
)
AGED = replace(DRILL, state=State(carried=8, gained=40, multiplier=1.12, running=40))


def plain_cost(machine, task, cycles):
    """The five costs in scalar arithmetic, straight from their definitions."""
    prices, law, repair = machine.prices, machine.process.hazard, machine.repair_time
    carried, multiplier, begun = machine.state.carried, machine.state.multiplier, machine.state.running
    states = list(zip(machine.state_capacities, machine.state_shares, strict=True))
    left, total = task.horizon, 0.0

    def failures(running):
        return multiplier * (law(carried + running) - law(carried))

    def span(ahead):
        return ahead + repair * (failures(begun + ahead) - failures(begun))

    def cost(running):
        span = running + repair * failures(running)
        passing = machine.pass_rate - machine.pass_rate_loss * failures(running) / running
        load = task.demand / passing
        lost = sum(share * (1 - capacity / machine.capacity) for capacity, share in states)
        short = sum(share / lost for capacity, share in states if capacity < load) * (span - running) / span
        losses = prices.missed_task * short / task.horizon + prices.defect * load * (1 - passing)
        return (prices.corrective + prices.downtime * repair) * failures(running) + span * losses

    for cycle in [*cycles, None]:
        if left <= 0:
            return np.inf
        ahead = brentq(lambda time, left=left: span(time) - left, 0, left) if cycle is None else cycle
        running = begun + ahead
        total += cost(running) - (cost(begun) if begun else 0)
        total += (prices.preventive + prices.downtime * machine.maintenance_time) * (cycle is not None)
        left -= span(ahead)
        carried += machine.process.age_factor * running
        multiplier, begun = multiplier * machine.process.hazard_factor, 0.0
    return total


def best_of(machine, task):
    return best_schedule(machine, task, [optimise(machine, task, rule).schedule for rule in RULES])


def test_a_plan_costs_what_a_simulation_of_it_does():
    """Failures are drawn one by one; each spoils pieces and holds the machine in a state for a while."""
    schedule = optimise(DRILL, TASK, "mission_reliability").schedule
    random, runs = np.random.default_rng(1), 6000
    counts = np.zeros((runs, len(schedule.ends)))
    for run in range(runs):
        unit = Unit(random, 3.0, 48, age_factor=0.12, hazard_factor=1.12)
        counts[run] = np.diff([0, *(len(unit.run(end).overhaul().failures) for end in schedule.ends)])
    spans = schedule.ends + 0.4 * counts.mean(axis=0)
    in_a_state = 0.4 / (DRILL.state_shares @ (1 - DRILL.state_capacities / 200))
    drawn = [
        random.choice(DRILL.state_capacities, int(total), p=DRILL.state_shares)
        for total in counts.sum(axis=0)
    ]
    worked = np.round(150 / 0.98 * schedule.ends * runs).astype(int)
    rejected = random.binomial(worked, 0.02 + 0.15 * counts.mean(axis=0) / schedule.ends) / worked
    loads = 150 / (1 - rejected)
    short = (
        np.array([(states < load).sum() for states, load in zip(drawn, loads, strict=True)])
        * in_a_state
        / runs
    )
    failures = counts.sum(axis=1).mean()

    assert spans.sum() == pytest.approx(150, rel=1e-3)
    assert 1 - short / spans == pytest.approx(schedule.reliabilities, abs=8e-4)
    simulated = [
        30 * failures,
        220,
        40 * (0.4 * failures + 1),
        2000 * short.sum() / 150,
        0.4 * loads * spans @ rejected,
    ]
    assert schedule.costs == pytest.approx(simulated, rel=0.02)


@pytest.mark.parametrize("machine", [DRILL, AGED])
@pytest.mark.parametrize("cycles", [[], [30.0], [20.0, 50.0, 35.0]])
def test_costs_match_their_definitions_from_any_starting_age(machine, cycles):
    assert follow(machine, TASK, cycles).cost == pytest.approx(plain_cost(machine, TASK, cycles), rel=1e-7)


def test_each_overhaul_comes_when_mission_reliability_falls_to_the_threshold():
    optimum = optimise(AGED, TASK, "mission_reliability")
    assert len(optimum.schedule.cycles) >= 2
    assert optimum.schedule.reliabilities[:-1] == pytest.approx(optimum.threshold, abs=1e-6)
    assert optimum.schedule.cost == pytest.approx(optimum.costs.min())


# At a demand of 175.5 the load passes the state of 180 part-way through a cycle, so cost has steps.
@pytest.mark.parametrize(("machine", "demand"), [(DRILL, 150), (AGED, 150), (DRILL, 175.5), (AGED, 175.5)])
def test_the_best_schedule_is_no_worse_than_a_search_of_its_own(machine, demand):
    task, random = Task(demand, 150), np.random.default_rng(2)
    best = best_of(machine, task)
    assert best.cost == pytest.approx(plain_cost(machine, task, best.cycles), rel=1e-6)
    for count in range(1, 6):
        cycles = np.full(count, 140 / (count + 1))
        lowest = plain_cost(machine, task, cycles)
        for spread in np.geomspace(20, 0.1, 250):
            trial = np.abs(cycles + random.normal(0, spread, count))
            if (cost := plain_cost(machine, task, trial)) < lowest:
                lowest, cycles = cost, trial
        assert best.cost < lowest * 1.0002


def test_the_periodic_baseline_is_the_best_of_all_periods():
    costs = [
        plain_cost(DRILL, TASK, [period] * count) for period in np.arange(25, 80, 0.25) for count in (1, 2, 3)
    ]
    assert optimise(DRILL, TASK, "periodic").schedule.cost == pytest.approx(min(costs), rel=1e-4)


def test_a_threshold_whose_cycles_vanish_is_left_off_the_curve():
    assert 0.9817 < optimise(DRILL, TASK, "mission_reliability").thresholds.max() < 0.99


def test_an_overdue_machine_is_overhauled_at_once():
    overdue = replace(DRILL, state=State(gained=160, running=160))
    assert optimise(overdue, TASK, "mission_reliability").schedule.cycles[0] == 0
    assert best_of(overdue, TASK).cycles[0] == 0


@pytest.mark.parametrize("shape", [0.7, 1.0])
def test_a_machine_that_does_not_age_gets_no_overhaul(shape):
    steady = replace(AGED, process=replace(AGED.process, hazard=PowerLaw(shape, 48)))
    assert [optimise(steady, TASK, rule).threshold for rule in RULES] == [None] * 3
    assert best_of(steady, TASK).cycles == []


@pytest.mark.parametrize("factor", [1e-6, 1440.0])
def test_the_time_unit_changes_no_plan(factor):
    scaled = replace(
        DRILL,
        process=replace(DRILL.process, hazard=PowerLaw(3.0, 48 * factor)),
        capacity=200 / factor,
        state_capacities=DRILL.state_capacities / factor,
        repair_time=0.4 * factor,
        maintenance_time=0.5 * factor,
        pass_rate_loss=0.15 * factor,
        prices=replace(DRILL.prices, downtime=40 / factor),
    )
    plain = optimise(DRILL, TASK, "mission_reliability")
    other = optimise(scaled, Task(150 / factor, 150 * factor), "mission_reliability")
    assert (other.threshold, other.schedule.cost) == pytest.approx((plain.threshold, plain.schedule.cost))


def test_probabilities_stay_between_zero_and_one_on_a_wreck():
    wreck = replace(DRILL, process=replace(DRILL.process, hazard=PowerLaw(12.0, 5)), pass_rate_loss=5.0)
    _, reliabilities, pass_rates = follow(wreck, TASK, []).course()
    assert (reliabilities[0], reliabilities[-1]) == pytest.approx((1, 0))
    assert (np.diff(reliabilities) <= 0).all() and (pass_rates > 0).all()


def test_utilisation_counts_the_rejects_that_no_overhaul_prevents():
    constant = replace(DRILL, process=Process(PowerLaw(1.0, 2)))
    assert utilisation(DRILL, TASK) == pytest.approx(150 / 0.98 / 200)
    assert utilisation(constant, TASK) == pytest.approx(150 / (0.98 - 0.15 / 2) / 200)


def test_failures_are_binned_by_the_capacity_that_their_downtime_leaves():
    capacities, shares = capacity_states(np.array([3.0, 1.0, 0.8, 0.1, 0.1]), 200)
    assert capacities == pytest.approx([0, 40, 180])
    assert shares == pytest.approx([0.4, 0.2, 0.4])


def test_pass_rates_are_recovered_from_inspections_across_overhauls():
    ages = np.linspace(1, 120, 120)
    rates = mean_failure_rates(DRILL.process, History(120, overhauls=[70]), ages)
    assert rates[[69, 119]] == pytest.approx([(70 / 48) ** 3 / 70, 1.12 * (58.4**3 - 8.4**3) / 48**3 / 50])
    inspected = np.full(120, 2000)
    fit = fit_pass_rates(
        rates, inspected, np.random.default_rng(3).binomial(inspected, 0.98 - 0.6 * rates), None, None
    )
    assert abs(fit.pass_rate - 0.98) < 3 * fit.errors["pass_rate"] < 0.003
    assert abs(fit.pass_rate_loss - 0.6) < 3 * fit.errors["pass_rate_loss"] < 0.12


def test_a_pass_rate_that_rises_with_age_gives_no_negative_loss():
    fit = fit_pass_rates(np.array([0.0, 0.1, 0.2]), np.full(3, 100), np.array([90, 95, 100]), None, None)
    assert (fit.pass_rate, fit.pass_rate_loss) == pytest.approx((0.95, 0))
