"""What an overhaul interval would have cost beside the plant's own overhauls, over the same running time."""

import numpy as np

from app.history.jobs import cut_short
from app.history.plant import Plant
from app.history.watching import watched_lives
from app.methods.repairs.describe import OVERHAUL_FACTORS
from app.methods.repairs.process import failure_process
from app.methods.repairs.records import history_of
from app.models.backtest.savings import DRAWS, REACH, failures_between, whole_cycles
from app.models.errors import NotEnoughData
from app.models.forecast import Array

MOST_OVERHAULS = 500
RULED_OUT = 4.0
"""A gain in log-likelihood that chance gives two parameters about once in a hundred times."""
UNTRIED = (
    "Too few failures follow an overhaul to show what one does. The saving holds only if an overhaul makes"
    " the machine as good as new."
)


def cost_rates(
    plant: Plant, id: str, interval: float | None, shared: float
) -> tuple[Array, Array, list[str]]:
    """Paired draws of the asset's cost rate as practised and as advised, and what they assume.

    A stated life cannot vouch for its own advice, so the judge is always a model learned from the history.
    As practised, an overhaul costs `shared` less.
    """
    found, costs = failure_process(plant, id, learn_scale=True), plant.costs(id)
    lives = [life for life in watched_lives(plant, [id]) if life.watched]
    # Beside lives that ran until an ancestor's renewal, one that is still on its way there would mislead.
    usual = max((life.length for life in lives if cut_short(life)), default=0.0)
    lives = [life for life in lives if life.ending != "running" or life.length > 1.001 * usual]
    pasts = [history_of(plant, life) for life in lives]
    if not (pasts and found.draws):
        raise NotEnoughData("No running time is on record.")
    values, step = found.draws.sample(DRAWS), min(interval or np.inf, REACH * found.oldest)
    # Learned factors can only fall short of as good as new, which flatters fewer overhauls. So unless the
    # failures rule it out, half of the draws take overhauls to be just that.
    if found.fit and set(found.fit.learned) & set(OVERHAUL_FACTORS):
        plain = failure_process(plant, id, learn_scale=True, as_new=True)
        same = plain.process.model == found.process.model
        if same and plain.fit and plain.draws and found.fit.peak - plain.fit.peak < RULED_OUT:
            others = plain.draws.sample(DRAWS // 2)
            values = {name: np.vstack([values[name][: DRAWS // 2], others[name]]) for name in values}
    if max(past.end for past in pasts) > MOST_OVERHAULS * step:
        raise NotEnoughData(
            f"The advice means over {MOST_OVERHAULS} overhauls in one life. Check the `costs`."
        )

    def rate(schedules: list[Array], less: float = 0.0) -> Array:
        total = np.zeros(DRAWS)
        for life, past, ages in zip(lives, pasts, schedules, strict=True):
            entry, end = whole_cycles(ages, past.entry, past.end)
            end = past.end if cut_short(life) else end  # That last cycle owes no overhaul.
            cost = (costs.corrective or 0) * failures_between(values, found.process.model, ages, entry, end)
            cost += max((costs.preventive or 0) - less, 0.0) * np.sum(ages > entry)
            total += cost * (past.end - past.entry) / (end - entry)
        return total / sum(past.end - past.entry for past in pasts)

    notes = [UNTRIED] if interval and found.assumptions else []
    practised = rate([np.array(past.overhauls, dtype=float) for past in pasts], shared)
    return practised, rate([np.arange(step, past.end, step) for past in pasts]), notes
