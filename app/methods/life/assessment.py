"""What the life model says about one asset."""

from dataclasses import replace

import numpy as np

from app import words
from app.history.plant import Plant
from app.methods.life.describe import cautious, contradiction, counts_as
from app.methods.life.history import lives_under
from app.methods.life.learning import LifeModel, life_model
from app.methods.life.threshold import age_threshold, by_mode, for_unit
from app.methods.method import Finding
from app.models.forecast import Array, reliability_at
from app.models.life.lifetimes import Fit
from app.schemas.answers.thresholds import Threshold
from app.words import Remark

OVERHAUL_IGNORED = (
    "Its overhaul takes nothing off its age. Log it as a `replacement` if it made the unit as good as new, or"
    " set `after_failure` to `repair`."
)
TOO_FEW_TO_TRUST = 5
DRAWS = 200


def assess(plant: Plant, id: str) -> list[Finding]:
    """The forecast from its age. Beside a wear signal this stands for sudden failure alone."""
    definition = plant.definition(id)
    if plant.after_failure(id) != "replacement":
        return []
    model = life_model(plant, id, every_failure=not definition.wear_signals)
    if definition.life is None and not model.failures:
        return []
    timeline, fit = plant.timeline(id), model.fit
    summary = "Its age is not known."
    if not timeline.gap:
        summary = f"Its age is {words.duration(timeline.age, timeline.clock.unit)}."
    finding = Finding(
        kind="life",
        summary=summary,
        renewed=model.forecast.remaining(0.0) if model.forecast else None,
        gap=Remark("few_data", model.gap) if model.gap else timeline.gap,
        evidence=model.evidence,
        warnings=model.warnings,
    )
    if timeline.gap or fit is None or model.forecast is None:
        return [finding]
    overhauled = any(event.kind == "overhaul" for event in timeline.current.events)
    forecast, age = model.forecast, _age(plant, id, model)
    warnings = [OVERHAUL_IGNORED] * overhauled + counts_as(timeline.age, age, timeline.clock.unit)
    (doubts, excess), horizon = _against_the_log(plant, id, fit), plant.usual_horizon(id)
    finding = replace(finding, warnings=model.warnings + warnings + doubts)
    # No `ok` where a failure is likely at the hazard that the log shows, and only the model says otherwise.
    if (
        doubts
        and horizon
        and (lasts := reliability_at(forecast.remaining(age), horizon)) > 0.5 >= lasts**excess
    ):
        finding = replace(finding, gap=Remark("definition", doubts[0]))

    def hazard_draws(ahead: Array, renewed: bool) -> Array:
        draws = plant.memo(("draws", fit), lambda: forecast.draws(DRAWS))
        return draws.hazard_ahead(0.0 if renewed else age, ahead)

    finding = replace(finding, reliability=forecast.remaining(age), hazard_draws=hazard_draws)
    if fit.bound_only and model.modelled:
        lives = model.modelled.table.lives
        running = words.duration(float((lives.age - lives.entry).sum()), timeline.clock.unit)
        return [cautious(finding, plant.usual_horizon(id), running)]
    return [replace(finding, threshold=lambda: _threshold(plant, id, model, fit))]


def _age(plant: Plant, id: str, model: LifeModel) -> float:
    """Its age; under a what-if's attributes, that at which it would have used up as much of its life."""
    age, now, before = plant.timeline(id).age, plant.definition(id).attributes, plant.attributes_as_run(id)
    if now == before or not (model.modelled and (design := model.modelled.design)):
        return age
    return float(model.modelled.restated(age, design.row(now) - design.row(before)))


def _against_the_log(plant: Plant, id: str, fit: Fit) -> tuple[list[str], float]:
    """A stated scale hears no failure. Any warning of that, and the failures that came for each expected."""
    definition = plant.definition(id)
    section, beside_wear = definition.life, bool(definition.wear_signals)
    if not section or section.takes_defaults or section.covariates:
        return [], 1.0
    if not definition.type and not plant.timeline(id).failures:
        return [], 1.0

    def check() -> tuple[list[str], float]:
        lives, hazard = lives_under(plant, id, section, beside_wear=beside_wear), fit.distribution
        expected = float(np.sum(hazard.cumulative_hazard(lives.age) - hazard.cumulative_hazard(lives.entry)))
        return contradiction(lives.failure_count, expected), lives.failure_count / max(expected, 1e-300)

    return plant.memo(("against the log", plant.pool(id), fit, beside_wear), check)


def _threshold(plant: Plant, id: str, model: LifeModel, fit: Fit) -> Threshold | str:
    definition, timeline = plant.definition(id), plant.timeline(id)
    preventive, corrective = plant.costs(id).preventive, plant.costs(id).corrective
    if preventive is None or corrective is None:
        return "Set `costs.preventive` and `costs.corrective`."
    if not preventive:
        return "Set `costs.preventive` above 0: if planned work is free, the sooner the better."

    def for_type() -> tuple[Threshold, str]:
        parameters = {evidence.signal: evidence.parameters for evidence in model.evidence}
        row = age_threshold(fit, parameters, preventive, corrective, model.oldest)
        return row, by_mode(fit, row.threshold) if row.threshold else ""

    row, modes = plant.memo(("age", fit, preventive, corrective), for_type)
    if definition.wear_signals:
        alone = "This age and its costs count only the failures that no wear signal accounts for."
        row = row.model_copy(update={"warnings": [*row.warnings, alone]})
    row = for_unit(row, _age(plant, id, model), timeline.clock.unit, modes)
    if fit.learned and model.failures < TOO_FEW_TO_TRUST:
        doubt = f"That is a rough guess from {words.count(model.failures, 'failure')}."
        return row.model_copy(update={"reason": f"{row.reason} {doubt}"})
    return row
