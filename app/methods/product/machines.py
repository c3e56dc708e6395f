"""The product's machines as they stand: their wear, and their other ways of failing."""

from dataclasses import dataclass, field

from app import words
from app.history.plant import Plant
from app.methods import instruments, wear
from app.methods.asking import findings
from app.methods.method import Finding
from app.models.errors import ModelError
from app.models.forecast import Reliability, already_failed, in_series
from app.models.product.line import Sudden, Wear
from app.schemas.answers.base import Evidence
from app.schemas.definitions.product import ProductSection
from app.schemas.problems import Conflict


@dataclass
class Machines:
    """The machines by id, and the wear signals that the section names."""

    ids: list[str]
    sources: list[tuple[str, str]]
    """Each wear signal as (asset, signal)."""
    index: dict[str, int]
    """The place in `sources` of each name that the section uses."""
    wears: list[Wear] = field(default_factory=list)
    sudden: list[Sudden] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    warnings: list[tuple[str, str]] = field(default_factory=list)
    """Each as (asset, text)."""
    gaps: list[str] = field(default_factory=list)
    """Why some machine's forecast cannot be relied on."""


def machines_of(plant: Plant, line: str, section: ProductSection) -> Machines:
    """Each machine's outlook on the line's clock; a 409 that lists those that have none."""
    named = {name: _wear_signal(plant, name) for name in section.machines}
    sources = sorted(set(named.values()))
    ids = sorted({asset for asset, _ in sources})
    machines = Machines(ids, sources, {name: sources.index(source) for name, source in named.items()})
    plant.timelines([line, *ids])
    lacking = {}
    for asset, signal in sources:
        try:
            state = wear.state(plant, asset, signal)
        except ModelError as error:
            lacking[f"{asset}/{signal}"] = f"{asset}: {words.sentence(str(error))}"
            continue
        pace = _pace(plant, line, asset)
        machines.wears.append(
            Wear(ids.index(asset), state.margin, pace, state.now, state.new, state.now.without_shocks())
        )
        machines.evidence += state.evidence
        machines.warnings += [(asset, text) for text in state.warnings]
    if lacking:
        raise Conflict(
            " ".join(["The machines' wear is not known.", *lacking.values()]), missing=list(lacking)
        )
    for asset in ids:
        _add_other_failures(plant, line, asset, machines)
    return machines


def _wear_signal(plant: Plant, name: str) -> tuple[str, str]:
    asset, _, signal = name.partition("/")
    signals = sorted(plant.definition(asset).wear_signals)
    if signal in signals or (not signal and len(signals) == 1):
        return asset, signal or signals[0]
    if not signal and signals:
        raise Conflict(
            f"'{asset}' has several wear signals ({words.listing(signals)}). "
            f"Say in `product` which one counts, as in '{asset}/{signals[0]}'.",
            missing=[f"{asset}/{signal}" for signal in signals],
        )
    wanted = f"its signal '{signal}'" if signal else "one of its signals"
    raise Conflict(f"The wear of '{asset}' is not defined: give {wanted} a `limit`.", missing=[name])


def _pace(plant: Plant, line: str, asset: str) -> float:
    pace = plant.timeline(line).clock.pace_of(plant.timeline(asset).clock)
    if pace is None:
        raise Conflict(
            f"The pace of '{asset}' against '{line}' is not known. Send two readings of each meter.",
            missing=[asset],
        )
    return pace


def _add_other_failures(plant: Plant, line: str, asset: str, machines: Machines) -> None:
    timeline, pace = plant.timeline(asset), _pace(plant, line, asset)
    if timeline.retired:
        raise Conflict(
            f"'{asset}' is retired. Name the machine that took its place in `product`.", missing=[asset]
        )
    found = findings(plant, asset, forecasts_only=True)
    others = [finding for finding in found if (asset, finding.signal) not in machines.sources]
    down = timeline.failed_since is not None
    machines.sudden.append(
        Sudden(
            now=already_failed if down else _together([one.reliability for one in others], pace),
            new=_together([one.renewed or one.reliability for one in others], pace),
        )
    )
    machines.evidence += [evidence for finding in others for evidence in finding.evidence]
    notes = ["It has failed and is not yet restored."] if down else []
    notes += [timeline.gap] if timeline.gap else []
    gaps = [*filter(None, [instruments.silent_meter(plant, asset)]), *_gaps(found)]
    machines.gaps += [f"{asset}: {gap}" for gap in gaps]
    notes += [*gaps, *(text for finding in others for text in finding.warnings)]
    machines.warnings += [(asset, text) for text in notes]


def _together(models: list[Reliability | None], pace: float) -> Reliability:
    combined = in_series([model for model in models if model])
    return lambda ahead: combined(ahead * pace)


def _gaps(findings: list[Finding]) -> list[str]:
    return [
        finding.gap if finding.reliability else f"One way of failing is left out. {finding.gap}"
        for finding in findings
        if finding.gap
    ]
