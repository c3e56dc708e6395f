"""Disassembly damage against sampling, and the optimiser against brute force."""

import numpy as np
import pytest
from scipy import stats

from app.models.errors import ModelError
from app.models.selective import program
from app.models.selective.assembly import Assembly, Limits, Part
from app.models.selective.damage import Impact, on_one_lattice, total
from app.models.selective.paths import derive_paths, opening_order
from app.models.selective.search import best_group
from tests.support.assemblies import brute_force, random_assembly


def plain(*parts):
    """An assembly without connections, from (reliability if kept, cost) pairs."""
    return Assembly(
        parts=[
            Part(
                survival=lambda d, r=kept: np.full(len(d), r),
                renewed=1.0,
                damages={},
                path=frozenset(),
                cost=cost,
            )
            for kept, cost in parts
        ],
        connection_costs=[],
        connection_durations=[],
        needs=len(parts),
    )


def test_summed_damage_matches_sampling():
    impacts = [Impact(1.2, 0.2, 7.2), Impact(1.1, 0.4, 0.5, 1.2, 0.1), Impact(1, 0, 3)]
    theta = np.array([[1.2], [1.1]]) + [[0.2], [0.4]] * np.abs(
        np.random.default_rng(1).normal(size=(2, 400_000))
    )
    sampled = 7.2 * theta[0] + 1.2 + 0.5 * theta[1] + 0.1 * theta[1] ** 2 + 3
    damage, levels = total(on_one_lattice(impacts)), np.array([0.01, 0.25, 0.5, 0.9, 0.99])
    assert damage.quantiles(levels) == pytest.approx(np.quantile(sampled, levels), abs=0.02)
    values, chances = damage.nodes()
    assert values @ chances == pytest.approx(damage.mean) == pytest.approx(sampled.mean(), abs=0.005)


def test_one_opening_gives_the_skew_normal_closed_form():
    (damage,) = on_one_lattice([Impact(1.2, 0.5, 6)])
    part = Part(
        survival=lambda d: stats.norm.cdf(14 - d, scale=4),
        renewed=1,
        damages={0: damage},
        path=frozenset(),
        cost=1,
    )
    assert part.kept(frozenset({0})) == pytest.approx(stats.skewnorm.cdf(14 - 7.2, 3 / 4, scale=5), abs=5e-6)


def check_against_brute_force(seed, size, **kind):
    rng = np.random.default_rng(seed)
    assembly = random_assembly(rng, size, whole_costs=seed % 3 == 0, **kind)
    order = rng.permutation(size).tolist()
    required = frozenset(order[: rng.integers(0, 2)])
    limits = Limits(
        target=[0.5, 0.8, 0.95, 0.999, None][seed % 5],
        required=required,
        excluded=frozenset(order[1 : rng.integers(1, 3)]),
        budget=assembly.cost(required) + rng.choice([np.inf, 200, 500]),
        duration=assembly.duration(required) + rng.choice([np.inf, np.inf, 6]),
    )
    choice = best_group(assembly, limits)
    assert choice.optimal
    assert limits.required <= choice.group
    assert not limits.excluded & choice.group
    found = assembly.cost(choice.group), assembly.reliability(choice.group)
    assert found == pytest.approx(brute_force(assembly, limits), rel=1e-8)


@pytest.mark.parametrize("seed", range(36))
def test_the_optimiser_equals_brute_force(seed):
    check_against_brute_force(seed, 1 + seed % 12)


@pytest.mark.parametrize("seed", range(5))
def test_a_part_with_too_many_patterns_to_list_is_still_solved_exactly(seed):
    assert program.MOST_PATTERNS < 2 ** (11 - 2)
    check_against_brute_force(seed, 11, hub=True)


@pytest.mark.parametrize("seed", range(10))
def test_an_assembly_with_spare_parts_equals_brute_force(seed):
    check_against_brute_force(seed, 7, needs=5 + seed % 2)


def test_too_many_parts_with_spares_are_refused():
    with pytest.raises(ModelError, match="20 are undecided"):
        best_group(random_assembly(np.random.default_rng(0), 20, needs=18), Limits(target=0.9))


def test_ties_go_to_the_more_reliable_group():
    assert best_group(plain((0.9, 10), (0.8, 10), (0.85, 10)), Limits(target=0.65)).group == {1}


def test_a_target_missed_by_less_than_the_solvers_tolerance_is_missed():
    assembly = plain((0.9, 10), (0.5, 1))
    assert best_group(assembly, Limits(target=0.9)).group == {1}
    assert best_group(assembly, Limits(target=0.9 + 1e-10)).group == {0, 1}


def test_out_of_reach_gives_the_most_reliable_group_and_buys_nothing_useless():
    choice = best_group(plain((0.5, 10), (0.9, 10), (1.0, 10)), Limits(target=0.99, excluded=frozenset({0})))
    assert (choice.group, choice.optimal) == ({1}, True)


@pytest.mark.parametrize("currency", [1e-9, 1e12])
def test_the_currency_changes_no_choice(currency):
    parts = [(0.9, 3), (0.8, 7), (0.85, 4.0001), (0.85, 4), (0.7, 9), (0.99, 1e6)]
    assembly = plain(*((kept, cost * currency) for kept, cost in parts))
    assert assembly.cost(best_group(assembly, Limits(target=0.45)).group) == pytest.approx(
        brute_force(plain(*parts), Limits(target=0.45))[0] * currency, rel=1e-9, abs=0
    )


def test_out_of_time_gives_a_group_that_meets_the_target_with_a_gap():
    assembly = random_assembly(np.random.default_rng(1), 12)
    choice = best_group(assembly, Limits(target=0.9), seconds=1e-9)
    assert not choice.optimal
    assert assembly.reliability(choice.group) >= 0.9
    assert (1 - choice.gap) * assembly.cost(choice.group) <= brute_force(assembly, Limits(target=0.9))[0]


def test_paths_follow_from_what_blocks_what():
    own = {"cover": ["a"], "gear": ["b"], "bearing": ["c"], "shaft": ["a", "b", "c"]}
    paths = derive_paths(own, {"gear": ["cover"], "shaft": ["bearing", "gear"]})
    assert paths == {"cover": ["a"], "gear": ["a", "b"], "bearing": ["c"], "shaft": ["c", "a", "b"]}
    with pytest.raises(ModelError, match="block each other"):
        derive_paths(own, {"gear": ["cover"], "cover": ["gear"]})


def test_connections_open_once_and_in_an_order_that_suits_every_path():
    assert opening_order([["c"], ["b", "c"], ["a", "b"]]) == ["a", "b", "c"]
    assert opening_order([["a", "b"], ["b", "a", "c"]]) == ["a", "b", "c"]


def test_nothing_is_bought_for_an_assembly_that_must_fail_anyway():
    assert best_group(plain((0.0, 10), (0.5, 10)), Limits(target=0.9, excluded=frozenset({0}))).group == set()
