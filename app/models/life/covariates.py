"""Attributes as columns of numbers, for a regression."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from app.models.errors import ModelError
from app.models.forecast import Array
from app.models.life.lifetimes import Attributes

MOST_COLUMNS = 40


def parameter_name(coefficient: str) -> str:
    """A coefficient's name among the other parameters."""
    return f"coefficient[{coefficient}]"


def coefficient_name(parameter: str) -> str | None:
    """The reverse; None for any other parameter."""
    return parameter[len("coefficient[") : -1] if parameter.startswith("coefficient[") else None


def text_of(value: float | str) -> str:
    """A value as a level of a text attribute."""
    return value if isinstance(value, str) else f"{value:.15g}"


def is_text(name: str, units: Sequence[Attributes]) -> bool:
    """Whether an attribute names kinds. A stray "unknown" among numbers does not make it so."""
    values = [unit[name] for unit in units if name in unit]
    if not (texts := [value for value in values if isinstance(value, str)]):
        return False
    kinds = len(set(texts))
    numbers = len(set(values)) - kinds
    return numbers < 2 or (2 * len(texts) > len(values) and numbers <= 2 * kinds)


@dataclass(frozen=True)
class Column:
    """A number, or whether a text has one value."""

    attribute: str
    level: str | None = None
    centre: float = 0.0
    spread: float = 1.0
    """Fits work on (value − centre) / spread, so that no tolerance depends on an attribute's unit."""

    @property
    def name(self) -> str:
        """Such as `load` or `make=acme`."""
        return self.attribute if self.level is None else f"{self.attribute}={self.level}"


@dataclass(frozen=True, eq=False)
class Design:
    """The covariates of some lives. A text has a column for each value but its commonest."""

    columns: Sequence[Column]
    matrix: Array
    """A row for each life, centred and scaled."""
    typical: dict[str, float | str]
    """The mean of each number, and the commonest value of each text."""
    ranges: dict[str, tuple[float, float]]
    """The lowest and highest value of each number."""

    @classmethod
    def of(
        cls, names: Sequence[str], units: Sequence[Attributes], unit: Any, weights: Array | None = None
    ) -> Self:
        """From the attributes of some units, and each life's unit. Every such unit has all of `names`."""
        shares = np.bincount(unit, weights, len(units)).astype(float)
        used, shares = np.flatnonzero(shares), shares[shares > 0] / shares.sum()
        having = units if len(used) == len(units) else [units[index] for index in used.tolist()]
        columns, ranges, values = [], {}, []
        typical: dict[str, float | str] = {}
        for name in names:
            given = [attributes[name] for attributes in having]
            if str in set(map(type, given)):
                texts, seen = np.array(list(map(text_of, given))), Counter[str]()
                for text, share in zip(texts.tolist(), shares.tolist(), strict=True):
                    seen[text] += share
                typical[name] = max(sorted(seen), key=lambda text: round(seen[text], 12))
                # Units with no life on record get a column too: its prior then speaks for them.
                levels = sorted({text_of(each[name]) for each in units if name in each} - {typical[name]})
                columns += [Column(name, level) for level in levels]
                values += [texts == level for level in levels[:MOST_COLUMNS]]
            else:
                numbers = np.array(given, dtype=float)
                typical[name] = mean = float(shares @ numbers)
                ranges[name] = float(numbers.min()), float(numbers.max())
                if np.ptp(numbers) > 1e-9 * abs(mean):
                    columns.append(Column(name, None, mean, math.sqrt(shares @ (numbers - mean) ** 2)))
                    values.append((numbers - mean) / columns[-1].spread)
        if len(columns) > MOST_COLUMNS:
            raise ModelError(
                f"These covariates need {len(columns):,} coefficients, and at most {MOST_COLUMNS} can be"
                " learned. A text has one for each value: group its values, or leave it out."
            )
        by_unit = np.zeros((len(units), len(columns)))
        by_unit[slice(None) if having is units else used] = np.reshape(values, (len(columns), len(used))).T
        return cls(columns, by_unit.take(unit, axis=0), typical, ranges)

    def row(self, attributes: Attributes) -> Array:
        """The columns of one unit. What it does not state is typical, and so is a text for a number."""
        given = {**self.typical, **attributes}
        given |= {name: self.typical[name] for name in self.ranges if isinstance(given[name], str)}
        return np.array(
            [
                (float(given[each.attribute]) - each.centre) / each.spread
                if each.level is None
                else text_of(given[each.attribute]) == each.level
                for each in self.columns
            ],
            dtype=float,
        )

    @property
    def origin(self) -> Array:
        """The row at which every covariate is 0."""
        return np.array([-column.centre / column.spread for column in self.columns])

    @cached_property
    def shrinkage(self) -> Array:
        """The precision of a prior under which a text's values scatter by 1 around their own mean."""
        precision = np.zeros((len(self.columns),) * 2)
        for name in {column.attribute for column in self.columns if column.level is not None}:
            own = np.flatnonzero([column.attribute == name for column in self.columns])
            precision[np.ix_(own, own)] = np.eye(len(own)) - 1 / (len(own) + 1)
        return precision

    def require_independence(self) -> None:
        """Refuse numbers whose effects no data could tell apart."""
        numbers = [index for index, column in enumerate(self.columns) if column.level is None]
        if len(numbers) > 1:
            values, vectors = np.linalg.eigh(self.matrix[:, numbers].T @ self.matrix[:, numbers])
            if values[0] < 1e-9 * values[-1]:
                tied = [self.columns[numbers[at]].name for at in np.flatnonzero(abs(vectors[:, 0]) > 1e-3)]
                raise ModelError(
                    f"The covariates `{'`, `'.join(tied)}` move together exactly, so their effects cannot be"
                    " told apart. Leave one out."
                )


def complete(names: Sequence[str], units: Sequence[Attributes]) -> Any:
    """For each unit, whether it states all of these attributes, and the numbers among them as numbers."""
    kinds = {name: (str, int, float) if is_text(name, units) else (int, float) for name in names}
    return np.array([all(isinstance(unit.get(name), kinds[name]) for name in names) for unit in units], bool)
