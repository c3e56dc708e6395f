"""What following the thresholds would have done to each life, and what it would have cost."""

from dataclasses import replace

import numpy as np

from app.answers.backtest.replay import Order, Replay
from app.history import jobs
from app.history.lives import Spell
from app.history.plant import Plant
from app.models.backtest import policies
from app.models.backtest.policies import Record, Result
from app.models.forecast import Array, Flags
from app.schemas.answers.backtest import Outcome, PastLife, PastPolicy
from app.schemas.times import from_seconds


def priced(plant: Plant, replay: Replay) -> list[Spell]:
    """The lives that have costs, if there was ever a threshold. Those that ended before it count too."""
    costs = {trial: plant.costs(trial.asset) for trial in replay.lives if replay.advised_from}
    return [trial for trial, each in costs.items() if None not in (each.preventive, each.corrective)]


def by_overhaul(replay: Replay, trials: list[Spell]) -> bool:
    """Whether the threshold was an overhaul interval, which is not meant to catch any one failure."""
    looked = [replay.lives[trial] for trial in trials if replay.lives[trial].looks]
    return bool(looked) and looked[-1].overhauls


def past_life(trial: Spell, order: Order | None, *, advised: bool) -> PastLife:
    """One life under our thresholds."""
    order = order if order and advised and order.age <= trial.length else None
    in_time = order and policies.in_time(np.array(order.done), np.array(trial.length), np.array(trial.failed))
    outcome: Outcome
    if not advised:
        outcome = "no_threshold"
    elif trial.failed:
        outcome = "caught" if in_time else "missed"
    else:
        outcome = "planned" if in_time else "undecided"
    return PastLife(
        asset=trial.asset,
        started_at=from_seconds(trial.start),
        ended_at=from_seconds(trial.end),
        length=trial.length,
        ending="running" if trial.ending == "unwatched" else trial.ending,
        weight=trial.weight,
        outcome=outcome,
        ordered_age=order.age if order else None,
        done_age=order.done if order else None,
        life_thrown_away=trial.length - order.done if order and outcome == "caught" else None,
    )


def compare(
    plant: Plant, replay: Replay, trials: list[Spell], weibull: dict[Spell, Order | None]
) -> list[PastPolicy]:
    """Our thresholds beside the alternatives, on the same lives.

    A fixed age can come from our own model or from a plain Weibull fit. The cheaper of the two is the rival.
    """
    if not trials:
        return []
    if by_overhaul(replay, trials):
        return _compare_overhauls(plant, replay, trials)
    record = _record(plant, trials)
    lives = [replay.lives[trial] for trial in trials]
    age, hindsight = policies.best_fixed_age(record)
    ours = policies.replay(record, _done([life.by_age for life in lives]))
    plain = policies.replay(
        record, _done([weibull.get(trial, replay.lives[trial].by_age) for trial in trials])
    )
    results = {
        "threshold": policies.replay(record, _done([life.order for life in lives])),
        "run_to_failure": policies.replay(record, _done([None] * len(lives))),
        "best_age": min(ours, plain, key=lambda result: result.cost_rate or np.inf),
        "best_age_in_hindsight": hindsight,
        "as_practised": policies.as_practised(_as_paid(plant, record, trials), _planned(trials)),
    }
    return _rows(results, age)


def _compare_overhauls(plant: Plant, replay: Replay, trials: list[Spell]) -> list[PastPolicy]:
    """Replay each stretch between real overhauls up to our first one; what came after it is unknowable."""
    orders = {(trial.asset, trial.start): replay.lives[trial].order for trial in trials}
    stretches: list[Spell] = []
    repairs: list[Array] = []
    done: list[Order | None] = []
    runs: list[Spell] = []
    for timeline in plant.timelines(list(dict.fromkeys(trial.asset for trial in trials))):
        for run in (run for life in timeline.lives for run in life.spells(cuts=["overhaul"])):
            since = {
                one: one.earlier - run.earlier for one in timeline.spells if run.start <= one.start < run.end
            }
            if any((run.asset, spell.start) in orders for spell in since):
                placed = (
                    Order(age + order.age, age + order.done)
                    for spell, age in since.items()
                    if (order := orders.get((run.asset, spell.start))) and order.age <= spell.length
                )
                runs.append(run)
                stretches.append(replace(run, ending="running"))
                repairs.append(np.array([age + spell.length for spell, age in since.items() if spell.failed]))
                done.append(next(placed, None))
    record = _record(plant, stretches)
    ours = policies.replay(record, _done(done), repairs)
    practised = policies.as_overhauled(_as_paid(plant, record, runs), repairs, _planned(runs))
    # Where the plant did overhaul, its failures say nothing of what never overhauling would have cost.
    never = replace(practised, cost_rate=None, planned=0) if practised.planned else practised
    return _rows({"threshold": ours, "run_to_failure": never, "as_practised": practised}, None)


def _planned(trials: list[Spell]) -> Flags:
    """Whether each ended in planned work of its own, and not with an ancestor or a part."""
    kinds = [{event.kind for event in trial.events if event.time == trial.end} for trial in trials]
    return np.array(
        [bool(own & {"replacement", "overhaul"}) and "failure" not in own for own in kinds], dtype=bool
    )


def _record(plant: Plant, trials: list[Spell]) -> Record:
    costs = [plant.costs(trial.asset) for trial in trials]
    return Record(
        entry=np.array([trial.entry for trial in trials]),
        length=np.array([trial.length for trial in trials]),
        failed=np.array([trial.failed for trial in trials]),
        weight=np.array([trial.weight for trial in trials]),
        preventive=np.array([each.preventive for each in costs]),
        corrective=np.array([each.corrective for each in costs]),
    )


def _as_paid(plant: Plant, record: Record, trials: list[Spell]) -> Record:
    """With the plant's own planned jobs at the share of the set-ups that they bore."""
    paid = [jobs.planned_cost(plant, trial.asset, trial.end) for trial in trials]
    return replace(record, preventive=np.array(paid))


def _done(orders: list[Order | None]) -> Array:
    return np.array([order.done if order else np.inf for order in orders])


def _rows(results: dict[str, Result], hindsight: float | None) -> list[PastPolicy]:
    ours = results["threshold"].cost_rate
    rows = []
    for policy, result in results.items():
        saving = 1 - ours / result.cost_rate if ours is not None and result.cost_rate else None
        extra = {"saving": None if policy == "threshold" else saving}
        extra["age"] = hindsight if policy == "best_age_in_hindsight" else None
        rows.append(PastPolicy.model_validate({"policy": policy, **vars(result), **extra}))
    return rows
