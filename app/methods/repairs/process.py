"""An asset's failure process: what its definition states, with the rest learned from its type's events."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from app.history.plant import Plant
from app.methods.life import attributes_of, beyond_the_data, covariates_for, design_for
from app.methods.repairs import records
from app.methods.repairs.describe import OVERHAUL_FACTORS, assumed_overhauls, cautions, parameters_of
from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Reliability
from app.models.life.lifetimes import Attributes
from app.models.repairs.covariates import choose_for_repairs
from app.models.repairs.fitting import Fit, choose_repairs
from app.models.repairs.histories import History, Model
from app.models.repairs.process import PowerLaw, Process, predictive
from app.models.repairs.uncertainty import Draws, posterior
from app.schemas.answers.base import Evidence, Parameter
from app.schemas.definitions.assets import Definition
from app.schemas.definitions.life import LifeSection
from app.schemas.definitions.repairs import RepairsSection

MISSION_AGE_FACTOR = 0.3
"""For a machine with a `mission`, until it is stated or learned. Less would flatter the machine after an
overhaul, and what a plan saves. Much more would put overhauls off, since they would seem not to pay."""


@dataclass(frozen=True)
class FailureProcess:
    """A process, and where it came from."""

    process: Process
    parameters: list[Parameter]
    fit: Fit | None = None
    assets: int = 0
    lives: int = 0
    warnings: list[str] = field(default_factory=list)
    candidates: Sequence[Fit] = ()
    posterior: Callable[[], Draws] | None = None

    @property
    def draws(self) -> Draws | None:
        """The posterior of what was learned."""
        return self.posterior() if self.posterior else None

    @property
    def oldest(self) -> float:
        """The longest run without an overhaul that the data speak of, for a unit like this."""
        if self.fit is None or not isinstance(self.process.hazard, PowerLaw):
            return np.inf
        segments, design = self.fit.likelihood.segments, self.fit.likelihood.design
        runs = (segments.end - segments.start[segments.first_of_cycle]) * segments.watched
        if design:
            factors = np.exp(self.fit.likelihood.log_factors(self.fit.point, design.matrix))[segments.unit]
            runs = runs * self.process.hazard.scale / (self.fit.scale * factors)
        return float(runs.max())

    def reliability(self, history: History) -> Reliability:
        """The chance of no further failure, with the uncertainty of what was learned."""
        if draws := self.draws:
            return predictive(draws, self.process.model, history)
        return self.process.reliability(self.process.state(history))

    def of(self, definition: Definition) -> "FailureProcess":
        """For a unit with these attributes."""
        fit, shared = self.fit, self.posterior
        if not (fit and shared and (design := fit.likelihood.design)):
            return self
        row = design.row(attributes := attributes_of(definition, design))
        return replace(
            self,
            process=replace(self.process, hazard=PowerLaw(fit.values["shape"], fit.scale_at(row))),
            posterior=lambda: shared().under(fit, row),
            warnings=self.warnings + beyond_the_data(design, attributes),
        )

    def restated(self, history: History, before: Attributes, now: Attributes) -> History:
        """A history run under other attributes, as the one that has aged a unit as much under these."""
        if now == before or not (self.fit and (design := self.fit.likelihood.design)):
            return history
        return history.stretched(self.fit.scale_at(design.row(now)) / self.fit.scale_at(design.row(before)))

    def parameter(self, name: str) -> Parameter | None:
        """One that was stated or learned."""
        return next(
            (known for known in self.parameters if known.name == name and known.source != "default"), None
        )

    @property
    def assumptions(self) -> list[str]:
        """The warning, if what an overhaul does is not wholly known."""
        if all(map(self.parameter, OVERHAUL_FACTORS)):
            return []
        return [assumed_overhauls(self.process.age_factor, self.process.hazard_factor)]

    def evidence(self, id: str) -> Evidence:
        """What it rests on."""
        return Evidence(
            asset=id,
            kind="repairs",
            model=self.process.model,
            parameters=self.parameters,
            assets=self.assets,
            lives=self.lives,
            failures=self.fit.likelihood.count if self.fit else 0,
        )


def failure_process(
    plant: Plant, id: str, *, minimal: bool = False, learn_scale: bool = False, as_new: bool = False
) -> FailureProcess:
    """The asset's process, under minimal repair if asked. Raises NotEnoughData saying what to send.

    With `learn_scale`, a `life` that states its scale is set aside. With `as_new`, overhaul factors that
    are not stated are not learned either.
    """
    definition = plant.definition(id)
    model = (definition.repairs or RepairsSection()).model
    if minimal or (model == "auto" and definition.mission):
        model = "minimal"
    stated, life = _stated_effects(definition, model), definition.life or LifeSection()
    if as_new:
        stated = {"age_factor": 0.0, "hazard_factor": 1.0} | stated
    if learn_scale and (not life.takes_defaults or life.model == "lognormal" or life.location):
        life = LifeSection()
    found = _process(plant, id, model, life, stated)
    if (
        learn_scale
        or found.parameter("age_factor")
        or not (definition.mission and definition.mission.capacity)
    ):
        return found
    found = _process(plant, id, model, life, stated | {"age_factor": MISSION_AGE_FACTOR})
    default = Parameter(name="age_factor", value=MISSION_AGE_FACTOR, source="default")
    return replace(
        found, parameters=[default if row.name == default.name else row for row in found.parameters]
    )


def _process(
    plant: Plant, id: str, model: Model | Literal["auto"], life: LifeSection, effects: dict[str, float]
) -> FailureProcess:
    if life.model in ("lognormal", "weibull_mixture") or life.location != 0:
        return _other_than_a_power_law(life, model, effects)
    definition = plant.definition(id)
    stated = effects | life.model_dump(include={"shape", "scale"}, exclude_none=True)
    if life.model == "exponential":
        stated |= {"shape": 1.0} | ({"scale": 1 / life.rate} if life.rate else {})

    covariates, lacking = covariates_for(definition, life, lambda: _default_covariates(plant, id, stated))

    def learn() -> FailureProcess | str:
        try:
            return _learn(plant, id, model, stated, covariates)
        except ModelError as error:
            return str(error)

    complete = (
        {"shape", "scale", *OVERHAUL_FACTORS} <= stated.keys() and model == "minimal" and not covariates
    )
    key = ("failure process", model, tuple(stated.items()), *covariates)
    found = _as_stated(model, stated) if complete else records.once_for_type(plant, id, key, learn)
    if isinstance(found, str):
        raise NotEnoughData(found)
    own = found.of(definition)
    return replace(own, warnings=own.warnings + lacking)


def _units(plant: Plant, id: str) -> tuple[list[Attributes], Any]:
    """The peers' attributes, and whose each of the type's lives is."""
    places = {peer: place for place, peer in enumerate(plant.peers(id))}
    unit = np.array([places[life.asset] for life in records.lives_of_type(plant, id)], dtype=int)
    return [plant.attributes_as_run(peer) for peer in places], unit


def _default_covariates(plant: Plant, id: str, stated: dict[str, float]) -> list[str]:
    def choose() -> list[str]:
        units, unit = _units(plant, id)
        if all(attributes == units[0] for attributes in units):
            return []
        return choose_for_repairs(list(records.lives_of_type(plant, id).values()), stated, units, unit)

    return records.once_for_type(plant, id, ("repair covariates", tuple(stated.items())), choose)


def _stated_effects(definition: Definition, model: str) -> dict[str, float]:
    stated: dict[str, float] = {}
    for section in filter(None, (definition.repairs, definition.mission)):
        stated |= section.model_dump(include={"age_removed", *OVERHAUL_FACTORS}, exclude_none=True)
    if model == "minimal":
        stated.pop("age_removed", None)
    return stated


def _learn(
    plant: Plant, id: str, model: Model | Literal["auto"], stated: dict[str, float], covariates: list[str]
) -> FailureProcess:
    lives, design, warnings = records.lives_of_type(plant, id), None, list[str]()
    if covariates and (failed := np.array([bool(past.failures) for past in lives.values()])).any():
        rows, design, warnings = design_for(covariates, *_units(plant, id), failed)
        lives = {life: past for (life, past), kept in zip(lives.items(), rows, strict=True) if kept}
    histories = list(lives.values())
    usable = {"shape", "scale"} <= stated.keys() and (model in ("auto", "minimal") or "age_removed" in stated)
    try:
        fit, candidates = choose_repairs(histories, model, stated, design)
    except NotEnoughData as error:
        if usable:
            return _as_stated(model, stated)
        raise NotEnoughData(f"{error} (State it under `life`; a shape of 1 is a constant rate.)") from error
    if not fit.learned:
        return _as_stated(model, stated)
    values, parameters = fit.values, parameters_of(fit, stated)
    hazard = PowerLaw(values["shape"], fit.scale)
    effects = values["age_removed"], values["age_factor"], values["hazard_factor"]
    return FailureProcess(
        Process(hazard, fit.likelihood.model, *effects),
        parameters,
        fit,
        assets=len({life.asset for life in lives}),
        lives=len(lives),
        warnings=cautions(fit, parameters, histories) + warnings,
        candidates=candidates,
        posterior=cache(lambda: posterior(fit)),
    )


def _as_stated(model: Model | Literal["auto"], stated: dict[str, float]) -> FailureProcess:
    effects = {name: value for name, value in stated.items() if name not in ("shape", "scale")}
    process = Process(
        PowerLaw(stated["shape"], stated["scale"]), "minimal" if model == "auto" else model, **effects
    )
    return FailureProcess(process, _stated_parameters(stated))


def _other_than_a_power_law(life: LifeSection, model: str, stated: dict[str, float]) -> FailureProcess:
    distribution = life.distribution()
    if distribution is None or model not in ("auto", "minimal"):
        raise NotEnoughData(
            "For an asset that is repaired, only a Weibull `life` without `location`, or an exponential one, "
            "can be learned or used with a Kijima model. Choose one of those, or state every parameter."
        )
    parameters = life.model_dump(include={"shape", "scale", "location", "mu", "sigma"}, exclude_defaults=True)
    for number, part in enumerate(life.components or (), start=1):
        parameters |= {f"{name}_{number}": value for name, value in part if value is not None}
    process = Process(distribution.cumulative_hazard, "minimal", **stated)
    return FailureProcess(process, _stated_parameters(parameters | stated))


def _stated_parameters(stated: dict[str, float]) -> list[Parameter]:
    return [Parameter(name=name, value=value, source="stated") for name, value in stated.items()]
