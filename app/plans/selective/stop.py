"""An assembly at a stop, read from the plant and checked against the request."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from app import words
from app.answers import structure
from app.answers.structure import Outlook
from app.history.plant import Plant
from app.models.forecast import Array
from app.models.selective.assembly import Assembly, Group, Part
from app.models.selective.damage import on_one_lattice
from app.plans import grounds
from app.plans.selective.prospects import Prospects, doubted, lacks
from app.schemas.answers.selective import Measure, SelectiveQuestion
from app.schemas.definitions import disassembly
from app.schemas.definitions.disassembly import MOST_PARTS, DisassemblySection
from app.schemas.problems import Conflict, Invalid


@dataclass(frozen=True)
class Stop:
    """The names behind an `Assembly`'s indices. Parts and connections are sorted by name."""

    outlook: Outlook
    section: DisassemblySection
    horizon: float
    ids: list[str]
    prospects: list[Prospects]
    costs: list[float | None]
    paths: dict[str, list[str]]
    connections: list[str]
    assembly: Assembly
    doubts: dict[str, str]
    """Why the forecast of a part, or the assembly's own, cannot be relied on."""

    @property
    def failed(self) -> Group:
        """The parts that must be replaced because they have failed."""
        return frozenset(index for index, part in enumerate(self.outlook.children) if part.failed)

    def group(self, ids: list[str]) -> Group:
        """The indices of these parts."""
        wanted = set(ids)
        return frozenset(index for index, id in enumerate(self.ids) if id in wanted)

    def names(self, group: Group) -> list[str]:
        """The ids of a group's parts, sorted."""
        return [self.ids[index] for index in sorted(group)]

    def cost(self, group: Group) -> float | None:
        """The cost of a stop, if that of each of its parts is stated."""
        return None if any(self.costs[index] is None for index in group) else self.assembly.cost(group)


def read_stop(plant: Plant, id: str, question: SelectiveQuestion) -> Stop:
    """Gather the parts' models, costs and paths. Refuses, naming the cause, where one is lacking."""
    section = plant.definition(id).disassembly or DisassemblySection()
    touching = section.named_parts()
    _check_assembly(plant, id, set(touching) - {id})
    outlook = structure.forecast(plant, id)
    _check_parts(outlook, question)
    doubts = {part.asset: why for part in outlook.children if (why := doubted(plant, part))}
    if why := grounds.doubt(plant, outlook):
        doubts[id] = why
    _check_forecasts(outlook, question, doubts)
    horizon, paths, connections = (
        plant.horizon(id, question.horizon),
        section.paths(),
        sorted(section.connections),
    )
    numbers = {name: number for number, name in enumerate(connections)}
    all_prospects, costs, parts = [], [], []
    for child in outlook.children:
        stated, prices = (
            section.parts.get(child.asset, disassembly.Part()),
            plant.definition(child.asset).costs,
        )
        if stated.signal and stated.signal not in plant.definition(child.asset).wear_signals:
            raise Conflict(
                f"`disassembly` sends the damage of '{child.asset}' to `{stated.signal}`, which is not one of"
                " its wear signals. Correct the name, or give that signal a `limit`.",
                missing=[f"{child.asset}/{stated.signal}"],
            )
        prospects = Prospects(child, outlook.child_time(child) or 1.0, stated.signal)
        names = touching.get(child.asset, []) if prospects.wears else []
        impacts = {numbers[name]: impact for name in names if (impact := section.impact(child.asset, name))}
        all_prospects.append(prospects)
        costs.append(prices.corrective if child.failed else prices.preventive)
        parts.append(
            Part(
                survival=_survival(prospects, horizon, question.measure),
                renewed=float(prospects.renewed(np.array([horizon]), question.measure)[0]),
                damages=dict(zip(impacts, on_one_lattice(list(impacts.values())), strict=True)),
                path=frozenset(numbers[name] for name in paths.get(child.asset, ())),
                cost=costs[-1] or 0.0,
                duration=stated.duration,
            )
        )
    assembly = Assembly(
        parts=parts,
        connection_costs=[section.connections[name].cost for name in connections],
        connection_durations=[section.connections[name].duration for name in connections],
        setup_cost=section.setup_cost,
        setup_duration=section.setup_duration,
        needs=outlook.needs,
        own=float(Prospects(outlook).own(np.array([horizon]), question.measure)[0, 0]),
    )
    ids = [child.asset for child in outlook.children]
    return Stop(outlook, section, horizon, ids, all_prospects, costs, paths, connections, assembly, doubts)


def _survival(prospects: Prospects, horizon: float, measure: Measure) -> Callable[[Array], Array]:
    return lambda damage: prospects.kept(np.array([horizon]), measure, damage)[0]


def _check_assembly(plant: Plant, id: str, named: set[str]) -> None:
    plant.require(named)
    children = plant.children(id)
    if strangers := sorted(named.difference(children)):
        raise Conflict(
            f"`disassembly` names {words.listing(strangers)}, whose `parent` is not '{id}'. Set it, or name"
            " the child that holds them.",
            missing=strangers,
        )
    if len(children) > MOST_PARTS:
        raise Conflict(
            f"A stop can be planned for at most {MOST_PARTS:,} parts. Group them into sub-assemblies."
        )


def _check_parts(outlook: Outlook, question: SelectiveQuestion) -> None:
    if not outlook.children:
        raise Conflict(
            f"'{outlook.asset}' has no parts in service to choose from. Define its parts with `parent` set to"
            " it, or see `/thresholds` for when to replace it whole."
        )
    parts = {child.asset: child for child in outlook.children}
    for field in ("replace", "pin", "exclude", "assume_sound"):
        for index, id in enumerate(getattr(question, field) or ()):
            if id not in parts and (field, id) != ("assume_sound", outlook.asset):
                known = words.listing(list(parts))
                detail = f"'{id}' is not a part in service of '{outlook.asset}'. Its parts are {known}."
                raise Invalid(detail, pointer=f"/{field}/{index}")
            if field == "exclude" and parts[id].failed:
                detail = f"'{id}' has failed, so it must be replaced: do not `exclude` it, or log its repair."
                raise Invalid(detail, pointer=f"/{field}/{index}")


def _check_forecasts(outlook: Outlook, question: SelectiveQuestion, doubts: dict[str, str]) -> None:
    going = {*question.pin, *(question.replace or ())}
    unknown = {id: why for id, why in doubts.items() if id not in going}
    unknown |= {part.asset: why for part in outlook.children if (why := lacks(outlook, part))}
    # A stray failure or two on an assembly's own log must not end its plans: their reason names that gap.
    if gaps := [gap for gap in grounds.own_gaps(outlook) if gap.code != "few_data"]:
        unknown[outlook.asset] = gaps[0]
    if unknown := {id: unknown[id] for id in sorted(unknown.keys() - question.assume_sound)}:
        first = next(iter(unknown))
        raise Conflict(
            f"There is no forecast for {words.listing(list(unknown))}, so any plan would be a guess."
            f" {first}: {unknown[first]} To plan all the same, list it in `assume_sound`: what has no"
            " model is then taken never to fail.",
            missing=list(unknown),
        )
