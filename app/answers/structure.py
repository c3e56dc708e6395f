"""An asset's whole forecast: its own models in series with its children."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from app import methods, words
from app.answers import references
from app.history import inherited, set_aside
from app.history.lives import Timeline
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import Reliability, already_failed, in_series, k_out_of_n, reliability_at
from app.schemas.answers.base import Evidence
from app.words import Remark

MOST_LISTED = 200
NO_MODEL = Remark(
    "no_model",
    "No model can be formed yet. State a `life`, or give a signal a `limit` and send its readings, "
    "or log the failures of this asset or of others of its `type`.",
)


@dataclass(frozen=True)
class Outlook:
    """What is expected of an asset and of everything below it."""

    asset: str
    timeline: Timeline
    findings: list[Finding]
    children: list["Outlook"]
    """Those in service."""
    needs: int
    gaps: list[Remark]
    """What it lacks itself."""
    only_feeds: bool
    """It has no model, and needs none: it is there to be measured for a parent's."""
    from_type: tuple[Sequence[Evidence], Sequence[str]] = ((), ())
    """The evidence and the warnings on what it inherits."""
    vacancies: Sequence[str] = ()
    """Warnings of the parts that failed for good and have no successor."""

    @cached_property
    def failed_itself(self) -> bool:
        """It has an open failure, or one of its own models finds it failed."""
        return self.timeline.failed_since is not None or any(finding.failed for finding in self.findings)

    @cached_property
    def failed(self) -> bool:
        """It has failed itself, or too few of its children work."""
        return self.failed_itself or sum(not child.failed for child in self.children) < self.needs

    @cached_property
    def own_reliability(self) -> Reliability | None:
        """By its own models alone."""
        if self.failed_itself:
            return already_failed
        models = [finding.reliability for finding in self.findings if finding.reliability]
        return in_series(models) if models else None

    def own_risk(self, seconds: float) -> float | None:
        """The chance that it fails by its own models within this time, with any usage still unread."""
        clock = self.timeline.clock
        if self.own_reliability is None or clock.rate is None:
            return None
        lasted = math.prod(finding.lasting(clock.unread) for finding in self.findings)
        lasts = reliability_at(self.own_reliability, seconds * clock.rate + clock.unread)
        return max(1 - lasts / lasted, 0.0)

    @cached_property
    def children_reliability(self) -> list[Reliability | None]:
        """Each child's forecast on this asset's clock, where it has one."""
        return [self._on_my_clock(child) for child in self.children]

    @cached_property
    def reliability(self) -> Reliability | None:
        """The whole forecast. A child without one counts as working, and `missing` names it."""
        if self.failed:
            return already_failed
        parts = [self.own_reliability] if self.own_reliability else []
        known = [child for child in self.children_reliability if child]
        # If those without a forecast could carry it alone, the others say nothing about its risk.
        if (needed := self.needs - len(self.children) + len(known)) > 0:
            parts.append(k_out_of_n(needed, known))
        return in_series(parts) if parts else None

    @cached_property
    def no_forecast(self) -> list[str]:
        """Why it has none, though it is judged."""
        return [finding.no_forecast for finding in self.findings if finding.no_forecast]

    @cached_property
    def missing(self) -> list[str]:
        """What it and its parts lack."""
        below = [f"{child.asset}: {text}" for child in self.children for text in child.missing]
        return [*self.gaps, *self.no_forecast, *below][:MOST_LISTED]

    @cached_property
    def complete(self) -> bool:
        """No forecast is left out of `reliability` for lack of data."""
        converted = zip(self.children, self.children_reliability, strict=True)
        return (
            all(gap.code != "no_model" for gap in self.gaps)
            and not self.no_forecast
            and not any(finding.gap and not finding.reliability for finding in self.findings)
            and all(child.complete and (mine or not child.reliability) for child, mine in converted)
        )

    @cached_property
    def warnings(self) -> list[str]:
        """Its own warnings, then its parts'."""
        own = [*self.timeline.warnings, *(text for finding in self.findings for text in finding.warnings)]
        if self.timeline.age_assumed and any(
            finding.method.rests_on_age and finding.reliability for finding in self.findings
        ):
            own.append(
                f"Its age counts from its first record, on {words.day(self.timeline.current.start)}. "
                "If it is older, set `installed_at`: the risk may be higher."
            )
        own += [*self.from_type[1], *self.vacancies]
        below = words.by_asset((child.asset, text) for child in self.children for text in child.warnings)
        return list(dict.fromkeys(own + below))[:MOST_LISTED]

    @cached_property
    def evidence(self) -> list[Evidence]:
        """Its own evidence, then its parts'."""
        own = [evidence for finding in self.findings for evidence in finding.evidence] + [*self.from_type[0]]
        return (own + [evidence for child in self.children for evidence in child.evidence])[:MOST_LISTED]

    def child_time(self, child: "Outlook") -> float | None:
        """The child's clock units in one of this asset's."""
        return self.timeline.clock.pace_of(child.timeline.clock)

    def _on_my_clock(self, child: "Outlook") -> Reliability | None:
        if child.failed:
            return already_failed
        reliability, factor = child.reliability, self.child_time(child)
        if reliability is None or factor is None:
            return None
        return lambda ahead: reliability(ahead * factor)


def forecast(plant: Plant, id: str) -> Outlook:
    """The asset's outlook, with its parts'."""
    return plant.memo(("outlook", id), lambda: _outlook(plant, id))


def read_ahead(plant: Plant, ids: Sequence[str]) -> None:
    """Fetch what the outlooks of these assets are about to read in a few queries, not a few for each."""
    lives = [timeline.current for timeline in plant.timelines(ids)]
    worn = [(life, name) for life in lives for name in plant.definition(life.asset).wear_signals]
    plant.paths(worn)
    plant.series_of([(life.asset, name, None) for life, name in worn])
    set_aside.of_assets(plant, ids)


def alone(plant: Plant, outlook: Outlook) -> Outlook:
    """The same asset by its own findings in another view of the plant."""
    found = methods.findings(plant, outlook.asset)
    return replace(outlook, findings=found, gaps=[finding.gap for finding in found if finding.gap])


def cautions(outlook: Outlook) -> list[str]:
    """The warnings that go with its whole forecast."""
    partial = outlook.reliability and not outlook.complete and not outlook.failed
    lead = ["The forecast leaves out what is listed under `missing`, so the true risk is higher."]
    return (lead if partial else []) + outlook.warnings


def _outlook(plant: Plant, id: str) -> Outlook:
    definition, ids = plant.definition(id), plant.children(id)
    timeline, *timelines = plant.timelines([id, *ids])
    if timeline.retired:
        return Outlook(id, timeline, [], [], 0, [], only_feeds=False)
    if definition.clock.meter:
        plant.require([plant.resolve(id, definition.clock.meter)[0]], named_by=id)
    in_service = [
        child for child, line in zip(ids, timelines, strict=True) if _in_service(plant, child, line)
    ]
    read_ahead(plant, [id, *in_service])
    children = [forecast(plant, child) for child in in_service]
    found = methods.findings(plant, id)
    gaps = [finding.gap for finding in found if finding.gap]

    modelled = any(finding.reliability or finding.gap or not finding.method.forecasts for finding in found)
    needs_an_age = any(finding.method.needs_age for finding in found)
    if modelled and needs_an_age and (gap := timeline.gap or methods.silent_meter(plant, id)):
        # A meter comes before all else that is lacking; a date of installation after the readings.
        gaps.insert(0 if timeline.clock.metered else len(gaps), gap)
    bare = not modelled and all(child.only_feeds for child in children)
    only_feeds = bare and (bool(children) or id in references.feeders(plant, id))
    if bare and not children and not only_feeds:
        gaps.append(NO_MODEL)
    needs = definition.needs or len(children)
    if needs > len(children):
        text = f"It needs {needs} working children and has {len(children)} in service: define the rest."
        gaps.append(Remark("definition", text))
        needs = len(children)
    from_type = inherited.evidence(plant, id), inherited.warnings(plant, id)
    vacancies = [] if definition.needs else _vacancies(timelines, children)
    outlook = Outlook(id, timeline, found, children, needs, gaps, only_feeds, from_type, vacancies)
    if unplaced := [child.asset for child in children if child.reliability and not outlook.child_time(child)]:
        text = f"The pace of {words.listing(unplaced)} against this clock is not known: send meter readings."
        gaps.append(Remark("pace", text))
    return outlook


def _vacancies(parts: Sequence[Timeline], in_service: Sequence[Outlook]) -> list[str]:
    """A part that its failure retires leaves its parent, which then seems to work without it."""
    newest = max((child.timeline.lives[0].start for child in in_service), default=0.0)
    return [
        f"{part.current.asset} has an open failure of {words.day(failure.time)}, which retired it, so the "
        "forecast goes on without it. Define its successor, or set `needs` if it cannot be done without."
        for part in parts
        for failure in part.failures[-1:]
        if failure.open and newest < failure.time.timestamp() == part.retired_at
    ]


def _in_service(plant: Plant, id: str, timeline: Timeline) -> bool:
    installed_at = plant.definition(id).installed_at
    return not timeline.retired and not (installed_at and installed_at > plant.as_of)
