"""What a type's readings say about its wear: the prior from which each of its units starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from app.models.forecast import Array
from app.models.wear import shocks
from app.models.wear.bathtub import Bathtub
from app.models.wear.likelihood import Draws
from app.models.wear.process import Process
from app.models.wear.progress import Progress, progress_of
from app.models.wear.regression import Regression
from app.models.wear.shapes import SHAPES, STRAIGHT, Frame
from app.models.wear.stacking import Forecasters
from app.models.wear.traces import Trace


@dataclass(frozen=True)
class Population:
    """A type's wear model. Every field but `traces` is a number, a name or an array, and can be stored."""

    model: str
    names: Sequence[str]
    values: Array
    """Equally likely values of the named parameters, a row for each draw."""
    traces: Sequence[Trace] = ()
    learned: Sequence[str] = ()
    shape: str = STRAIGHT.name
    curve: Array = field(default_factory=lambda: np.zeros((1, 0)))
    frame: Sequence[float] = (0.0, 1.0, 1.0, 1.0)
    wander: float = 0.0
    """The spread of a unit's future log rate about its past one."""
    tried: Sequence[str] = ()
    errors: Sequence[float] = ()
    """The held-out error of each shape tried."""
    lives: int = 0
    steps: int = 0
    trend: bool = True
    """False where the readings show no movement towards the limit."""
    confounded: Sequence[str] = ()
    """Left-out `shock_gamma` parameters that the readings cannot tell apart."""
    combined: bool = False
    """Nothing stated fixes the path, so the process is one forecaster of three."""
    stacked: Sequence[float] = ()
    """Their weights and the widening, once lives have ended."""
    _forecasters: dict[float, Forecasters] = field(default_factory=dict, init=False)

    def __getitem__(self, name: str) -> Array:
        return self.values[:, [list(self.names).index(name)]]

    @cached_property
    def draws(self) -> Draws:
        """The draws, ready for the filter."""
        if "shock_drift" in self.names:
            process = shocks.process_of({name: self[name] for name in self.names})
        elif "scale" in self.names:
            process = Process(shape_rate=self["shape_rate"], scale=self["scale"])
        else:
            process = Process(drift=self["drift"], variance=self["diffusion"] ** 2)
        warps = SHAPES[self.shape].warps(self.curve, Frame(*self.frame))
        return Draws(replace(process, **warps), self["noise"], self["rate_spread"])

    @cached_property
    def peers(self) -> list[Progress]:
        """Its lives, filtered."""
        return progress_of(self.traces, self.draws.middle, self.frame[2]) if self.traces else []

    @cached_property
    def initial(self) -> tuple[float, float] | None:
        """The mean and standard deviation of a new unit's level, by moments, where readings show it."""
        if not self.peers:
            return None
        starts, variances = np.array([(peer.start, peer.start_variance) for peer in self.peers]).T
        weights = 1 / (variances + np.median(variances))
        centre = float(np.average(starts, weights=weights))
        between = max(float(np.average((starts - centre) ** 2 - variances, weights=weights)), 0.0)
        return centre, float(
            np.sqrt(between + np.sum(weights**2 * (variances + between)) / weights.sum() ** 2)
        )

    def with_lives(self, traces: Sequence[Trace]) -> "Population":
        """The same process and weights, beside these lives."""
        steps = [trace.steps for trace in traces if trace.steps]
        return replace(self, traces=traces, lives=len(steps), steps=sum(steps))

    def forecasters(self, limit: float) -> Forecasters:
        """For the time to this limit."""
        if limit not in self._forecasters:
            bathtub = Bathtub(self.peers, limit, float(np.median(self["rate_spread"])))
            regression = Regression(self.peers, limit)
            self._forecasters[limit] = Forecasters(regression, bathtub, self.draws.process.quiet)
        return self._forecasters[limit]

    def rates_along(self) -> list[float]:
        """The relative wear rate early, midway and late in the range seen."""
        process, frame, places = self.draws.process, Frame(*self.frame), np.array([0.1, 0.5, 0.9])
        by_level = process.level_warp.slope(frame.origin + places * (frame.top - frame.origin))
        return list(np.median(process.age_warp.slope(places * frame.period) / by_level, axis=0))

    def packed(self) -> dict[str, Any]:
        """As arrays by name."""
        names = [each.name for each in fields(self) if each.init and each.name != "traces"]
        return {name: np.asarray(getattr(self, name)) for name in names}

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any], traces: Sequence[Trace]) -> "Population":
        """The reverse of `packed`, given the traces that it was learned from."""
        parts = {name: own if name in ("values", "curve") else own.tolist() for name, own in arrays.items()}
        return cls(**parts, traces=traces)
