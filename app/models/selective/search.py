"""The cheapest group that meets the target, or else the most reliable one that the limits allow."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.models.selective.assembly import TIE, Assembly, Choice, Group, Limits
from app.models.selective.enumeration import enumerated
from app.models.selective.program import Program, Solution, loss_of

ROUNDING = 1e-12
"""A loss this small is rounding, and no reason to replace a part."""


def best_group(assembly: Assembly, limits: Limits, seconds: float = 10.0) -> Choice:
    """Search within the time limit. The required parts alone must keep to the limits."""
    if assembly.needs < len(assembly.parts):
        return enumerated(assembly, limits)
    return _Search(assembly, limits, seconds).run()


class _Search:
    """Runs the integer program, and checks each of its answers against the exact reliability."""

    def __init__(self, assembly: Assembly, limits: Limits, seconds: float) -> None:
        self.deadline = time.monotonic() + seconds
        self.assembly, self.limits, self.program = assembly, limits, Program(assembly, limits)
        everything = frozenset(range(len(assembly.parts))) - limits.excluded
        self.known = {group for group in (limits.required, everything) if limits.allow(assembly, group)}
        """Groups known to keep to the limits; they are the answer if the solver runs out of time."""

    def loss(self, group: Group) -> float:
        return math.fsum(map(loss_of, self.assembly.each(group).tolist()))

    def run(self) -> Choice:
        target, own = self.limits.target, self.assembly.own
        out_of_reach = True
        if target is not None and target <= own:
            allowed = math.log(own / target) + ROUNDING
            cheapest = self.minimise(self.assembly.cost, most_loss=allowed)
            if cheapest.group is not None:
                cost = self.assembly.cost(cheapest.group)
                safest = self.minimise(self.loss, most_loss=allowed, most_cost=cost * (1 + TIE))
                group = cheapest.group if safest.group is None else safest.group
                gap = (
                    0.0
                    if cheapest.proved or not cost
                    else max(1 - cheapest.bound / self.assembly.cost(group), 0)
                )
                return Choice(group, cheapest.proved, gap)
            out_of_reach = cheapest.proved
        safest = self.minimise(self.loss)
        best = self.limits.required if safest.group is None else safest.group
        if safest.proved and not self.assembly.reliability(best):
            return Choice(self.limits.required, optimal=True)
        cheapest = self.minimise(self.assembly.cost, most_loss=self.loss(best) * (1 + TIE) + ROUNDING)
        group = best if cheapest.group is None else cheapest.group
        if safest.proved and (out_of_reach or self.assembly.reliability(group) < (target or 1)):
            return Choice(group, optimal=True)
        met = target is not None and self.assembly.reliability(group) >= target
        return Choice(
            group,
            False,
            1.0 if met else max(own * math.exp(-safest.bound) - self.assembly.reliability(group), 0),
        )

    def minimise(
        self, measure: Callable[[Group], float], most_loss: float = np.inf, most_cost: float = np.inf
    ) -> Solution:
        """The group with the least cost or loss, among those within both caps and the limits."""
        program, by_loss = self.program, measure == self.loss
        limits = replace(self.limits, budget=min(most_cost, self.limits.budget))

        def fits(group: Group) -> bool:
            return limits.allow(self.assembly, group) and self.loss(group) <= most_loss

        def best_known() -> Group | None:
            return min(filter(fits, sorted(self.known, key=sorted)), key=measure, default=None)

        rows = [
            program.at_most(program.loss, most_loss),
            program.at_most(program.cost, limits.budget),
            program.at_most(program.duration, limits.duration),
        ]
        bound = 0.0
        while (best := best_known()) is None or measure(best) > bound * (1 + TIE) + (
            ROUNDING if by_loss else 0
        ):
            if (seconds := self.deadline - time.monotonic()) <= 0:
                return Solution(best, proved=False, bound=bound)
            size = measure(best) if best is not None else sum(program.cost.values())
            found = program.minimise(program.loss if by_loss else program.cost, size, rows, seconds)
            bound = max(bound, found.bound)
            if found.group is None:
                # A solver that finds nothing where a group is known has proved nothing.
                return Solution(best, found.proved and best is None, bound)
            self.known.add(found.group)
            tightened = program.tighten(found.group)
            if not found.proved:
                return Solution(best_known(), proved=False, bound=bound)
            if not fits(found.group):
                rows.append(program.forbid(found.group))
            # Solving again from a far better group sharpens the tolerance, which is a share of `size`.
            elif not (by_loss and tightened) and measure(found.group) > size / 1000:
                break
        return Solution(best_known(), proved=True, bound=bound)
