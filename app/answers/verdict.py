"""An asset's status and recommendation: the most pressing of all that it and its parts call for."""

from dataclasses import replace

from app.answers import advice, doubts, structure
from app.answers.advice import Verdict
from app.answers.structure import Outlook
from app.history.plant import Plant
from app.schemas.answers.health import STATUSES


def judge(plant: Plant, outlook: Outlook, horizon: float | None) -> Verdict:
    """The verdict on an asset and its parts, looking `horizon` ahead on its clock."""
    return plant.memo(("verdict", outlook.asset, horizon), lambda: _judge(plant, outlook, horizon))


def judge_child(plant: Plant, outlook: Outlook, child: Outlook, horizon: float | None) -> Verdict:
    """The verdict on a child over its parent's horizon.

    Where that is the parent's usual one, the child's own counts instead if it is stated or longer.
    """
    factor, own = outlook.child_time(child), plant.usual_horizon(child.asset)
    ahead = horizon * factor if horizon and factor else None
    prevails = own and (plant.definition(child.asset).horizon or (ahead and own > ahead))
    return judge(plant, child, own if prevails and horizon == plant.usual_horizon(outlook.asset) else ahead)


def judge_alone(plant: Plant, outlook: Outlook, horizon: float | None) -> Verdict:
    """The verdict on an asset without those that it only passes on from its parts."""

    def weighed() -> Verdict:
        def again(other: Plant) -> Verdict:
            return _judge_alone(other, structure.alone(other, outlook), horizon)

        return doubts.weighed(plant, outlook, _judge_alone(plant, outlook, horizon), again)

    return plant.memo(("own verdict", outlook.asset, horizon), weighed)


def _judge(plant: Plant, outlook: Outlook, horizon: float | None) -> Verdict:
    own = judge_alone(plant, outlook, horizon)
    if own.status == "failed":
        return own
    return min(
        [own, *(_from_child(plant, outlook, child, horizon) for child in outlook.children)], key=_precedence
    )


def _judge_alone(plant: Plant, outlook: Outlook, horizon: float | None) -> Verdict:
    id = outlook.asset
    if (retired_at := outlook.timeline.retired_at) is not None:
        return Verdict("unknown", id, "none", f"Retired on {plant.day(retired_at)}.")
    if outlook.failed_itself:
        return advice.on_failure(plant, outlook)
    verdicts = [Verdict("unknown", id, "supply_data", gap) for gap in outlook.gaps]
    for finding in outlook.findings:
        if finding.urgent:
            verdicts.append(advice.at_once(plant, "act", id, finding))
        if finding.departed_at is not None:
            verdicts.append(advice.on_departure(id, finding, finding.departed_at))
        if row := advice.optimal_threshold(plant, outlook, finding):
            verdicts.append(advice.at_threshold(plant, outlook, finding, row, horizon))
        elif not finding.urgent and finding.urgent_in is not None and finding.urgent_in <= (horizon or 0):
            verdicts.append(advice.before_the_limit(plant, outlook, finding, finding.urgent_in))
    verdicts += advice.by_probability(plant, outlook, horizon)
    first = min(verdicts, key=_precedence, default=None)
    if first and (urgent := next((each for each in outlook.findings if each.urgent), None)):
        # Being out of specification is the reason to give, from the earliest date that any cause has.
        now = advice.at_once(plant, "act", id, urgent)
        first = replace(first, asset=now.asset, action=now.action, reason=now.reason)
    if first is None or (first.status == "ok" and first.due_at is None):
        return Verdict("ok", id, "none", advice.all_is_well(outlook, horizon))
    if first.status in ("act", "watch") and outlook.gaps:
        return replace(first, reason=f"{first.reason} Check first: {advice.clause(outlook.gaps[0])}")
    return first


def _precedence(verdict: Verdict) -> tuple[int, bool, float]:
    due = verdict.due_at.timestamp() if verdict.due_at else float("inf")
    return STATUSES.index(verdict.status), not verdict.work, due


def _from_child(plant: Plant, outlook: Outlook, child: Outlook, horizon: float | None) -> Verdict:
    verdict = judge_child(plant, outlook, child, horizon)
    reason = f"{child.asset}: {verdict.reason}" if verdict.asset == child.asset else verdict.reason
    if verdict.status == "failed" and not outlook.failed:
        working = sum(not other.failed for other in outlook.children)
        spare = f"Its parent {outlook.asset} runs on, with {working} working where it needs {outlook.needs}."
        return replace(verdict, status="act", reason=f"{reason} {spare}")
    return replace(verdict, reason=reason)
