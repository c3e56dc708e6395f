"""How working conditions speed wear up, as in accelerated degradation tests (Meeker and Escobar 1998).

    standard age = age·exp(β·z)       z: the attributes, standardised; a text has a column for each value

Each unit's speed is measured against the type's mean curve, with no model of that curve: the time spent in
each band of levels is (the band's usual time) / (the unit's speed), fitted by iterative proportional scaling.
β is a ridge regression of log speed on z. Attributes are chosen by its leave-one-asset-out error.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from app.models.forecast import Array
from app.models.life.covariates import is_text
from app.models.wear.constants import EFFECT_PRICE, EFFECT_WIDTH, NEGLIGIBLE, RATE_SPREAD
from app.models.wear.traces import Trace

Attributes = Mapping[str, float | str]
FEWEST_ASSETS = 4
MOST_VALUES = 12


@dataclass(frozen=True)
class Column:
    """A number, or one value of a text."""

    name: str
    text: str | None
    centre: float
    scale: float
    lowest: float
    highest: float

    def of(self, attributes: Attributes) -> float:
        """Its standardised value; NaN if it is missing or of the other kind."""
        value = attributes.get(self.name)
        if value is None or isinstance(value, str) == (self.text is None):
            return np.nan
        return (float(value if self.text is None else value == self.text) - self.centre) / self.scale


@dataclass(frozen=True)
class Effects:
    """The posterior of β. With no columns, every unit has speed 1."""

    columns: Sequence[Column] = ()
    coefficients: Array = field(default_factory=lambda: np.zeros(0))
    covariance: Array = field(default_factory=lambda: np.zeros((0, 0)))

    def speed(self, attributes: Attributes) -> float:
        """exp(β·z). What is missing counts as average."""
        return float(np.exp(np.clip(np.nan_to_num(self._row(attributes)) @ self.coefficients, -12, 12)))

    def standard_error(self, attributes: Attributes, beside: Attributes | None = None) -> float:
        """Of the log speed, or of its difference from that under other attributes."""
        row = self._row(attributes)
        missing = np.isnan(row) @ self.coefficients**2 if beside is None else 0.0
        row = np.nan_to_num(row) - np.nan_to_num(self._row(beside or {}))
        return float(np.sqrt(row @ self.covariance @ row + missing))

    def _row(self, attributes: Attributes) -> Array:
        return np.array([column.of(attributes) for column in self.columns])


def learn(
    assets: Sequence[tuple[Attributes, Sequence[Trace]]], names: Sequence[str] | None, margin: float
) -> Effects:
    """The effects of the named attributes, or else of those that clearly improve held-out forecasts."""
    assets = [(own, read) for own, traces in assets if (read := [each for each in traces if each.steps])]
    found = {
        name: _columns(name, [own for own, _ in assets])
        for name in names or sorted({n for own, _ in assets for n in own})
    }
    found = {name: columns for name, columns in found.items() if columns}
    if names == [] or not found or len(assets) < (2 if names else FEWEST_ASSETS):
        return Effects()
    logs, weights = _log_speeds([traces for _, traces in assets], margin)
    table = {
        name: np.nan_to_num([[each.of(own) for each in found[name]] for own, _ in assets]) for name in found
    }

    def fit(chosen: Sequence[str]) -> tuple[float, Effects]:
        design = np.column_stack([np.ones(len(logs)), *(table[name] for name in chosen)])
        prior, variance = np.diag([0.0, *[EFFECT_WIDTH**-2] * (design.shape[1] - 1)]), RATE_SPREAD**2
        for _ in range(3):
            inverse = np.linalg.inv((design.T * weights) @ design + variance * prior)
            mean, leverage = (
                inverse @ design.T @ (weights * logs),
                weights * np.sum(design @ inverse * design, axis=1),
            )
            residuals = logs - design @ mean
            variance = (weights @ residuals**2 + RATE_SPREAD**2) / (len(logs) - leverage.sum() + 1)
        held_out = weights @ (residuals / np.maximum(1 - leverage, 1e-9)) ** 2 + len(logs) * NEGLIGIBLE**2
        score = len(logs) / 2 * np.log(held_out) + len(chosen) * (EFFECT_PRICE + np.log(len(found)))
        return score, Effects(
            [each for name in chosen for each in found[name]], mean[1:], variance * inverse[1:, 1:]
        )

    if names:
        return fit(list(found))[1]
    # Forward selection goes on past a step that gains nothing, as two effects can hide each other.
    chosen: list[str] = []
    best = fit(chosen)
    for _ in range(min(len(found), len(assets) // 2, 6)):
        chosen.append(min(sorted(found.keys() - chosen), key=lambda name: fit([*chosen, name])[0]))
        best = min(best, fit(chosen), key=lambda pair: pair[0])
    return best[1]


def _columns(name: str, rows: Sequence[Attributes]) -> list[Column]:
    values = [row[name] for row in rows if name in row]
    texts = [value for value in values if isinstance(value, str)]
    if is_text(name, rows):
        kinds = sorted(set(texts), key=lambda text: (-texts.count(text), text))[:MOST_VALUES]
        return [Column(name, text, texts.count(text) / len(texts), 1.0, 0, 1) for text in kinds if kinds[1:]]
    numbers = np.array([value for value in values if not isinstance(value, str)])
    varies = len(numbers) and numbers.std() > 1e-9 * np.abs(numbers).max()
    return [Column(name, None, numbers.mean(), numbers.std(), numbers.min(), numbers.max())] if varies else []


def _log_speeds(assets: Sequence[Sequence[Trace]], margin: float) -> tuple[Array, Array]:
    """Each asset's log speed, and a weight below 1 where its gain hardly clears its noise."""
    traces = [(at, trace) for at, own in enumerate(assets) for trace in own]
    paths = [np.cumsum(np.diff(trace.smooth, prepend=trace.smooth[0]) * ~trace.free) for _, trace in traces]
    edges = np.unique(
        np.append(np.quantile(np.concatenate(paths), np.linspace(0, 1, 13)), [0, 1e-9 * margin])
    )
    spent, crossed = np.zeros((2, len(assets), len(edges) - 1))
    gains, noise = np.zeros((2, len(assets)))
    for (at, trace), path in zip(traces, paths, strict=True):
        path = path + 1e-9 * margin * np.linspace(0, 1, len(path))
        spent[at] += np.diff(np.interp(edges, path, trace.ages))
        crossed[at] += np.diff(np.minimum(edges, path[-1])) / np.diff(edges)
        gains[at] += path[-1]
        noise[at] += 2 * np.std(trace.levels - trace.smooth) + NEGLIGIBLE * margin
    speeds = np.ones(len(assets))
    for _ in range(200):
        usual = speeds @ spent / (crossed.sum(axis=0) + 1e-300)
        speeds = (crossed @ usual + 1e-3 * usual.sum() * NEGLIGIBLE) / (spent.sum(axis=1) + 1e-300)
        speeds /= speeds.max()
    return np.log(speeds), 1 / (1 + (np.minimum(noise / gains, 1.0) / RATE_SPREAD) ** 2)
