"""One asset's chances over a mission, kept or replaced, whatever its models and its own parts."""

from dataclasses import dataclass

import numpy as np

from app.answers import structure
from app.answers.structure import Outlook
from app.history.plant import Plant
from app.methods.method import Finding
from app.models.forecast import Array, at_least
from app.plans import grounds
from app.schemas.answers.selective import Measure

UNDAMAGED = np.zeros(1)


@dataclass(frozen=True)
class Prospects:
    """Results have a row for each time ahead and, where damage is given, a column for each amount."""

    outlook: Outlook
    pace: float = 1.0
    """Its clock units in one of the assembly's."""
    signal: str | None = None
    """The wear signal that takes damage; None for each of them."""

    @property
    def wears(self) -> bool:
        """Whether it has a wear model that damage can add to."""
        return any(self._takes_damage(finding) for finding in self.outlook.findings if finding.reliability)

    def kept(self, ahead: Array, measure: Measure, damage: Array = UNDAMAGED) -> Array:
        """Its reliability if it stays in. Damage reaches its own wear signals, not its parts'."""
        if self.outlook.failed:
            return np.zeros((len(ahead), len(damage)))
        return self.own(ahead, measure, damage) * self._parts(ahead, measure, new=False)[:, None]

    def renewed(self, ahead: Array, measure: Measure) -> Array:
        """Its reliability if it is replaced, and its parts with it."""
        return self.own(ahead, measure, new=True)[:, 0] * self._parts(ahead, measure, new=True)

    def own(self, ahead: Array, measure: Measure, damage: Array = UNDAMAGED, *, new: bool = False) -> Array:
        """By its own models alone, with the usage since its meter was last read."""
        unread = 0.0 if new else self.outlook.timeline.clock.unread
        ahead, chances = ahead * self.pace + unread, np.ones((len(ahead), len(damage)))
        for finding in self.outlook.findings:
            if (reliability := finding.renewed if new else finding.reliability) is None:
                continue
            jumps = damage if self._takes_damage(finding) else UNDAMAGED
            if (survival := finding.survival) and (measure == "level_at_end" or jumps.any()):
                chances *= survival(ahead, jumps, measure == "first_passage", new)
            else:
                chances *= reliability(ahead)[:, None]
            chances /= finding.lasting(unread)
        return np.clip(chances, 0, 1)

    def _takes_damage(self, finding: Finding) -> bool:
        return finding.survival is not None and self.signal in (None, finding.signal)

    def _parts(self, ahead: Array, measure: Measure, *, new: bool) -> Array:
        rows = []
        for child in self.outlook.children:
            part = Prospects(child, self.pace * (self.outlook.child_time(child) or 1.0))
            rows.append(part.renewed(ahead, measure) if new else part.kept(ahead, measure)[:, 0])
        return at_least(self.outlook.needs, np.reshape(rows, (len(rows), len(ahead))))


def lacks(parent: Outlook, part: Outlook) -> str | None:
    """Why a part cannot be planned for, if it cannot: no forecast as it is, or none once replaced."""
    if part.only_feeds:
        return None
    if any(gap.code == "no_model" for gap in part.gaps):
        return structure.NO_MODEL
    if parent.child_time(part) is None:
        return "Its pace against the assembly's clock is not known: send meter readings."
    for finding in part.findings:
        usable = finding.renewed if part.failed else finding.reliability and finding.renewed
        if not usable and (finding.gap or finding.reliability):
            return (
                finding.gap
                or f"Its {finding.kind} model cannot forecast a new unit: state a `life` or wear model."
            )
    return next((f"{child.asset}: {why}" for child in part.children if (why := lacks(part, child))), None)


def doubted(plant: Plant, part: Outlook) -> str | None:
    """Why the forecast of a part that stays in cannot be relied on, if it cannot."""
    if part.failed:
        return None
    below = (f"{child.asset}: {why}" for child in part.children if (why := doubted(plant, child)))
    return grounds.doubt(plant, part) or next(below, None)
