"""What one cause calls for, with its date and its reason in a planner's words."""

from dataclasses import dataclass
from datetime import datetime
from typing import cast

from app import methods, words
from app.answers import deadlines
from app.answers.structure import Outlook
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import Reliability, in_series, reliability_at, time_to_probability
from app.schemas.answers.health import Action, Status
from app.schemas.answers.thresholds import Threshold
from app.schemas.times import from_seconds

LIKELY = 0.5
"""The failure probability that calls for action where neither a threshold nor a stated level does."""


@dataclass(frozen=True)
class Verdict:
    """A status, with the recommendation that goes with it."""

    status: Status
    asset: str
    action: Action
    reason: str
    due_at: datetime | None = None
    order_at: datetime | None = None
    work: bool = True
    """It names specific work, and so goes before a general caution of the same status."""
    provisional: bool = False
    """It rests on one reading, and the next is about to come."""
    cause_at: datetime | None = None
    """When its cause was measured, if that is known."""


def watched(plant: Plant, outlook: Outlook) -> tuple[Reliability, float]:
    """The forecast that is held against a failure probability, and that probability.

    A stated level watches the whole forecast; the default one, only the models whose risk has not been
    weighed against costs.
    """
    stated = plant.definition(outlook.asset).act_probability or plant.settings.act_probability
    if stated and outlook.reliability:
        return outlook.reliability, stated
    unguarded = [
        finding.reliability
        for finding in outlook.findings
        if finding.reliability and not isinstance(_priced_by(plant, outlook, finding)[1], Threshold)
    ]
    return in_series(unguarded), LIKELY


def _priced_by(plant: Plant, outlook: Outlook, finding: Finding) -> tuple[Finding, Threshold | str | None]:
    """The threshold that weighs a finding's risk against costs: its own, else another method's."""
    pricing = [finding, *(other for other in outlook.findings if finding.kind in other.method.prices)]
    rows = [(each, methods.threshold_of(plant, outlook.asset, each)) for each in pricing]
    return next((pair for pair in rows if isinstance(pair[1], Threshold)), rows[0])


def optimal_threshold(plant: Plant, outlook: Outlook, finding: Finding) -> Threshold | None:
    """The finding's threshold, if one beats running to failure."""
    row = methods.threshold_of(plant, outlook.asset, finding)
    return row if isinstance(row, Threshold) and row.threshold is not None else None


def at_once(plant: Plant, status: Status, id: str, finding: Finding) -> Verdict:
    """The finding calls for its work now."""
    since = from_seconds(time) if finding.passed_at and (time := finding.passed_at(None)) else None
    reason = f"{finding.action.capitalize()}{_where(finding)} now: {clause(finding.summary)}"
    date = since or plant.as_of
    return Verdict(
        status, finding.work_on or id, cast(Action, finding.action), reason, date, date, cause_at=since
    )


def on_departure(id: str, finding: Finding, departed_at: float) -> Verdict:
    """It behaves abnormally: somebody should look, and nothing says how soon it would fail."""
    since = from_seconds(departed_at)
    reason = f"{finding.action.capitalize()}: {clause(finding.summary)}"
    return Verdict("watch", id, cast(Action, finding.action), reason, since, since, cause_at=since)


def _where(finding: Finding) -> str:
    return f" {finding.work_on}" if finding.work_on else ""


def on_failure(plant: Plant, outlook: Outlook) -> Verdict:
    """The asset has failed itself."""
    timeline, id = outlook.timeline, outlook.asset
    if timeline.failed_since is None:
        return at_once(plant, "failed", id, next(finding for finding in outlook.findings if finding.failed))
    action: Action = "repair" if plant.after_failure(id) == "repair" else "replace"
    since = plant.day(timeline.failed_since)
    if timeline.back_at:
        reason = f"It failed on {since}, and its logged downtime runs until {plant.day(timeline.back_at)}."
    else:
        reason = f"{action.capitalize()} now: it failed on {since}. Log the work once it is done."
    date = from_seconds(timeline.failed_since)
    return Verdict("failed", id, action, reason, date, date, cause_at=date)


def at_threshold(
    plant: Plant, outlook: Outlook, finding: Finding, row: Threshold, horizon: float | None
) -> Verdict:
    """Act, watch or wait, by when the threshold is reached."""
    id, clock, action = outlook.asset, outlook.timeline.clock, cast(Action, finding.action)
    if (dates := deadlines.dates_of(plant, id, finding, row)) is None:
        return Verdict("ok", id, "none", row.reason)
    order_at, due_at = dates.order_at, dates.due_at
    why = f"{clause(row.reason)}{_price_of_waiting(row, finding.method.without_it)}"
    if dates.reached_at and due_at:
        if not row.reached:
            why += f" It passed that threshold on {plant.day(dates.reached_at)}, and is not clearly back."
        left = clock.from_seconds(due_at.timestamp() - plant.now) or 0.0
        risk = 1 - reliability_at(finding.reliability, left) if finding.reliability and left > 0 else 0.0
        if risk > 1.05 * deadlines.ACCEPTED:
            why += f" The chance that it fails before then is {words.percent(risk)}: sooner is safer."
        when = f"by {plant.day(due_at)}" if due_at > plant.as_of else "now"
        when += f", overdue since {plant.day(due_at)}" if due_at < plant.as_of else ""
        reason = f"{action.capitalize()} {when}: {why}"
        return Verdict("act", id, action, reason, due_at, order_at, cause_at=dates.reached_at)
    wait = row.due_in or 0.0
    about = (
        f"around {plant.day(due_at)}"
        if due_at
        else f"in about {words.duration(wait + (row.lead_time or 0.0), clock.unit)}"
    )
    if to_order := order_at is not None and order_at <= plant.as_of:
        why += (
            " It may be due already: read the meter."
            if due_at == plant.as_of or row.lead_time
            else " Order the work now."
        )
    if to_order or (horizon is not None and wait - clock.unread <= horizon):
        return Verdict("watch", id, action, f"Plan to {action} {about}: {why}", due_at, order_at)
    reason = f"Nothing to do yet; expect to {action} {about}: {clause(row.reason)}"
    return Verdict("ok", id, "none", reason, due_at, order_at)


def before_the_limit(plant: Plant, outlook: Outlook, finding: Finding, wait: float) -> Verdict:
    """With no threshold, the trend towards the limit sets the date."""
    clock, action = outlook.timeline.clock, cast(Action, finding.action)
    due_at, notice = clock.date_after(wait), plant.definition(outlook.asset).costs.lead_time or 0.0
    trend = f"It is expected to leave specification in about {words.duration(wait, clock.unit)}."
    reason = f"Plan to {action}{_where(finding)}: {clause(finding.summary)} {trend}"
    return Verdict(
        "watch",
        finding.work_on or outlook.asset,
        action,
        reason,
        due_at,
        clock.date_after(max(wait - notice, 0)),
    )


def _price_of_waiting(row: Threshold, policy: str | None) -> str:
    saving = next((each.saving for each in row.baselines if each.policy == "run_to_failure"), None)
    if saving is None or saving == 1 or (ratio := 1 / (1 - saving)) < 1.01 or not policy:
        return ""
    much = (
        f"{ratio - 1:.0%} more"
        if ratio < 1.5
        else f"{words.number(ratio, digits=1 if ratio >= 3 else 2)} times as much"
    )
    return f" In the long run, {clause(policy)} costs {much}."


def by_probability(plant: Plant, outlook: Outlook, horizon: float | None) -> list[Verdict]:
    """A caution, if failure is likely whatever the thresholds say."""
    id, clock = outlook.asset, outlook.timeline.clock
    if outlook.reliability is None or outlook.failed:
        return []
    if horizon is None:
        return [Verdict("unknown", id, "supply_data", "Its pace is not known: send another meter reading.")]
    forecast, level = watched(plant, outlook)
    probability = 1 - reliability_at(outlook.reliability, horizon)
    chance = (
        f"the chance of failure within {words.duration(horizon, clock.unit)} is {words.percent(probability)}"
    )
    status: Status
    if 1 - reliability_at(forecast, horizon) >= level:
        status, lead = "act", "Prepare for a failure"
    elif probability >= level or (
        _is_ageing(forecast, horizon) and 1 - reliability_at(forecast, 2 * horizon) >= level
    ):
        status, lead = "watch", "Keep an eye on it"
    else:
        return []
    # Work done before one unit in twenty has failed is almost always in time.
    due_at = clock.date_due(time_to_probability(outlook.reliability, min(level, 0.05), horizon))
    if status == "watch":  # There is nothing to do on that date yet, so give that of the next work, if any.
        rows = (optimal_threshold(plant, outlook, finding) for finding in outlook.findings)
        due_at = min((row.due_at for row in rows if row and row.due_at), default=None)
    reason = f"{lead}: {chance}.{_what_thresholds_say(plant, outlook)}"
    return [Verdict(status, id, "prepare", reason, due_at, due_at, work=False)]


def _is_ageing(reliability: Reliability, horizon: float) -> bool:
    """Whether the next horizon will be riskier than this one, for a unit that survives this one."""
    return reliability_at(reliability, 2 * horizon) < 0.99 * reliability_at(reliability, horizon) ** 2


def _what_thresholds_say(plant: Plant, outlook: Outlook) -> str:
    """Why a likely failure calls for no work yet: the work is due later, never pays, or is not priced."""
    for finding, row in (_priced_by(plant, outlook, each) for each in outlook.findings if each.reliability):
        if isinstance(row, Threshold) and row.due_at:
            return f" Its threshold to {finding.action} is expected around {plant.day(row.due_at)}."
        if isinstance(row, Threshold):
            return f" {row.reason}"
        costs = plant.definition(outlook.asset).costs
        if costs.preventive is None or costs.corrective is None:
            return f" {finding.summary} State its `costs` to get the cheapest time to act."
        return f" {finding.summary}" + (f" {row}" if row else "")
    return ""


def all_is_well(outlook: Outlook, horizon: float | None) -> str:
    """The reason when nothing is due."""
    if outlook.reliability is None or horizon is None:
        judging = [one for one in outlook.findings if one.no_forecast]
        judging = judging or [one for one in outlook.findings if not one.method.forecasts] or outlook.findings
        return " ".join(["Nothing to do.", *(finding.summary for finding in judging)])
    within = words.duration(horizon, outlook.timeline.clock.unit)
    chance = words.percent(1 - reliability_at(outlook.reliability, horizon))
    return f"Nothing to do: the chance of failure within {within} is {chance}."


def clause(sentence: str) -> str:
    """A sentence made fit to follow a colon; a name in capitals keeps them."""
    return (
        sentence[:1].lower() + sentence[1:] if sentence[1:2].islower() or sentence[:2] == "A " else sentence
    )
