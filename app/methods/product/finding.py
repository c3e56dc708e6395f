"""How a line's product stands against its target, and which machine to replace."""

from app import words
from app.history.plant import Plant
from app.methods.method import Finding
from app.methods.product import checks, links
from app.methods.product.machines import Machines
from app.methods.product.reliability import line_of
from app.models.product.course import time_below
from app.schemas.answers.product import ProductHealth, ProductQuestion, WeakestLink
from app.schemas.definitions.product import ProductSection
from app.schemas.problems import Conflict
from app.words import Remark


def assess(plant: Plant, id: str) -> list[Finding]:
    """Applies to a line whose `product` has a `target`."""
    section = plant.definition(id).product
    if section is None or (target := section.target) is None:
        return []
    try:
        line, machines, _ = line_of(plant, id, section, ProductQuestion().seed)
        horizon = plant.horizon(id)
    except Conflict as error:
        summary = "Its product's reliability is not known."
        return [Finding(kind="product", summary=summary, gap=Remark("few_data", error.detail))]

    ends = {time: line.at(time) for time in (0.0, horizon)}
    now = ends[0.0].reliability
    below_in = time_below(line, ends, target) if min(now, ends[horizon].reliability) < target else None
    at = horizon if below_in is None else below_in
    compared, best = ends.get(at) or line.at(at), None
    if below_in is not None:
        best = links.best_replacement(
            links.machine_links(line, machines.ids, {at: compared}, {at: None}, at, compared), compared
        )
    weakest = links.weakest(section, machines.ids, compared)
    summary = (
        f"The product made now has a reliability of {words.percent(now)}, "
        f"{'below' if now < target else 'against'} its target of {words.number(100 * target, '%', digits=5)}."
    )
    if best and now < target:
        summary += f" A new {best.asset} would bring it to {words.percent(best.reliability)}."
    # Where several machines are worn out no single one gains anything, so start with the weakest.
    worst = min(zip(compared.machines, machines.ids, strict=True), default=(1.0, None))
    machine = best.asset if best else worst[1] if worst[0] < target else None
    if below_in and not machine and weakest:
        machine = _most_telling(section, machines, weakest)
    elif below_in is not None and not machine and weakest:
        summary += f" No one replacement helps; the weakest link is {weakest.kind} {weakest.name}."
    doubts = checks.doubts(plant, id, section, machines, ends[0.0])
    gaps = [*doubts, *(Remark("few_data", gap) for gap in machines.gaps)]
    return [
        Finding(
            kind="product",
            summary=summary,
            urgent=now < target,
            urgent_in=below_in,
            gap=gaps[0] if gaps else None,
            warnings=doubts[1:],
            action="replace" if machine else "adjust",
            work_on=machine,
            room=(now - target) / (1 - target) if target < 1 else None,
            detail=ProductHealth(
                reliability=now,
                target=target,
                time_to_target=below_in,
                weakest_link=weakest,
                best_replacement=best,
            ),
        )
    ]


def _most_telling(section: ProductSection, machines: Machines, link: WeakestLink) -> str | None:
    """A machine that is nearly new gains nothing now, yet its wear may be what will bring a link down."""
    if link.kind == "machine":
        return link.name
    steps = [
        step
        for step in section.parts[link.part or link.name].processes
        if link.part is None or step.name == link.name
    ]
    reach = {
        machines.sources[machines.index[name]][0]: abs(weight or 1.0)
        * machines.wears[machines.index[name]].limit
        for step in steps
        for name, weight in step.conversions.items()
    }
    return max(reach, key=reach.__getitem__, default=None)
