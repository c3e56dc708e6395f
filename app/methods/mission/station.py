"""One machine's mission model, where it came from, and what it lacks."""

from dataclasses import dataclass, field

from app.methods.repairs import FailureProcess
from app.models.mission.machine import Machine
from app.schemas.answers.base import Evidence, Parameter


@dataclass
class Station:
    """A machine's model, where it came from, and what it lacks."""

    id: str
    machine: Machine | None = None
    """None while anything is `missing`."""
    failures: FailureProcess | None = None
    evidence: list[Evidence] = field(default_factory=list)
    """Apart from that of `failures`."""
    warnings: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    """What mission reliability needs."""
    missing_for_plan: list[str] = field(default_factory=list)
    """What only the costs of overhauling need."""

    rejecting: tuple[float, str] | None = None
    """The pass rate of its latest inspections and a warning, if that is far below its model's."""

    def cite(self, model: str, parameters: list[Parameter], note: str | None = None, **counts: int) -> None:
        """Add one part of the model to the evidence."""
        found = Evidence(
            asset=self.id, kind="mission", model=model, parameters=parameters, note=note, **counts
        )
        self.evidence.append(found)
