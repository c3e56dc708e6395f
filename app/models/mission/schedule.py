"""What a given schedule of overhauls costs over the horizon, cycle by cycle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.models.forecast import Array
from app.models.mission.machine import Cycle, Machine, Task


@dataclass(frozen=True)
class Schedule:
    """Each array has an entry for every cycle that ends in an overhaul, and one for the remainder."""

    stages: list[Cycle]
    ends: Array
    """Running time since the cycle began, at its end."""
    spans: Array
    failures: Array
    reliabilities: Array
    pass_rates: Array
    costs: Array
    """The five costs over the whole horizon."""

    @property
    def cycles(self) -> list[float]:
        """The running times that end in an overhaul; the first is counted from now."""
        return [float(end - stage.begun) for stage, end in zip(self.stages[:-1], self.ends, strict=False)]

    @property
    def overhauls(self) -> Array:
        """The time from now to each overhaul, repairs included."""
        return self.spans[:-1].cumsum()

    @property
    def cost(self) -> float:
        """The five costs together."""
        return float(self.costs.sum())

    @property
    def input(self) -> float:
        """The new pieces that it needs in each unit of time, averaged over the horizon."""
        machine, task = self.stages[0].machine, self.stages[0].task
        return float(np.average(machine.input(task.demand, self.pass_rates), weights=self.spans + 1e-300))

    def course(self, points: int = 120) -> tuple[Array, Array, Array]:
        """Time from now, mission reliability and pass rate. An overhaul has a point on either side."""
        pieces = []
        for stage, end, span, last in zip(
            self.stages, self.ends, self.spans, self.spans.cumsum(), strict=True
        ):
            running = np.linspace(stage.begun, end, max(points // len(self.stages), 3))[None]
            rate = stage.rate(running)[0]
            reliability = 1 - stage.machine.shortfall(stage.task.demand, rate)
            pieces.append([last - span + stage.span(running)[0], reliability, stage.machine.passing(rate)])
        times, reliabilities, pass_rates = np.concatenate(pieces, axis=1)
        return np.maximum.accumulate(times), reliabilities, pass_rates


def follow(machine: Machine, task: Task, cycles: Sequence[float]) -> Schedule:
    """Overhaul after each of these running times, then run to the end of the horizon."""
    stage, left = Cycle.present(machine, task), task.horizon
    stages, rows, costs = [], [], np.zeros(5)
    for running in [*cycles, None]:
        end = (
            stage.running_for(np.array([[left]])) if running is None else np.array([[stage.begun + running]])
        )
        rate, span = stage.rate(end), stage.span(end)
        reliability = 1 - machine.shortfall(task.demand, rate)
        rows.append([end, span, stage.failures_ahead(end), reliability, machine.passing(rate)])
        costs += stage.costs(end, overhaul=running is not None).ravel()
        stages.append(stage)
        stage, left = stage.overhauled(end), max(left - span.item(), 0.0)
    ends, spans, failures, reliabilities, pass_rates = np.array(rows)[:, :, 0, 0].T
    return Schedule(stages, ends, spans, failures, reliabilities, pass_rates, costs)
