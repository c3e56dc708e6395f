"""What a type's readings say about its wear: the prior from which each of its units starts."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from app.models.forecast import Array
from app.models.wear import shocks
from app.models.wear.likelihood import Versions
from app.models.wear.posterior import even_shares
from app.models.wear.process import Process
from app.models.wear.shapes import SHAPES, STRAIGHT, Frame


@dataclass(frozen=True)
class Population:
    """A type's wear model. Every field is a number, a name or an array, so that it can be stored."""

    model: str
    names: Sequence[str]
    values: Array
    """Equally likely values of the named parameters, a row for each draw."""
    learned: Sequence[str] = ()
    shape: str = STRAIGHT.name
    curve: Array = field(default_factory=lambda: np.zeros((1, 0)))
    frame: Sequence[float] = (0.0, 1.0, 1.0, 1.0)
    freedom: float = np.inf
    wander: float = 0.0
    onsets: Array = field(default_factory=lambda: np.zeros(0))
    """Quantiles of the age at which wear begins, where units have a flat phase first."""
    initial: Sequence[float] = ()
    """The mean and standard deviation of a new unit's level, where readings show it."""
    tried: Sequence[str] = ()
    errors: Sequence[float] = ()
    """The out-of-sample error of each shape tried."""
    lives: int = 0
    steps: int = 0
    trend: bool = True
    """False where the readings show no movement towards the limit."""
    confounded: Sequence[str] = ()
    """Left-out `shock_gamma` parameters that the readings cannot tell apart."""

    precedents: Array = field(default_factory=lambda: np.zeros(0))
    """The packed correction from lives that reached the limit, if there is one."""

    def __getitem__(self, name: str) -> Array:
        return self.values[:, [list(self.names).index(name)]]

    @property
    def versions(self) -> Versions:
        """The draws, ready for the filter."""
        if "shock_drift" in self.names:
            process = shocks.process_of({name: self[name] for name in self.names})
        elif "scale" in self.names:
            process = Process(shape_rate=self["shape_rate"], scale=self["scale"])
        else:
            process = Process(drift=self["drift"], variance=self["diffusion"] ** 2)
        # Nothing shows that a curve goes on bending past the range seen: in half of the draws it stops
        # within six times that range, and in a tenth almost at once.
        reach = even_shares(len(self.curve), 4)[:, 3] ** -2.5
        warps: dict[str, Any] = SHAPES[self.shape].warps(self.curve, Frame(*self.frame), reach)
        return Versions(replace(process, **warps), self["noise"], self["rate_spread"], self.freedom)

    @property
    def seen(self) -> float:
        """The share of the way to the limit that its readings span."""
        return Frame(*self.frame).seen

    def rates_along(self) -> list[float]:
        """The relative wear rate early, midway and late in the range seen."""
        process, frame, places = self.versions.process, Frame(*self.frame), np.array([0.1, 0.5, 0.9])
        by_level = process.level_warp.slope(frame.origin + places * (frame.top - frame.origin))
        return list(np.median(process.age_warp.slope(places * frame.period) / by_level, axis=0))

    def packed(self) -> dict[str, Any]:
        """As arrays by name."""
        return {each.name: np.asarray(getattr(self, each.name)) for each in fields(self)}

    @classmethod
    def unpacked(cls, arrays: Mapping[str, Any]) -> "Population":
        """The reverse of `packed`."""
        whole = ("values", "curve", "onsets", "precedents")
        return cls(**{name: array if name in whole else array.tolist() for name, array in arrays.items()})
