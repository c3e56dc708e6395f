"""Hold the forecast for the product made now against the latest pieces that were measured."""

from collections.abc import Sequence

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods import instruments, rejects
from app.methods.product.machines import Machines
from app.methods.product.measurements import measured_together, read
from app.methods.product.part_equations import PartEquations
from app.models.product.line import Snapshot
from app.schemas.definitions.product import ProductSection
from app.words import Remark

PIECES = 10


def doubts(
    plant: Plant, line: str, section: ProductSection, machines: Machines, now: Snapshot
) -> list[Remark]:
    """Where far more are out of tolerance than it gives, and the gauges that can no longer tell."""
    found, stable = [], iter(now.processes.mean(axis=1))
    for index, (name, part) in enumerate(sorted(section.parts.items())):
        inputs, quality = PartEquations(plant, line, machines, part), part.quality
        counts = [
            (f"{name}/{step.name}", _measured(inputs, step.signals, step.tolerance), next(stable))
            for step in part.processes
        ]
        signals = [quality.signal] if quality.signal else []
        counts.append((name, _measured(inputs, signals, quality.tolerance), now.predicted[index].mean()))
        counts.append((name, rejects.latest(inputs.inspections()), now.parts[index].mean()))
        found += [
            Remark(
                "definition",
                f"{label}: {rejected:,} of the last {pieces:,} pieces were out of tolerance, where the model "
                f"passes {words.percent(rate)}, so the true reliability is lower. Check the process; if it "
                "is sound, check the coefficients and each signal's `nominal`.",
            )
            for label, (rejected, pieces), rate in counts
            if rejects.too_many(rejected, pieces, rate)
        ]
        signals += [signal for step in part.processes for signal in step.signals]
        found += filter(None, (instruments.faulty_gauge(plant, *plant.resolve(line, one)) for one in signals))
    return found


def _measured(inputs: PartEquations, signals: Sequence[str], tolerance: float) -> tuple[int, int]:
    if not signals:
        return 0, 0
    times, sizes = measured_together(read(inputs.plant, inputs.line, signals))
    total = sizes.sum(axis=0)
    latest = total[(times > inputs.maintained) & ~np.isnan(total)][-PIECES:]
    return int(np.sum(latest > tolerance)), len(latest)
