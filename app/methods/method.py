"""All that shared code knows of a method, and of what it finds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from app.history.lives import Spell
from app.history.plant import Plant
from app.models.forecast import Array, Reliability, reliability_at
from app.schemas.answers.base import Evidence
from app.schemas.answers.thresholds import Threshold, ThresholdKind
from app.schemas.base import Output
from app.schemas.definitions.assets import Definition
from app.words import Remark


@dataclass(frozen=True, kw_only=True)
class Finding:
    """One model's view of an asset at `as_of`. Every text is a whole sentence in a planner's words."""

    kind: str
    """The name of its method."""
    signal: str | None = None
    summary: str
    """Where the asset stands, such as "Clearance is 3.1 mm, against a limit of 4.5 mm."."""
    reliability: Reliability | None = None
    """In the asset's clock unit, from `as_of`. None where the method does not forecast failure."""
    renewed: Reliability | None = None
    """The same for a new unit fitted at `as_of`."""
    expected_failures: Callable[[float], float] | None = None
    """Within a time ahead, for an asset that is repaired and so can fail more than once."""
    failed: bool = False
    """The asset has failed by this measure."""
    urgent: bool = False
    """It needs work now whatever the costs, as when out of specification."""
    urgent_in: float | None = None
    """When it is expected to, in the asset's clock unit."""
    departed_at: float | None = None
    """Since when it has behaved abnormally, which calls for its `action` with no forecast behind it."""
    no_forecast: str | None = None
    """Why the asset has none, where this finding judges it in place of one."""
    gap: Remark | None = None
    """What to supply, where no model can be formed or the data is too old."""
    action: str = "replace"
    """The work that it calls for: `replace`, `overhaul`, `adjust` or `inspect`."""
    threshold: Callable[[], Threshold | str] | None = None
    """Works out the optimal threshold, or says what that lacks. Not every answer needs it."""
    work_on: str | None = None
    """The asset that the work is on, if not this one."""
    as_new: float | None = None
    """Where a new unit stands by its threshold's measure, if not at 0."""
    track: Callable[[], tuple[Array, Array]] | None = None
    """For a threshold on readings: their times in this life, and the measure after each."""
    ended_lives: int | None = None
    """Where its forecast allows for what is unknown of its type: how many lives have shown their end."""
    overrun: Callable[[], float] | None = None
    """For a threshold that marks the work itself and is no age: how long ago it was reached."""
    room: float | None = None
    """The share of the way to its limit that is left, if it has one."""
    passed_at: Callable[[float | None], float | None] | None = None
    """When its readings passed a level, or else the limit."""
    set_aside: tuple[float, float] | None = None
    """The time and value of a reading for the worse that its model leaves out, and none has yet refuted."""
    survival: Callable[[Array, Array, bool, bool], Array] | None = None
    """For a level that can take damage: (times ahead, amounts of damage, by first passage, if renewed)."""
    hazard_draws: Callable[[Array, bool], Array] | None = None
    """(times ahead, if renewed) to the cumulative hazard, a row for each draw of its type's parameters."""
    detail: Output | None = None
    """The method's own part of `/health`."""
    evidence: Sequence[Evidence] = ()
    warnings: Sequence[str] = ()

    @property
    def method(self) -> "Method":
        """The method that found it."""
        return next(method for method in METHODS if method.name == self.kind)

    @property
    def unsettled(self) -> bool:
        """Each of its own readings still moves its type's model, so past dates need that of their day."""
        return self.ended_lives == 0

    @property
    def rests_on_log(self) -> bool:
        """Whether it would be wrong after a failure or a renewal that nobody logged."""
        method = self.method
        sees_them = method.monitoring is not None and method.monitoring.endings is not None
        return method.needs_age and not sees_them and (self.reliability is not None or not method.forecasts)

    def lasting(self, unread: float) -> float:
        """The chance of lasting through usage that the meter has not shown yet, if it is known to have.

        Wear may pass its limit unseen, but a failure that the log would hold has not happened.
        """
        if not (unread and self.reliability and self.rests_on_log):
            return 1.0
        return max(reliability_at(self.reliability, unread), 1e-300)


@dataclass(frozen=True)
class Effort:
    """What a method adds to a backtest's work, in units of about a millisecond."""

    each_moment: float = 0.0
    each_refit: float = 0.0
    refits: Sequence[float] = ()
    """The moments after which a costly fit is done again, in order."""


@dataclass(frozen=True, kw_only=True)
class Monitoring:
    """What a backtest must know of a method that forecasts from readings."""

    signals: Callable[[Plant, str], list[str]]
    """Those of an asset that it follows."""
    in_use: Callable[[Plant, str], bool]
    """Whether it forecasts for assets like this one."""
    effort: Callable[[Plant, str, list[Spell]], Effort]
    endings: Callable[[Plant, list[Spell]], list[Spell]] | None = None
    """The spells, each cut where its readings show a failure that was not logged."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way of judging an asset. Its name is also that of its `detail` in `/health`."""

    name: str
    assess: Callable[[Plant, str], list[Finding]]
    """No findings for an asset that it does not apply to."""
    threshold_kind: ThresholdKind | None = None
    lacks: str = ""
    """What an asset must have for that threshold."""
    forecasts: bool = True
    """It forecasts failure. One that does not can judge an asset without a `reliability`."""
    needs_age: bool = True
    rests_on_age: bool = False
    """Its forecast and its threshold go by age alone."""
    recurring: bool = False
    """Its threshold thins failures out, and catches no single one."""
    monitoring: Monitoring | None = None
    replaces: Collection[str] = ()
    """Later methods that would count the same failures, and so are not asked while it has a forecast."""
    prices: Collection[str] = ()
    """Other methods whose risk its threshold has weighed against costs."""
    without_it: str | None = "Always waiting for failure"
    """Its `run_to_failure` baseline in words; None if a ratio to that would mislead."""
    measures: bool = False
    """Its section of a definition names the assets that it takes readings from."""
    linked: Callable[[Definition], Collection[str] | None] = lambda definition: None
    """The parts of an asset so defined whose findings depend on each other."""


METHODS: list[Method] = []
"""Filled by the package itself, so that no method need import the others to reach them."""
