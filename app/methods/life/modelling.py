"""A life model from a table of lives, whether that was sent in a request or is a type's history."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from app import words
from app.models.errors import ModelError, NotEnoughData
from app.models.forecast import Array
from app.models.life.covariates import Design, complete, parameter_name
from app.models.life.distributions import bounded_exp
from app.models.life.lifetimes import Attributes, Fit, Lifetimes
from app.models.life.modes import Modes, fit_modes, modes_differ
from app.schemas.definitions.life import LifeSection

MOST_MODES = 20
FAILURES_FOR_MODE = 5
"""Unless modes were asked for, one with fewer failures joins those that name none."""


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Lives, with whose each was and how it failed."""

    lives: Lifetimes
    unit: Any
    """For each row, its place in `units`."""
    units: Sequence[Attributes]
    mode: Any
    """For each row, its place in `modes`."""
    modes: Sequence[str | None]

    @classmethod
    def of(cls, lives: Lifetimes) -> Self:
        """With no attributes and no modes."""
        none = np.zeros(len(lives.age), dtype=int)
        return cls(lives, none, [{}], none, [None])

    def rows(self, which: Any) -> Self:
        """Some of the rows."""
        return replace(self, lives=self.lives.rows(which), unit=self.unit[which], mode=self.mode[which])

    def by_mode(self, fewest: int = 1) -> Modes:
        """The failures of each mode, commonest first. Rare modes go with those that name none."""
        failed = self.lives.failed
        counts = np.bincount(self.mode, self.lives.count * failed, len(self.modes))
        named = [at for at, name in enumerate(self.modes) if name is not None and counts[at] >= fewest]
        named = sorted(named, key=lambda at: (-counts[at], self.modes[at]))[:MOST_MODES]
        rest = failed & ~np.isin(self.mode, named)
        return {self.modes[at]: failed & (self.mode == at) for at in named} | (
            {None: rest} if rest.any() else {}
        )


@dataclass(frozen=True, eq=False)
class Modelled:
    """A fit, and the lives that it was fitted to."""

    fit: Fit
    pooled: Fit
    """The one fit to all failures, whatever their mode."""
    table: LifeTable
    design: Design | None = None
    modes: Modes = field(default_factory=dict)
    warnings: Sequence[str] = ()
    apart: Fit | None = None
    """The modes fitted apart, to look at, where `fit` pools them."""

    def comparable(self, attributes: Attributes, mode: Fit | None = None) -> Lifetimes:
        """The lives as they would have run under these attributes, by the pooled fit or by one mode's."""
        if not self.design:
            return self.table.lives
        change = self.design.row(attributes) - self.design.matrix
        return self.table.lives.aged(lambda ages: self.restated(ages, change, mode))

    def restated(self, ages: Array | float, change: Array, mode: Fit | None = None) -> Array:
        """The ages that use up as much life once the rows of the design have changed by this much."""
        assert self.design
        values = (mode or self.pooled).parameters
        slopes = [values.get(parameter_name(each.name), 0.0) * each.spread for each in self.design.columns]
        factor, start = bounded_exp(np.clip(change @ slopes, -60, 60)), max(values.get("location", 0.0), 0.0)
        return np.where(ages > start, start + (ages - start) * factor, ages)


def model_of(
    section: LifeSection,
    table: LifeTable,
    covariates: Sequence[str],
    by_mode: bool | None,
    *,
    every_mode: bool = False,
) -> Modelled:
    """Fit the section. With `by_mode` None, modes are fitted apart where they clearly differ.

    With `every_mode` they are fitted apart in any case, beside the fit that is used.
    """
    if not table.lives.failed.any() and (bound := section.bound(table.lives)):
        return Modelled(bound, bound, table)
    design, warnings = None, list[str]()
    if covariates and table.lives.failed.any():
        rows, design, warnings = design_for(
            covariates, table.units, table.unit, table.lives.failed, table.lives.count
        )
        table = table.rows(rows)

    def fitter(lives: Lifetimes) -> Fit:
        return section.fit(lives, design)

    pooled = fitter(table.lives)
    modes = table.by_mode() if by_mode else differing_modes(section, table, design) if by_mode is None else {}
    fit, apart = fit_modes(table.lives, modes, fitter) if len(modes) > 1 else pooled, None
    if every_mode and not modes and section.takes_defaults and len(shown := table.by_mode()) > 1:
        modes, apart = shown, fit_modes(table.lives, shown, fitter)
    if len(modes) > 1 and table.lives.found.any():
        warnings.append(
            "For the other modes, a failure found at an inspection counts as a life that ended midway"
            " between its two looks. That is rough where inspections are far apart."
        )
    return Modelled(fit, pooled, table, design, modes, warnings, apart)


def differing_modes(section: LifeSection, table: LifeTable, design: Design | None) -> Modes:
    """The modes, if one Weibull shape, or one effect of the covariates, clearly does not suit them all."""
    modes = table.by_mode(FAILURES_FOR_MODE)
    plain = section.model in ("weibull", "auto") and section.shape is None and section.takes_defaults
    if plain and len(modes) > 1:
        with suppress(ModelError):
            weibull = LifeSection(location=section.location)
            if modes_differ(table.lives, modes, lambda lives: weibull.fit(lives, design)):
                return modes
    return {}


def design_for(
    names: Sequence[str], units: Sequence[Attributes], unit: Any, failed: Any, weights: Any = None
) -> tuple[Any, Design | None, list[str]]:
    """The lives that state these covariates, their design unless none varies, and what was left out."""
    warnings, rows = [], complete(names, units)[unit]
    listed = words.listing([f"`{name}`" for name in names])
    if not failed[rows].any():
        raise NotEnoughData(f"No unit that failed has {listed} among its `attributes`. Set them.")
    if lacking := np.count_nonzero(~rows):
        left_out = words.count(int(lacking), "life", "lives")
        warnings.append(f"The model leaves out {left_out} whose `attributes` lack a usable {listed}.")
    design = Design.of(names, units, unit[rows], None if weights is None else weights[rows])
    design.require_independence()
    varying = {column.attribute for column in design.columns}
    warnings += [
        f"`{name}` is the same in every life, so its effect cannot be learned."
        for name in names
        if name not in varying
    ]
    return rows, design if varying else None, warnings
