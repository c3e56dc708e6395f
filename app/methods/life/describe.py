"""What to tell the user about a life fit."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from scipy.special import gammainc

from app import words
from app.methods.method import Finding
from app.models.forecast import reliability_at
from app.models.life.covariates import Design, text_of
from app.models.life.lifetimes import CONFIDENCE, Attributes, Fit
from app.schemas.answers.base import Parameter, Source
from app.schemas.definitions.assets import Definition
from app.schemas.definitions.life import LifeSection
from app.words import Remark

FEW_FAILURES = 10
FAR = 2.0
"""An age of this many times the oldest seen is an extrapolation."""


def parameters_of(fit: Fit, confidence: float = CONFIDENCE) -> list[Parameter]:
    """Each parameter with its source and, if learned, its likelihood-ratio interval."""
    intervals = fit.intervals(confidence)
    rows = []
    for name, value in fit.parameters.items():
        source: Source = "default" if name == "location" and not value else "stated"
        if name in fit.learned:
            source = "learned"
        lower, upper = intervals.get(name, (None, None))
        rows.append(Parameter(name=name, value=value, source=source, lower=lower, upper=upper))
    return rows


def cautions(fit: Fit, failures: int) -> list[str]:
    """The fit's own notes, and a warning where it rests on few failures."""
    if not fit.learned or fit.bound_only or failures >= FEW_FAILURES * max(fit.degrees_of_freedom - 1, 1):
        return list(fit.notes)
    few = (
        f"The life model rests on only {words.count(failures, 'failure')}, so it is very uncertain: go by"
        " the intervals. More failures, or a stated parameter, would narrow them."
    )
    return [*fit.notes, few]


def mode_name(mode: str | None) -> str:
    """A mode within a sentence."""
    return "other failures" if mode is None else f"`{mode}`"


def wears_out(fit: Fit, parameters: Sequence[Parameter]) -> bool | None:
    """Whether the failure rate rises with age; None where the data, or the model's form, leave that open."""
    shape = next((row for row in parameters if row.name == "shape"), None)
    if shape is None or shape.value is None:
        return False if fit.model == "exponential" and not fit.notes else None
    if shape.source != "learned":
        return shape.value > 1
    return True if (shape.lower or 0) > 1 else False if (shape.upper or 2) <= 1 else None


def covariates_for(
    definition: Definition, section: LifeSection, default: Callable[[], list[str]]
) -> tuple[list[str], list[str]]:
    """The covariates, stated or else chosen, that an asset has values for; and a warning of the others."""
    wanted = section.covariates
    if wanted is None:
        wanted = default() if section.takes_defaults else []
    lacking = [f"`{name}`" for name in wanted if name not in definition.attributes]
    warning = f"Its type's life depends on {words.listing(lacking)}, which its `attributes` lack."
    return [name for name in wanted if name in definition.attributes], [warning] * bool(lacking)


def attributes_of(definition: Definition, design: Design) -> Attributes:
    """An asset's values of the covariates."""
    return {name: definition.attributes.get(name, usual) for name, usual in design.typical.items()}


def counts_as(age: float, same: float, unit: str) -> list[str]:
    """A what-if changes the conditions from now on, and leaves the life that was used up."""
    was, now = words.duration(age, unit), words.duration(same, unit)
    return [f"The {was} that it has run under its stored `attributes` count as {now} here."] * (was != now)


def contradiction(failures: int, expected: float) -> list[str]:
    """A warning, where a stated model would give so many failures less than once in a thousand times."""
    if failures < max(3, 2 * expected) or gammainc(failures, expected) >= 1e-3:
        return []
    return [
        f"The log contradicts the stated `life`: {failures:,} failures came where it expects "
        f"{words.number(expected, digits=2)}, so the true risk is probably higher. Check its figures and "
        "their unit, or leave them out to have them learned."
    ]


def cautious(finding: Finding, horizon: float | None, running: str) -> Finding:
    """A forecast from running time without a failure, unless that is too short to say anything."""
    if horizon and finding.reliability and reliability_at(finding.reliability, horizon) <= 0.5:
        text = (
            f"No failure is recorded, and {running} of running is too little to rule one out soon. Send"
            " earlier history, or state `life.scale`."
        )
        return replace(finding, reliability=None, expected_failures=None, gap=Remark("few_data", text))
    text = (
        f"No failure is recorded in {running} of running. The forecast is a cautious one, from the stated"
        " shape: as if one unit had just failed. It holds only if every failure would have been logged."
    )
    lacks = "It takes a failure, or a stated `life.scale`, to find the cheapest time to act."
    return replace(finding, threshold=lambda: lacks, warnings=[*finding.warnings, text])


def beyond_the_data(design: Design | None, attributes: Attributes) -> list[str]:
    """Where a unit's attributes are unlike those of every life that was learned from."""
    warnings = []
    for name, (lowest, highest) in design.ranges.items() if design else ():
        value = attributes.get(name)
        if isinstance(value, str):
            warnings.append(f"`{name}` bears on life, and is taken as average: state it as a number.")
        elif value is not None and not lowest <= value <= highest:
            warnings.append(
                f"`{name}` is {words.number(value)}, outside the {words.number(lowest)} to"
                f" {words.number(highest)} on record, so its effect is an extrapolation."
            )
    for at, column in enumerate(design.columns) if design else ():
        own = column.attribute in attributes and text_of(attributes[column.attribute]) == column.level
        if own and design and not design.matrix[:, at].any():
            warnings.append(f"No life with `{column.name}` is on record, so it is taken to be like the rest.")
    return warnings
