"""An assembly at a stop: what any group of replacements costs, and how reliable it leaves it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.models.forecast import Array, at_least
from app.models.selective.damage import Damage, total

Group = frozenset[int]
"""Indices of parts."""
Opened = frozenset[int]
"""Indices of connections."""

# A reliability of zero is held here, so that its log stays finite.
LEAST = 1e-300
TIE = 1e-9
"""Costs or losses within this share of each other are equal."""


@dataclass(frozen=True, kw_only=True)
class Part:
    """One part's prospects over the mission."""

    survival: Callable[[Array], Array]
    """If it stays in, for each amount of damage taken now."""
    renewed: float
    """If it is replaced."""
    damages: dict[int, Damage]
    """From each connection that harms it, on one lattice."""
    path: Opened
    cost: float
    duration: float = 0.0
    _kept: dict[Opened, float] = field(default_factory=dict, init=False, repr=False)

    def damage(self, opened: Opened) -> Damage:
        """What it takes when these connections are opened."""
        return total([damage for index, damage in self.damages.items() if index in opened])

    def kept(self, opened: Opened) -> float:
        """Its reliability if it stays in while these connections are opened: E survival(damage)."""
        touching = frozenset(index for index in self.damages if index in opened)
        if touching not in self._kept:
            damage = self.damage(touching)
            chance = float(damage.chances @ np.exp(np.interp(damage.values, *self.table)))
            self._kept[touching] = min(chance, 1.0) if chance > 2 * LEAST else 0.0
        return self._kept[touching]

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """Log survival against damage, finer wherever a straight line would miss it."""

        def log_survival(amounts: Array) -> Array:
            return np.log(np.clip(self.survival(amounts), LEAST, 1))

        most = sum(float(damage.values[-1]) for damage in self.damages.values())
        amounts = np.linspace(0, most, 33 if most else 1)
        logs = log_survival(amounts)
        rough = np.arange(len(amounts) - 1)
        for _ in range(16):
            if not 0 < len(rough) < 1000:
                break
            middles = (amounts[rough] + amounts[rough + 1]) / 2
            found = log_survival(middles)
            missed = np.abs(np.exp(found) - np.exp((logs[rough] + logs[rough + 1]) / 2)) > 4e-6
            amounts, logs = np.insert(amounts, rough + 1, middles), np.insert(logs, rough + 1, found)
            halves = (rough + np.arange(len(rough)))[missed]
            rough = np.column_stack([halves, halves + 1]).ravel()
        # More damage never helps. The optimiser relies on that, so rounding must not break it.
        return amounts, np.minimum.accumulate(logs)


@dataclass(frozen=True, kw_only=True)
class Assembly:
    """Parts, and the connections between them."""

    parts: Sequence[Part]
    connection_costs: Sequence[float]
    connection_durations: Sequence[float]
    setup_cost: float = 0.0
    setup_duration: float = 0.0
    needs: int
    """How many of the parts must work."""
    own: float = 1.0
    """The reliability of whatever is in series with the parts and cannot be replaced."""

    def opened(self, group: Iterable[int]) -> Opened:
        """The union of the group's paths."""
        return frozenset().union(*(self.parts[index].path for index in group))

    def cost(self, group: Group) -> float:
        """Set-up, the parts, and each opened connection once. Doing nothing is free."""
        work = sum(self.connection_costs[index] for index in sorted(self.opened(group)))
        return (
            self.setup_cost + work + sum(self.parts[index].cost for index in sorted(group)) if group else 0.0
        )

    def duration(self, group: Group) -> float:
        """The same sum for time, with one job done after another."""
        work = sum(self.connection_durations[index] for index in sorted(self.opened(group)))
        return (
            self.setup_duration + work + sum(self.parts[i].duration for i in sorted(group)) if group else 0.0
        )

    def each(self, group: Group, *, damaged: bool = True) -> Array:
        """Each part's reliability once the group is replaced."""
        untouched, renewed = self._extremes
        chances, opened = untouched.copy(), self.opened(group if damaged else ())
        for index in set().union(*(self._harmed[connection] for connection in opened)) - group:
            chances[index] = self.parts[index].kept(opened)
        chances[list(group)] = renewed[list(group)]
        return chances

    @cached_property
    def _extremes(self) -> tuple[Array, Array]:
        """Each part's reliability if nothing is done, and if it is replaced."""
        untouched = [part.kept(frozenset()) for part in self.parts]
        return np.array(untouched), np.array([part.renewed for part in self.parts])

    @cached_property
    def _harmed(self) -> list[list[int]]:
        """The parts that each connection can damage."""
        harmed: list[list[int]] = [[] for _ in self.connection_costs]
        for index, part in enumerate(self.parts):
            for connection in part.damages:
                harmed[connection].append(index)
        return harmed

    def reliability(self, group: Group, *, damaged: bool = True) -> float:
        """The assembly's reliability once the group is replaced."""
        return self.own * float(at_least(self.needs, self.each(group, damaged=damaged)[:, None])[0])


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a group must respect."""

    target: float | None = None
    required: Group = frozenset()
    excluded: Group = frozenset()
    budget: float = np.inf
    duration: float = np.inf

    def allow(self, assembly: Assembly, group: Group) -> bool:
        """Whether the group keeps to the budget and the duration, give or take rounding."""
        spare = 1 + 1e-12
        return (
            assembly.cost(group) <= self.budget * spare and assembly.duration(group) <= self.duration * spare
        )


@dataclass(frozen=True)
class Choice:
    """The group that a search settled on."""

    group: Group
    optimal: bool
    gap: float = 0.0
    """The share of its cost that might be saved; if it misses the target, the reliability left to gain."""
