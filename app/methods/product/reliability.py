"""Put together the answer to "how reliable will the product be?"."""

from datetime import datetime

from app import words
from app.history.plant import Plant
from app.methods.product import checks, links
from app.methods.product.machines import Machines, machines_of
from app.methods.product.parts import Parts, parts_of
from app.models.product.course import time_below, trace
from app.models.product.line import Line, Snapshot
from app.models.product.sampling import BATCHES, standard_error
from app.schemas.answers.product import ProductPoint, ProductQuestion, ProductReliability, Sampling
from app.schemas.definitions.product import ProductSection
from app.schemas.problems import Conflict

# Samples in a batch: fewer on a large line, to bound time and memory. The answer reports the error.
_MOST_SAMPLES, _FEWEST_SAMPLES, _DRAWS = 2048, 256, 2_000_000
_NOTHING_LEFT = 0.001
_LARGE_UPDATE = 0.05


def answer(plant: Plant, asset_id: str, question: ProductQuestion) -> ProductReliability:
    """The product's reliability up to the horizon, its weakest link and the best replacement."""
    section = plant.definition(asset_id).product
    if section is None:
        raise Conflict(
            f"Give '{asset_id}' a `product` section with its parts and processes.", missing=["product"]
        )
    line, machines, parts = line_of(plant, asset_id, section, question.seed)
    horizon, clock = plant.horizon(asset_id, question.horizon), plant.timeline(asset_id).clock
    traced = trace(line, horizon)
    dates = {time: clock.date_after(time) for time in traced}
    target = question.target or section.target
    time_to_target = time_below(line, traced, target) if target else None
    comparison_time = _time_to_compare(line, traced)
    compared = traced.get(comparison_time) or line.at(comparison_time)
    machine_links = links.machine_links(line, machines.ids, traced, dates, comparison_time, compared)
    curve = [_totals(line, time, dates[time], snapshot) for time, snapshot in traced.items()]
    result = ProductReliability(
        **plant.header(asset_id),
        **curve[-1].model_dump(exclude={"time", "at"}),
        summary="",
        horizon=horizon,
        sampling=_sampling(line, horizon, traced[horizon]),
        target=target,
        time_to_target=time_to_target,
        below_target_at=clock.date_after(time_to_target),
        comparison_time=comparison_time,
        weakest_link=links.weakest(section, machines.ids, compared),
        best_replacement=links.best_replacement(machine_links, compared),
        machines=machine_links,
        processes=links.process_links(line, section, traced, dates),
        parts=links.part_links(line, section, traced, dates),
        curve=curve,
        evidence=[*parts.evidence, *machines.evidence],
    )
    result.summary = _summary(result)
    result.warnings = [
        *checks.doubts(plant, asset_id, section, machines, traced[0.0]),
        *_cautions(result),
        *dict.fromkeys(parts.warnings),
        *words.by_asset(machines.warnings),
    ]
    return result


def line_of(plant: Plant, id: str, section: ProductSection, seed: int) -> tuple[Line, Machines, Parts]:
    """The chain from machines to product; a 409 says what it lacks."""
    plant.require(_named_assets(plant, id, section))
    machines = machines_of(plant, id, section)
    parts = parts_of(plant, id, section, machines)
    inputs = len(machines.wears) + sum(len(chain.steps) + 1 for chain in parts.chains)
    size = min(max(_DRAWS // (inputs * BATCHES), _FEWEST_SAMPLES), _MOST_SAMPLES)
    return Line(machines.wears, machines.sudden, parts.chains, size, seed), machines, parts


def _named_assets(plant: Plant, line: str, section: ProductSection) -> set[str]:
    named = {name.partition("/")[0] for name in section.machines}
    for part in section.parts.values():
        signals = [part.quality.signal, *(signal for process in part.processes for signal in process.signals)]
        named |= {plant.resolve(line, signal)[0] for signal in signals if signal}
        named.add(part.quality.inspection_asset or line)
    return named


def _time_to_compare(line: Line, traced: dict[float, Snapshot]) -> float:
    """The horizon; or, since at 0 every choice ties, when half of today's reliability is gone."""
    horizon, today = max(traced), traced[0.0].reliability
    if traced[horizon].reliability >= _NOTHING_LEFT or today < 2 * _NOTHING_LEFT:
        return horizon
    return time_below(line, traced, today / 2) or horizon


def _totals(line: Line, time: float, at: datetime | None, snapshot: Snapshot) -> ProductPoint:
    return ProductPoint(
        time=time,
        at=at,
        reliability=snapshot.reliability,
        reliability_joint=snapshot.joint.mean(),
        reliability_as_published=line.as_published(snapshot)[0],
        reliability_uncoupled=line.uncoupled_at(time).reliability,
    )


def _sampling(line: Line, horizon: float, last: Snapshot) -> Sampling:
    return Sampling(
        seed=line.seed,
        samples=line.samples,
        standard_error=standard_error(last.by_batch, line.samples),
        standard_error_joint=standard_error(last.joint, line.samples),
        standard_error_as_published=standard_error(line.as_published(last)[1], line.samples),
        standard_error_uncoupled=standard_error(line.uncoupled_at(horizon).by_batch, line.samples),
    )


def _summary(result: ProductReliability) -> str:
    sentences = [
        f"The product made in {words.duration(result.horizon, result.unit)} has a reliability of "
        f"{words.percent(result.reliability)}."
    ]
    if result.target and result.time_to_target is not None:
        target = f"the target of {words.number(100 * result.target, '%', digits=5)}"
        later = f"It falls below {target} in {words.duration(result.time_to_target, result.unit)}."
        sentences.append(later if result.time_to_target else f"It is below {target} already.")
    if link := result.weakest_link:
        of_part = f" of {link.part}" if link.part else ""
        sentences.append(f"The weakest link is {link.kind} {link.name}{of_part}.")
    if best := result.best_replacement:
        points = words.number(100 * best.gain, digits=2)
        sentences.append(f"Replacing {best.asset} now gains most: {points} percentage points.")
    return " ".join(sentences)


def _cautions(result: ProductReliability) -> list[str]:
    cautions = [
        f"{part.part}: recent inspections move its pass rate at the horizon from "
        f"{words.percent(part.predicted_pass_rate)} to {words.percent(part.reliability)}. They describe "
        "today's wear, so check the coefficients, and trust the lower figure far ahead."
        for part in result.parts
        if abs(part.reliability - part.predicted_pass_rate) > _LARGE_UPDATE
    ]
    if result.comparison_time < result.horizon:
        cautions.append(
            "No reliability is left at the horizon, so links and replacements are compared in "
            f"{words.duration(result.comparison_time, result.unit)}, when half of it is gone."
        )
    return cautions
