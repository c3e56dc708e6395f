"""What an asset's sensors say about it."""

from dataclasses import replace

import numpy as np

from app import words
from app.history import freshness
from app.history.plant import Plant
from app.history.spells import paths_of
from app.methods.method import Finding
from app.methods.sensors.by_age import by_age
from app.methods.sensors.histories import history_of
from app.methods.sensors.learning import MOST_SENSORS, Learned, learn
from app.methods.sensors.report import Report
from app.methods.sensors.threshold import best_threshold
from app.models.forecast import Array, time_to_probability
from app.models.sensors.faults import without_faults
from app.models.sensors.model import FEWEST_FAILURES
from app.models.sensors.outlook import look, medians, reliability
from app.schemas.answers.base import Evidence, Parameter
from app.schemas.answers.sensors import SensorHealth
from app.schemas.times import from_seconds

FEW_FAILURES = 20


def assess(plant: Plant, id: str) -> list[Finding]:
    """The sensors' finding, for an asset that has sensor readings and no wear limit."""
    if plant.definition(id).wear_signals or not plant.sensors(id):
        return []
    learned = learn(plant, id)
    if learned.model is None:
        return [_too_few(plant, id, learned)]
    model, unit = learned.model, plant.unit(id)
    detail = SensorHealth(
        used=False,
        reason="The sensors foretell this type's failures no better than age does, so they are not used.",
        failures=learned.failures,
        foresight=model.cap,
        typical_error=float(model.error),
        typical_error_from_age=float(model.error_from_age),
        operating_regimes=len(model.regimes.centres),
    )
    if not model.useful:
        return [_unused(detail)]

    timeline = plant.timeline(id)
    spell = timeline.spells[-1]
    (paths,) = paths_of(plant, [spell], learned.signals)
    history, faulty = without_faults(history_of(spell, paths, timeline.clock), model.holds)
    outlook = look(model, history)
    report = Report(plant, id, model, learned.signals, paths, outlook, faulty)
    detail = detail.model_copy(update={"drivers": report.drivers()})
    if outlook is None or timeline.gap:
        reason = timeline.gap or "Its sensors have not been read since it was last put right, so age decides."
        unused = _unused(detail.model_copy(update={"reason": reason}))
        return [replace(unused, gap=timeline.gap or report.gap())]

    remaining, doubts = by_age(plant, id, learned, model.cap)
    age = spell.length
    forecast = reliability(model, outlook, age, remaining(age))
    median = time_to_probability(forecast, 0.5, model.cap)
    reason = (
        f"On lives held out of the fit the sensors err by {words.duration(float(model.error), unit)}, "
        f"and age alone by {words.duration(float(model.error_from_age), unit)}."
    )
    shown = {"used": True, "reason": reason, "unusual": report.unusual(), "silent_signals": report.silent()}
    usual_gap = freshness.usual_gap(max((history.ages[each] for each in report.telling), key=len))
    few = f"The sensor model rests on only {learned.failures} failures, so its intervals are rough."

    def track() -> tuple[Array, Array]:
        ages, left = medians(model, history)
        times = np.unique(np.concatenate([path.times for path in paths]))
        read = timeline.clock.usage(times) - timeline.clock.usage(spell.start)
        return times[np.searchsorted(read[:-1], ages)], left

    return [
        Finding(
            kind="sensors",
            summary=_summary(detail, median, unit),
            reliability=forecast,
            renewed=remaining(0.0),
            gap=report.gap(),
            action="overhaul" if plant.after_failure(id) == "repair" else "replace",
            threshold=lambda: best_threshold(plant, id, model, remaining(0.0), median, usual_gap),
            as_new=float(model.typical),
            track=track,
            detail=detail.model_copy(update=shown),
            evidence=[_evidence(id, learned, report)],
            warnings=[*report.warnings(), *doubts, *[few] * (learned.failures < FEW_FAILURES)],
        )
    ]


def _too_few(plant: Plant, id: str, learned: Learned) -> Finding:
    needed = FEWEST_FAILURES - learned.failures
    reason = (
        f"Learning remaining life from its sensors takes {words.count(needed, 'more failure')} with readings "
        f"before {'it' if needed == 1 else 'them'} ({learned.failures} of {FEWEST_FAILURES} so far)."
    )
    if plant.definition(id).type is None:
        reason += " Give like assets one `type` to pool their failures."
    detail = SensorHealth(used=False, reason=reason, failures=learned.failures, failures_needed=needed)
    return replace(
        _unused(detail), warnings=[reason] if learned.failures or not _has_other_use(plant, id) else []
    )


def _has_other_use(plant: Plant, id: str) -> bool:
    """Whether its signals are likely measured for a parent or for another model, not to foretell failure."""
    definition = plant.definition(id)
    owners = [definition, *map(plant.definition, plant.catalog.ancestors(id))]
    measured = any(owner.assembly_risk or owner.product for owner in owners)
    return measured or bool(definition.life or definition.mission or definition.workload)


def _unused(detail: SensorHealth) -> Finding:
    return Finding(kind="sensors", summary=detail.reason, detail=detail, threshold=lambda: detail.reason)


def _summary(detail: SensorHealth, median: float | None, unit: str) -> str:
    if median is None or median >= (detail.foresight or 0.0):
        return f"The sensors show no failure coming within {words.duration(detail.foresight or 0.0, unit)}."
    leading = words.listing([f"`{row.signal}` {row.direction}" for row in detail.drivers[:3]])
    return f"The sensors give it about {words.duration(median, unit)} more, going mostly by {leading}."


def _evidence(id: str, learned: Learned, report: Report) -> Evidence:
    model = report.model
    values = {"typical_life": model.typical, "foresight": np.array(model.cap), "typical_error": model.error}
    chosen = f", the most telling of {learned.screened_from}" * (
        len(learned.signals) == MOST_SENSORS < learned.screened_from
    )
    latest = max(path.times[-1] for path in report.paths if len(path.times))
    return Evidence(
        asset=id,
        kind="sensors",
        model="kernel_regression",
        parameters=[
            Parameter(name=name, value=float(value), source="learned") for name, value in values.items()
        ],
        assets=learned.assets,
        lives=learned.lives,
        failures=learned.failures,
        readings=learned.readings,
        last_reading_at=from_seconds(latest),
        note=f"From {words.count(len(learned.signals), 'sensor')}{chosen}.",
    )
