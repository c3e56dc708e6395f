"""A stop's plan in a planner's words, and what to beware of."""

from app import words
from app.history.plant import Plant
from app.plans.grounds import own_gaps
from app.plans.selective.stop import Stop
from app.schemas.answers.selective import SelectivePlan, SelectiveQuestion


def reason(stop: Stop, plan: SelectivePlan) -> str:
    """What to do, what it buys, and how that stands against the target."""
    chance = f"the chance of getting through {words.duration(plan.horizon, plan.unit)}"
    if plan.replace:
        cost = "" if plan.cost is None else f", at a cost of {words.number(plan.cost)}"
        text = (
            f"Replace {words.listing(plan.replace, most=8)}{cost}: {chance} goes from"
            f" {words.percent(plan.reliability_without_maintenance)} to {words.percent(plan.reliability)}."
        )
    else:
        text = f"Replace nothing: {chance} is {words.percent(plan.reliability)}."
    if own_gaps(stop.outlook):
        text += " That leaves out the assembly's own failures, which cannot be forecast."
    if plan.target is None:
        return text + (" No group within the limits does better." if plan.optimal else "")
    target = f"the target of {words.number(100 * plan.target, '%', digits=6)}"
    if plan.meets_target:
        cheapest = plan.optimal and plan.replace
        return f"{text} {'No cheaper group meets' if cheapest else 'That meets'} {target}."
    if not plan.optimal:
        return f"{text} That misses {target}."
    weakest = min(plan.parts, key=lambda part: part.reliability)
    why = f"The weakest part is then {weakest.asset}, at {words.percent(weakest.reliability)}."
    if stop.assembly.own < weakest.reliability:
        why = f"The assembly's own models alone allow {words.percent(stop.assembly.own)}."
    return f"{text} {target.capitalize()} is out of reach, and this is the best that can be had. {why}"


def warnings(plant: Plant, stop: Stop, question: SelectiveQuestion, plan: SelectivePlan) -> list[str]:
    """What the plan assumes or misses, then the warnings of the parts' own models."""
    outlook, found = stop.outlook, words.by_asset(stop.doubts.items())
    if plan.optimal is False:
        found.append(
            "The search stopped before it proved this group the best: see `gap`, or raise `time_limit`."
        )
    if plan.meets_target is False and plan.optimal:
        found.append(
            "The target is out of reach. Shorten the `horizon`, lower the target or relax the limits."
        )
    if plan.optimal and not plan.meets_target and (slight := _barely_worth_it(stop, plan)):
        found.append(
            f"Each of these adds under 0.01% to the reliability; `exclude` them to save their cost:"
            f" {words.listing(slight)}."
        )
    if not plan.within_limits:
        found.append("This group breaks the `budget` or the `max_duration`.")
    if plan.meets_target and plan.target and plan.reliability_first_passage < plan.target - 1e-9:
        found.append(
            "The target is missed if wear that touches its limit before the end counts as failure. To plan"
            " for that, set `measure` to `first_passage`."
        )
    if question.replace is not None and (added := stop.failed - stop.group(question.replace)):
        found.append(
            f"Failed parts are always replaced, so the group includes {words.listing(stop.names(added))}."
        )
    if plan.cost is None:
        unpriced = [row.asset for row in plan.parts if row.replace and row.cost is None]
        found.append(f"The cost is not known: set `costs` on {words.listing(unpriced)}.")
    if question.max_duration is not None and not stop.assembly.duration(stop.group(stop.ids)):
        found.append("No durations are stated under `disassembly`, so `max_duration` limits nothing.")
    if outlook.timeline.failed_since is not None:
        found.append(
            f"'{outlook.asset}' itself is logged as failed. The plan takes it that the stop restores it."
        )
    if question.assume_sound:
        sound = words.listing(sorted(set(question.assume_sound)))
        found.append(f"Whatever has no model is taken never to fail, as asked, on {sound}.")
    return [*found, *_about_damage(plant, stop), *outlook.missing, *outlook.warnings]


def _barely_worth_it(stop: Stop, plan: SelectivePlan) -> list[str]:
    """The most reliable group buys any gain at all, however small."""
    group = stop.group(plan.replace)
    return [
        part.asset
        for index, part in enumerate(plan.parts)
        if part.reason == "chosen" and stop.assembly.reliability(group - {index}) > plan.reliability * 0.9999
    ]


def _about_damage(plant: Plant, stop: Stop) -> list[str]:
    section = stop.section
    if not section.connections:
        return [
            "No connections are defined under `disassembly`, so reaching a part costs and damages nothing."
        ]
    connected = {id for id, names in section.named_parts().items() if names}
    parts = [(id, part) for id, part in zip(stop.ids, stop.prospects, strict=True) if id in connected]
    wearing = {id: section.parts.get(id) for id, part in parts if part.wears}
    cases = {
        "Without a wear signal of their own, these take no disassembly damage": [
            id for id, part in parts if not part.wears
        ],
        "Without a `sensitivity`, these take no disassembly damage": [
            id for id, stated in wearing.items() if stated is None or stated.sensitivity is None
        ],
        "Without a `signal` named, these take the same damage on each wear signal": [
            id
            for id, stated in wearing.items()
            if stated
            and stated.sensitivity
            and not stated.signal
            and len(plant.definition(id).wear_signals) > 1
        ],
    }
    return [f"{text}: {words.listing(ids)}." for text, ids in cases.items() if ids]
