"""Hold a failure process against the log. A stated one hears no failure, and a learned one no single unit."""

from collections.abc import Sequence
from dataclasses import replace

from app import words
from app.history.plant import Plant
from app.history.watching import watched_lives
from app.methods import life
from app.methods.repairs import records
from app.methods.repairs.process import FailureProcess
from app.models.repairs.histories import History
from app.words import Remark

LATELY = 3
"""In horizons."""


def against_the_log(plant: Plant, id: str, found: FailureProcess) -> tuple[list[str], float]:
    """Warnings, where far more failures came than it expects; and then the unit's own pace lately, else 0."""
    own = [
        past for each in watched_lives(plant, [id])[-1:] if (past := records.history_of(plant, each)).failures
    ]
    stated, horizon = _stated_life(plant, id, found), plant.usual_horizon(id)
    if not own or not horizon:
        return stated, 0.0
    cycle = replace(own[0], entry=max([own[0].entry, *own[0].overhauls]))
    lately = replace(cycle, entry=max(cycle.entry, cycle.end - LATELY * horizon))
    pace = _failures([lately]) / ((lately.end - lately.entry) or horizon)
    for past in (lately, cycle):
        failures = _failures([past])
        if failures and life.contradiction(failures, expected := found.process.compensator([past])):
            span = words.duration(past.end - past.entry, plant.unit(id))
            text = (
                f"It has failed {failures:,} times in its last {span}, where its model expects "
                f"{words.number(expected, digits=2)}, so the true risk is probably higher. Look for a fault "
                "that repairs do not cure. If it is unlike its peers, give it a `type` of its own."
            )
            return stated or [Remark("definition", text)], pace
    return stated, 0.0


def _stated_life(plant: Plant, id: str, found: FailureProcess) -> list[str]:
    """Against the failures of all peers that state the same. With covariates, each has its own scale."""
    definition = plant.definition(id)
    if not definition.life or definition.life.takes_defaults:
        return []
    if not definition.type and not plant.timeline(id).failures:
        return []

    def stated_by(peer: str) -> str:
        section = plant.definition(peer).life
        return section.model_dump_json() if section and not section.covariates else peer

    def group() -> dict[str, list[History]]:
        groups: dict[str, list[History]] = {}
        for each, past in records.lives_of_type(plant, id).items():
            groups.setdefault(stated_by(each.asset), []).append(past)
        return groups

    def check() -> list[str]:
        pasts = records.once_for_type(plant, id, "by stated life", group).get(stated_by(id), [])
        failures = _failures(pasts)
        return life.contradiction(failures, found.process.compensator(pasts)) if failures else []

    return records.once_for_type(plant, id, ("against the log", stated_by(id), found.process), check)


def _failures(pasts: Sequence[History]) -> int:
    return sum(age > past.entry for past in pasts for age in past.failures)
