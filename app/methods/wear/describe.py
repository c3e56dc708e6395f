"""A wear model as evidence: its parameters, its shape, and what its data leave open."""

import numpy as np

from app import words
from app.methods.wear.learning import Learned
from app.methods.wear.units import Followed
from app.models.forecast import Array
from app.models.wear.constants import FEW_STEPS
from app.models.wear.covariates import Effects
from app.models.wear.population import Population
from app.models.wear.shapes import DELAYED, STRAIGHT, Frame
from app.models.wear.tracking import Unit
from app.schemas.answers.base import Evidence, Parameter
from app.schemas.answers.wear import PathName
from app.schemas.definitions.assets import Signal

_SCORE = 1.96


def evidence(id: str, name: str, signal: Signal, learned: Learned, followed: Followed) -> Evidence:
    """The model behind one asset's signal."""
    population, unit = learned.population, followed.unit
    rows = parameters(population, signal, followed.sign) + coefficients(learned.effects)
    if len(unit.trace) and population["rate_spread"].any():
        lower, value, upper = unit.effect.tolist()
        rows.append(Parameter(name="pace", value=value, source="learned", lower=lower, upper=upper))
    return Evidence(
        asset=id,
        kind="wear",
        signal=name,
        model=population.model,
        parameters=rows,
        assets=learned.assets,
        lives=population.lives,
        note=note(population, unit.weights),
    )


def parameters(population: Population, signal: Signal, sign: float) -> list[Parameter]:
    """Each of the type's parameters, in the signal's own direction, with a 95% interval where learned."""
    stated = signal.wear.stated if signal.wear else {}
    rows = [Parameter(name=name, value=value, source="stated") for name, value in stated.items()]
    rows += [Parameter(name=name, value=None, source="learned") for name in population.confounded]
    for name in population.names:
        if name in stated or name in population.confounded:
            continue
        draws = population[name][:, 0] * (sign if name == "drift" else 1)
        default = Parameter(name=name, value=float(draws[0]), source="default")
        rows.append(_learned(name, draws) if name in population.learned else default)
    if signal.initial is not None:
        rows.append(Parameter(name="initial", value=signal.initial, source="stated"))
    elif population.initial:
        value, reach = sign * population.initial[0], _SCORE * population.initial[1]
        rows.append(
            Parameter(name="initial", value=value, source="learned", lower=value - reach, upper=value + reach)
        )
    return rows


def coefficients(effects: Effects) -> list[Parameter]:
    """The change of the log wear rate for one unit of each attribute, or for each value of a text."""
    rows = []
    for column, value, variance in zip(
        effects.columns, effects.coefficients, np.diag(effects.covariance), strict=True
    ):
        value, error = value / column.scale, np.sqrt(variance) / column.scale
        name = f"attributes.{column.name}" + ("" if column.text is None else f"={column.text}")
        lower, upper = value - _SCORE * error, value + _SCORE * error
        rows.append(
            Parameter(
                name=name, value=value, source="learned", lower=lower, upper=upper, standard_error=error
            )
        )
    return rows


def _learned(name: str, draws: Array) -> Parameter:
    """The interval is normal on the log scale, unless the sign is in doubt."""
    if np.all(draws > 0) or np.all(draws < 0):
        logs = np.log(np.abs(draws))
        ends = np.sign(draws[0]) * np.exp(logs.mean() + _SCORE * logs.std() * np.array([-1, 0, 1]))
    else:
        ends = draws.mean() + _SCORE * draws.std() * np.array([-1, 0, 1])
    lower, value, upper = sorted(ends.tolist())
    return Parameter(
        name=name, value=value, source="learned", lower=lower, upper=upper, standard_error=draws.std()
    )


def path_of(population: Population) -> PathName:
    """`straight`, `accelerating`, `saturating`, or `stages` where the rate both falls and rises."""
    if population.shape in (STRAIGHT.name, DELAYED.name):
        return "straight"
    first, middle, last = population.rates_along()
    if max(first, middle, last) == middle or min(first, middle, last) == middle:
        turns = min(abs(np.log(first / middle)), abs(np.log(last / middle))) > np.log(1.25)
        if turns:
            return "stages"
    return "accelerating" if last > first else "saturating"


def note(population: Population, weights: dict[str, float]) -> str | None:
    """The shape of the path, why it was chosen, and what the forecast is made of."""
    if not population.learned:
        return None
    texts = []
    if population.shape == STRAIGHT.name:
        texts.append("The path is straight.")
    elif population.shape == DELAYED.name:
        texts.append("Units stay flat until an onset of their own (`delayed`). The rate is that after it.")
    else:
        path = path_of(population)
        first, _, last = population.rates_along()
        texts.append(
            f"The path {'goes in stages' if path == 'stages' else f'is {path}'} (`{population.shape}`): "
            f"late in the range seen it wears {words.number(last / first, digits=2)} times as fast as early."
        )
    if len(population.tried) > 1:
        scores = [
            f"{name} {error:.1%}" for name, error in zip(population.tried, population.errors, strict=True)
        ]
        texts.append(f"Out-of-sample error as a share of life: {', '.join(scores)}.")
    if population.combined and weights:
        parts = [f"{name} {weight:.0%}" for name, weight in weights.items()]
        texts.append(f"The forecast combines {words.listing(parts)}.")
    if population.wander >= 0.05:
        texts.append(f"The future rate is given a further {population.wander:.0%} of doubt.")
    return " ".join(texts)


def model_warnings(name: str, learned: Learned, signal: Signal, unit: Unit | None) -> list[str]:
    """What the type's readings leave open."""
    population, warnings = learned.population, []
    if population.learned and population.steps < FEW_STEPS:
        warnings.append(
            f"The model of `{name}` rests on only {words.count(population.steps, 'change')} between "
            "readings, so its intervals are wide and its path may curve unseen. "
            "More readings, here or on its `type`, will narrow them."
        )
    seen = Frame(*population.frame).seen
    if unit and unit.end_unseen:
        warnings.append(
            f"No other unit of its type has been seen to wear to the limit of `{name}`. Wear often speeds up "
            "late, so the forecast allows for that, and leans early while little of the way is gone. Send "
            "the readings of a worn-out unit, or set `wear.path` to `straight` if the rate is known to hold."
        )
    elif not population.combined and unit and np.isfinite(unit.reach) and population.trend and seen < 0.5:
        warnings.append(
            f"No unit has yet been seen to wear more than {seen:.0%} of the way to the limit "
            f"of `{name}`. The forecast takes the path to keep its shape beyond that."
        )
    used = {column.name for column in learned.effects.columns}
    if idle := [f"`{each}`" for each in (signal.wear and signal.wear.covariates) or () if each not in used]:
        warnings.append(
            f"The effect of {words.listing(idle)} on `{name}` cannot be learned, and is left out. It takes "
            "readings of units whose `attributes` differ in it."
        )
    if not population.trend:
        warnings.append(f"The readings of `{name}` show no clear movement towards the limit yet.")
    if population.confounded:
        names = words.listing([f"`{each}`" for each in population.confounded])
        warnings.append(
            f"The readings of `{name}` cannot tell {names} apart: other values would give the same wear. The "
            "forecast uses the total wear, which they do show. State some of these to get the rest."
        )
    return warnings
