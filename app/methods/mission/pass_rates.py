"""A machine's pass rate and its fall with age: as stated, else from the type's inspections."""

import numpy as np

from app import words
from app.history.lives import Life
from app.history.plant import Plant
from app.methods import rejects, repairs
from app.methods.mission.station import Station
from app.models.forecast import Array
from app.models.mission.learning import fit_pass_rates, mean_failure_rates
from app.models.mission.machine import Machine
from app.models.repairs.histories import History
from app.models.repairs.process import Process
from app.schemas.answers.base import Parameter
from app.schemas.definitions.mission import MissionSection


def pass_rates_of(plant: Plant, station: Station, section: MissionSection) -> tuple[float, float]:
    """`pass_rate` and `pass_rate_loss`."""
    stated = {"pass_rate": section.pass_rate, "pass_rate_loss": section.pass_rate_loss}
    lives = repairs.lives_of_type(plant, station.id) if None in stated.values() else {}
    lives = {life: past for life, past in lives.items() if any(one.record.inspected for one in life.events)}
    if not lives and section.pass_rate is None:
        station.missing.append("State `mission.pass_rate`, or log inspections with `inspected` and `passed`.")
    if station.failures is None or station.missing:
        return 1.0, 0.0

    values = section.pass_rate or 1.0, section.pass_rate_loss or 0.0
    errors: dict[str, float] = {}
    note = None
    if lives:
        process = station.failures.process
        rates, inspected, passed = repairs.once_for_type(
            plant, station.id, ("inspections", process), lambda: _inspections(process, lives)
        )
        fit = fit_pass_rates(rates, inspected, passed, section.pass_rate, section.pass_rate_loss)
        values, errors = (fit.pass_rate, fit.pass_rate_loss), fit.errors
        pieces = words.count(int(inspected.sum()), "piece")
        note = f"From {words.count(len(rates), 'inspection')} of {pieces} in all."
    parameters = [
        Parameter(
            name=name,
            value=value,
            source="learned" if name in errors else "default" if stated[name] is None else "stated",
            standard_error=errors.get(name),
        )
        for name, value in zip(stated, values, strict=True)
    ]
    station.cite("pass_rate", parameters, note, assets=len({life.asset for life in lives}))
    if parameters[1].source == "default":
        station.warnings.append(
            "The pass rate is taken not to fall with age. State `mission.pass_rate_loss`, "
            "or log at least three inspections, early and late in a cycle."
        )
    elif errors.get("pass_rate_loss", 0) > values[1] / 2 > 0:
        station.warnings.append(
            "The inspections say little about `pass_rate_loss`: log more, early and late in a cycle."
        )
    return values


def check_inspections(plant: Plant, station: Station, machine: Machine) -> None:
    """Hold the model against the machine's own latest inspections in this cycle."""
    timeline = plant.timeline(station.id)
    since = max([-np.inf, *timeline.maintained])
    rejected, pieces = rejects.latest([one for one in timeline.events if one.time.timestamp() > since])
    if not rejected:
        return
    history = repairs.history_of(plant, timeline.current)
    modelled = machine.passing(mean_failure_rates(machine.process, history, np.array([history.end]))).item()
    if rejects.too_many(rejected, pieces, modelled):
        text = (
            f"Its latest inspections passed {pieces - rejected:,} of {pieces:,} pieces, where its model "
            f"passes {words.percent(modelled)}. Check the machine, or correct `mission.pass_rate`."
        )
        station.rejecting = 1 - rejected / pieces, text
        station.warnings.append(text)


def _inspections(process: Process, lives: dict[Life, History]) -> Array:
    """Rows of the mean failure rate at each inspection, the pieces inspected, and those passed."""
    tables = []
    for life, history in lives.items():
        rows = [
            (one.age, one.record.inspected, one.record.passed) for one in life.events if one.record.inspected
        ]
        tables.append(table := np.array(rows, dtype=float))
        table[:, 0] = mean_failure_rates(process, history, table[:, 0])
    return np.concatenate(tables).T
