"""The equations of one part, and the measurements that go into them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from app import words
from app.history.clock import MONTH
from app.history.deviations import start_of_window
from app.history.plant import Plant
from app.methods.product.equations import Equation, Term, solve
from app.methods.product.machines import Machines
from app.methods.product.measurements import (
    check_nominals,
    last_split,
    measured_before,
    measured_together,
    read,
    wear_at,
)
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.product.chain import PartChain, Step, entropy
from app.schemas.definitions.product import Process, ProductPart
from app.schemas.records.rows import Event


@dataclass(frozen=True)
class PartEquations:
    """One part of a line's product."""

    plant: Plant
    line: str
    machines: Machines
    part: ProductPart

    def process(self, index: int) -> Equation:
        """y = |transfer·(upstream deviations) + Σ a·D + noise|; transfers come first."""
        process = self.part.processes[index]
        terms = [
            Term(f"transfer.{place}", value, partial(self._upstream, index, place))
            for place, value in enumerate(self._transfer(index))
        ]
        terms += [
            Term(f"machines.{name}", value, partial(self._wear, name))
            for name, value in sorted(process.conversions.items())
        ]

        def observe(unknown: list[str]) -> tuple[Array, Array]:
            if not process.signals:
                raise NotEnoughData(f"state {words.listing(unknown)}, or name the `signals` that measure it.")
            signals = read(self.plant, self.line, process.signals)
            check_nominals(signals, process.tolerance)
            times, sizes = measured_together(signals)
            return times, sizes.sum(axis=0)

        return solve(terms, process.noise, observe, "absolute")

    def quality(self) -> Equation:
        """q = process_weights·H + machine_weights·D + H·interaction·D + noise, in that order."""
        quality, processes = self.part.quality, {process.name: process for process in self.part.processes}
        terms = [
            Term(
                f"process_weights.{name}",
                self._weight(quality.process_weights, name),
                partial(self._entropy, step),
            )
            for name, step in processes.items()
        ]
        terms += [
            Term(
                f"machine_weights.{name}",
                self._weight(quality.machine_weights, name),
                partial(self._wear, name),
            )
            for name in self.part.machines
        ]
        terms += [
            Term(f"interaction.{step}.{name}", value, partial(self._interaction, processes[step], name))
            for step, name, value in self._pairs()
        ]

        def observe(unknown: list[str]) -> tuple[Array, Array]:
            if not quality.signal:
                raise NotEnoughData(
                    f"state {words.listing(unknown)}, or name the `signal` that measures its quality."
                )
            (measured,) = read(self.plant, self.line, [quality.signal])
            check_nominals([measured], quality.tolerance)
            return measured.times, measured.values

        return solve(terms, quality.noise, observe, "plain")

    def chain(self, processes: list[Equation], quality: Equation) -> PartChain:
        """The part's numbers, with each machine given by its place among the wear signals."""
        weights = iter(quality.coefficients)
        process_weights = [next(weights) for _ in processes]
        machine_weights = self._by_index([(name, next(weights)) for name in self.part.machines])
        pairs = [(step, name, next(weights)) for step, name, _ in self._pairs()]
        steps = []
        for index, (process, equation) in enumerate(zip(self.part.processes, processes, strict=True)):
            count = len(self._transfer(index))
            transfer, conversions = equation.coefficients[:count], equation.coefficients[count:]
            upstream = (
                read(self.plant, self.line, self.part.processes[index - 1].signals) if count > 1 else []
            )
            steps.append(
                Step(
                    conversions=self._by_index(
                        list(zip(sorted(process.conversions), conversions, strict=True))
                    ),
                    carry=float(last_split(upstream, count) @ transfer) if count else 0.0,
                    noise=equation.noise,
                    nominal=process.nominal,
                    tolerance=process.tolerance,
                    weight=process_weights[index],
                    interaction=self._by_index(
                        [(name, value) for step, name, value in pairs if step == process.name]
                    ),
                )
            )
        stated, recent = self.part.quality, self.inspections()
        pieces = sum(one.inspected or 0 for one in recent), sum(one.passed or 0 for one in recent)
        return PartChain(
            steps, machine_weights, quality.noise, stated.tolerance, stated.prior_pieces, *pieces
        )

    @property
    def maintained(self) -> float:
        """When any of its machines was last overhauled or renewed."""
        assets = {self.machines.sources[self.machines.index[name]][0] for name in self.part.machines}
        return max(
            (time for asset in assets for time in self.plant.timeline(asset).maintained), default=-np.inf
        )

    def inspections(self) -> list[Event]:
        """The events of its `inspection_asset` within the window, since its machines' last maintenance."""
        plant, quality, maintained = self.plant, self.part.quality, self.maintained
        if quality.inspection_asset is None:
            return []
        window = quality.inspection_window
        start = start_of_window(plant.timeline(self.line).clock, window) if window else plant.now - MONTH
        events = plant.timeline(quality.inspection_asset).events
        return [one for one in events if one.time.timestamp() >= start and one.time.timestamp() > maintained]

    def assumptions(self) -> list[str]:
        """Say which weights count as 0 because they are not stated and no `signal` is there to fit them."""
        quality = self.part.quality
        absent = [
            step.name for step in self.part.processes if step.name not in (quality.process_weights or {})
        ]
        absent += [name for name in self.part.machines if name not in (quality.machine_weights or {})]
        absent += ["the interaction"] * (quality.interaction is None)
        if quality.signal or not absent:
            return []
        return [f"With no weight stated and no `signal` to fit to, 0 is used for {words.listing(absent)}."]

    def _transfer(self, index: int) -> list[float | None]:
        stated = self.part.processes[index].transfer
        if stated is not None or index == 0:
            return stated or []
        return [None] * max(len(self.part.processes[index - 1].signals), 1)

    def _weight(self, weights: dict[str, float | None] | None, name: str) -> float | None:
        return None if weights is None else weights.get(name, None if self.part.quality.signal else 0.0)

    def _pairs(self) -> list[tuple[str, str, float | None]]:
        rows = self.part.quality.interaction
        if rows is None and self.part.quality.signal:
            rows = {process.name: dict.fromkeys(process.conversions) for process in self.part.processes}
        return [(step, name, row[name]) for step, row in sorted((rows or {}).items()) for name in sorted(row)]

    def _by_index(self, coefficients: list[tuple[str, float]]) -> dict[int, float]:
        terms: dict[int, float] = {}
        for name, value in coefficients:
            terms[self.machines.index[name]] = terms.get(self.machines.index[name], 0.0) + value
        return terms

    def _sizes(self, process: Process, times: Array) -> Array:
        if not process.signals:
            raise NotEnoughData(f"the fit needs the deviations of {process.name}: name its `signals`.")
        return measured_before(read(self.plant, self.line, process.signals), times)

    def _upstream(self, index: int, place: int, times: Array) -> Array:
        return np.asarray(self._sizes(self.part.processes[index - 1], times)[place])

    def _entropy(self, process: Process, times: Array) -> Array:
        return entropy(self._sizes(process, times).sum(axis=0), process.nominal)

    def _wear(self, name: str, times: Array) -> Array:
        return wear_at(self.plant, *self.machines.sources[self.machines.index[name]], times)

    def _interaction(self, process: Process, name: str, times: Array) -> Array:
        return self._entropy(process, times) * self._wear(name, times)
