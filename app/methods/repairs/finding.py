"""The next failure of an asset that is repaired, and the failures to expect."""

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods import life
from app.methods.method import Finding
from app.methods.repairs import records
from app.methods.repairs.checks import against_the_log
from app.methods.repairs.process import failure_process
from app.methods.repairs.threshold import overhaul_threshold
from app.models.errors import NotEnoughData
from app.models.forecast import reliability_at
from app.models.life.lifetimes import Lifetimes
from app.models.repairs.histories import History
from app.schemas.answers.base import Evidence
from app.words import Remark

RARE = 0.05
"""Failures expected in a horizon, below which too few to learn from may be left out."""


def assess(plant: Plant, id: str) -> list[Finding]:
    """Applies to a repaired asset that has a `life` or `repairs` section, or failures in its type."""
    definition = plant.definition(id)
    if plant.after_failure(id) != "repair" or not (
        definition.life or definition.repairs or _has_failed(plant, id)
    ):
        return []
    timeline = plant.timeline(id)
    if timeline.gap:
        return [_without_forecast(plant, id, timeline.gap)]
    try:
        found = failure_process(plant, id)
    except NotEnoughData as error:
        return [
            _before_any_failure(plant, id) or _without_forecast(plant, id, Remark("few_data", str(error)))
        ]

    as_run = records.history_of(plant, timeline.current)
    history = found.restated(as_run, plant.attributes_as_run(id), definition.attributes)
    state, unit = found.process.state(history), timeline.clock.unit
    warnings = found.warnings + found.assumptions * bool(history.overhauls)
    warnings += life.counts_as(as_run.end, history.end, unit)
    doubts, own_pace = against_the_log(plant, id, found)
    reliability, gap = found.reliability(history), None

    def expected_failures(horizon: float) -> float:
        return float(found.process.expected_failures(state, np.array([horizon]))[0])

    since = "its last overhaul" if history.overhauls else "new"
    summary = f"It has run {words.duration(state.running, unit)} since {since}"
    if horizon := plant.usual_horizon(id):
        expected = words.number(expected_failures(horizon), digits=2)
        summary += (
            f", and the failures expected in the next {words.duration(horizon, unit)} come to {expected}"
        )
        # No `ok` where a failure is likely at the unit's own pace, and only its model says otherwise.
        if np.exp(-own_pace * horizon) <= 0.5 < reliability_at(reliability, horizon):
            gap = Remark("definition", doubts[0])
    return [
        Finding(
            kind="repairs",
            summary=f"{summary}.",
            reliability=reliability,
            gap=gap,
            renewed=found.reliability(History(0.0)),
            expected_failures=expected_failures,
            action="overhaul",
            threshold=lambda: overhaul_threshold(plant, id, found, state),
            evidence=[found.evidence(id)],
            warnings=list(dict.fromkeys(warnings + doubts)),
        )
    ]


def _before_any_failure(plant: Plant, id: str) -> Finding | None:
    """With a stated shape, running time alone bounds the rate. Overhauls count as making a unit new."""
    section, timeline = plant.definition(id).life, plant.timeline(id)
    if not section or section.location or _has_failed(plant, id):
        return None
    lives = records.lives_of_type(plant, id)
    runs = [run for each in lives for run in each.spells(cuts=["overhaul"]) if run.watched]
    ages, entries = [run.length for run in runs], [run.entry for run in runs]
    if not runs or (fit := section.bound(Lifetimes.of([], ages, None, entries))) is None:
        return None
    age, forecast = timeline.current.spells(cuts=["overhaul"])[-1].length, fit.forecast()
    finding = Finding(
        kind="repairs",
        summary=f"It has run {words.duration(timeline.age, timeline.clock.unit)} without a failure.",
        reliability=forecast.remaining(age),
        renewed=forecast.remaining(0.0),
        expected_failures=lambda ahead: float(fit.distribution.hazard_ahead(age, np.array([ahead]))[0]),
        action="overhaul",
        evidence=[
            Evidence(
                asset=id,
                kind="repairs",
                model="minimal",
                parameters=life.parameters_of(fit),
                assets=len({each.asset for each in lives}),
                lives=len(lives),
            )
        ],
    )
    running = words.duration(sum(ages) - sum(entries), timeline.clock.unit)
    return life.cautious(finding, plant.usual_horizon(id), running)


def _without_forecast(plant: Plant, id: str, gap: Remark) -> Finding:
    """A stray failure in years of running should not make an asset with other models unknown."""
    definition, summary = plant.definition(id), "Its failures cannot be forecast yet."
    declared = definition.life or definition.repairs or definition.mission
    if not declared and (plant.children(id) or definition.wear_signals or definition.assembly_risk):
        histories = records.lives_of_type(plant, id).values()
        count, ran = (
            sum(len(past.failures) for past in histories),
            sum(past.end - past.entry for past in histories),
        )
        if count * (plant.usual_horizon(id) or np.inf) < RARE * ran:
            seen = f"{words.count(count, 'failure')} in {words.duration(ran, plant.unit(id))}"
            note = (
                f"The forecast leaves out {seen}: too few to learn from. "
                "To count them, set `life.model` to `exponential`."
            )
            return Finding(kind="repairs", summary=summary, warnings=[note])
    return Finding(kind="repairs", summary=summary, gap=gap)


def _has_failed(plant: Plant, id: str) -> bool:
    return records.once_for_type(
        plant,
        id,
        "has failed",
        lambda: any(past.failures for past in records.lives_of_type(plant, id).values()),
    )
