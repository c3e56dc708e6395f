"""Learn a type's sensor model from its lives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any, get_type_hints

import numpy as np
from numpy.typing import NDArray

from app.models.cycles import Cycles, evenly
from app.models.errors import NotEnoughData
from app.models.forecast import Array, Flags
from app.models.sensors.calibration import Calibration, calibrate
from app.models.sensors.faults import longest_holds, without_faults
from app.models.sensors.features import RECENT, START, Features, Scales, describe, find_scales
from app.models.sensors.filling import Filling, learn_filling
from app.models.sensors.history import History
from app.models.sensors.policy import Crossings, find_crossings
from app.models.sensors.regimes import Regimes, find_regimes
from app.models.sensors.score import Rows, Scorer, health_indices, relevance
from app.models.sensors.selection import (
    FIT_ROWS,
    FOLDS,
    beats,
    cross_validate,
    held_out_scores,
    rough_scorers,
)

FEWEST_FAILURES = FOLDS
"""Each fold must hold out a failure."""
CAP = 2 / 3
"""How far ahead the sensors are asked to see, as a share of the typical life."""
CALIBRATION_ROWS = 5000
ROUGH_ROWS = 1500


@dataclass(frozen=True)
class Profile:
    """Each sensor's share of the evidence, and its usual standardised level when new and at failure."""

    share: Array
    new: Array
    worn: Array


@dataclass(frozen=True)
class SensorModel:
    """Everything learned about a type. Every leaf is an array, so that it can be stored as it is."""

    typical: Array
    useful: Array
    """Whether the sensors beat age alone on held-out lives."""
    error: Array
    error_from_age: Array
    farthest: Array
    """The largest Mahalanobis distance of any learned row."""
    oldest: Array
    """The greatest age at which a unit failed."""
    holds: Array
    """How long each sensor may keep one value before it counts as frozen."""
    regimes: Regimes
    scales: Scales
    filling: Filling
    scorer: Scorer
    """The folds' scorers, stacked along a first axis; a forecast uses their mean."""
    calibration: Calibration
    crossings: Crossings
    profile: Profile

    @property
    def cap(self) -> float:
        """How far ahead the sensors are asked to see."""
        return CAP * float(self.typical)


def fit(histories: Sequence[History]) -> SensorModel:
    """Learn from failed and censored lives, each of which holds a reading."""
    typical, holds, regimes, scales, histories, features = _prepare(histories)
    cap = CAP * typical
    filling, rows, remaining = _rows(histories, features, typical)
    failed = np.array([history.failed for history in histories])

    fold = np.empty(len(histories), dtype=np.intp)
    fold[np.lexsort(np.array([[history.length for history in histories], failed]))] = (
        np.arange(len(fold)) % FOLDS
    )
    rows = _completed(rows, remaining, failed, fold)
    some = evenly(len(remaining), FIT_ROWS)
    learned, known = rows[some], (failed[rows.life] | (remaining >= 1))[some]
    sensors, age = cross_validate(learned, fold)
    scores = held_out_scores(sensors.scorers, rows, fold)
    some = evenly(len(scores), CALIBRATION_ROWS)
    calibration = _calibrated(scores[some], rows[some], remaining[some], failed)
    errors = [np.average(trial.errors[known, 0], weights=learned.weight[known]) for trial in (sensors, age)]
    by_life = np.split(scores, np.flatnonzero(np.diff(rows.life)) + 1)
    ages = [each.ages * typical for each in features]
    return SensorModel(
        typical=np.array(typical),
        useful=np.array(beats(learned.life[known], sensors.errors[known], age.errors[known])),
        error=np.sqrt(errors[0]) * cap,
        error_from_age=np.sqrt(errors[1]) * cap,
        farthest=filling.distance(rows.layers).max(),
        oldest=np.array(max(history.length for history in histories if history.failed)),
        holds=holds,
        regimes=regimes,
        scales=scales,
        filling=filling,
        scorer=Scorer(
            *(np.stack([getattr(each, f.name) for each in sensors.scorers]) for f in fields(Scorer))
        ),
        calibration=calibration,
        crossings=find_crossings(histories, ages, by_life, calibration, cap),
        profile=_profile(rows, learned, failed),
    )


def screen(histories: Sequence[History]) -> Array:
    """Each sensor's relevance on failed lives, to choose among more sensors than a fit can take."""
    typical, _, regimes, _, histories, features = _prepare(histories)
    found = relevance(_rows(histories, features, typical)[1])
    found[regimes.markers] = 1
    return found


def typical_life(histories: Sequence[History]) -> float:
    """The product-limit median life or, while most lives outlast every failure, the latest age at failure."""
    length = np.array([history.length for history in histories])
    weight = np.array([history.weight for history in histories])
    failed = np.array([history.failed for history in histories])
    ages, going = Cycles(np.zeros(len(length)), length, weight, failed).steps()
    return float(ages[min(int(np.sum(going[1:] > 0.5 + 1e-9)), len(ages) - 1)])


def _prepare(
    histories: Sequence[History],
) -> tuple[float, Array, Regimes, Scales, list[History], list[Features]]:
    _require_failures(histories)
    holds = longest_holds(histories, typical_life(histories))
    regimes = find_regimes(_sound(histories, holds))  # A dead sensor's zeros would pass for a regime.
    holds[regimes.markers] = np.inf  # A unit may well stay in a true one.
    standard = [history for history in map(regimes.standardise, _sound(histories, holds)) if history.readings]
    _require_failures(standard)
    typical = typical_life(standard)
    scales = find_scales(standard, typical)
    features = [describe(history, scales, typical) for history in standard]
    return typical, holds, regimes, scales, standard, features


def _sound(histories: Sequence[History], holds: Array) -> list[History]:
    cleaned = (without_faults(history, holds)[0] for history in histories)
    sound = [history for history in cleaned if history.readings and history.length > 0]
    _require_failures(sound)
    return sound


def _require_failures(histories: Sequence[History]) -> None:
    lacking = FEWEST_FAILURES - sum(history.failed for history in histories)
    if lacking > 0:
        raise NotEnoughData(f"Send the sensor readings before {lacking} more of this type's failures.")


def _rows(
    histories: Sequence[History], features: Sequence[Features], typical: float
) -> tuple[Filling, Rows, Array]:
    """Every moment of every life, and its remaining life as a share of the cap."""
    life = np.repeat(np.arange(len(features)), [len(each.ages) for each in features])
    joined = Features(
        *(np.concatenate([getattr(each, f.name) for each in features]) for f in fields(Features))
    )
    some = evenly(len(life), FIT_ROWS)
    filling = learn_filling(Features(joined.ages[some], joined.levels[some], joined.start[some]))
    length, earlier, weight = np.array([(each.length, each.earlier, each.weight) for each in histories])[
        life
    ].T
    remaining = np.maximum(length / typical - joined.ages, 0) / CAP
    ages = np.column_stack([joined.ages, earlier / typical])
    return filling, Rows(filling.fill(joined), ages, np.minimum(remaining, 1), weight, life), remaining


def _completed(rows: Rows, remaining: Array, failed: Flags, fold: NDArray[np.intp]) -> Rows:
    """Label the lives cut short with the end that a rough model expects for them (Buckley and James 1979).

    Leaving them out would teach that every old unit is about to fail, as only the failed ones would be seen.
    """
    open_ended = ~failed[rows.life] & (remaining < 1)
    if not open_ended.any():
        return rows
    last = np.flatnonzero(np.diff(rows.life, append=-1))
    some = evenly(len(remaining), ROUGH_ROWS)
    known = np.flatnonzero(~open_ended)
    learned = rows[known[evenly(len(known), ROUGH_ROWS)]]
    for _ in range(2):
        scorers = rough_scorers(learned, fold)
        scores = held_out_scores(scorers, rows[some], fold)
        calibration = _calibrated(scores, rows[some], remaining[some], failed, rough=True)
        further = calibration.mean_within(held_out_scores(scorers, rows[last], fold), 1.0)
        rows = replace(rows, label=np.minimum(remaining + open_ended * further[rows.life], 1))
        learned = rows[some]
    return rows


def _calibrated(
    scores: Array, rows: Rows, remaining: Array, failed: Flags, *, rough: bool = False
) -> Calibration:
    return calibrate(scores, remaining, failed[rows.life], rows.weight, int(failed.sum()), rough=rough)


def _profile(rows: Rows, learned: Rows, failed: Flags) -> Profile:
    strength = relevance(learned)
    if not strength.any():
        strength = (health_indices(learned)[:, 0] * learned.layers[:, RECENT].std(axis=0)) ** 2
    level = rows.layers[:, RECENT] + rows.layers[:, -1]
    last = np.flatnonzero(np.diff(rows.life, append=-1))
    young = rows.ages[:, 0] <= rows.ages[:, 0].min() + START
    worn = np.median(level[last[failed]], axis=0)
    return Profile(strength / max(strength.sum(), 1e-12), np.median(level[young], axis=0), worn)


def to_arrays(part: Any, prefix: str = "") -> dict[str, Array]:
    """A model as a flat dictionary."""
    if not is_dataclass(part):
        return {prefix: np.asarray(part)}
    nested = (to_arrays(getattr(part, field.name), f"{prefix}.{field.name}") for field in fields(part))
    return {name: array for each in nested for name, array in each.items()}


def from_arrays(arrays: Mapping[str, Array], kind: Any = SensorModel, prefix: str = "") -> Any:
    """The model that `to_arrays` flattened."""
    if prefix in arrays:
        return arrays[prefix]
    return kind(
        **{name: from_arrays(arrays, hint, f"{prefix}.{name}") for name, hint in get_type_hints(kind).items()}
    )
