"""A repair fit in the words and rows that answers use."""

from collections.abc import Mapping, Sequence

from app import words
from app.models.repairs.fitting import FAILURES_FOR_OVERHAULS, Fit
from app.models.repairs.histories import History
from app.models.repairs.uncertainty import intervals
from app.schemas.answers.base import Parameter

OVERHAUL_FACTORS = ("age_factor", "hazard_factor")
_FEW_FAILURES = 10


def assumed_overhauls(age_factor: float, hazard_factor: float) -> str:
    """What an overhaul is taken to do, where a factor is neither stated nor learned."""
    effect = f"leave {words.percent(age_factor)} of a cycle's age" if age_factor else "make it as good as new"
    if hazard_factor != 1:
        effect += f" and multiply its failure rate by {words.number(hazard_factor)}"
    return (
        f"Overhauls are taken to {effect}, unless `age_factor` or `hazard_factor` says otherwise: "
        f"learning them takes {FAILURES_FOR_OVERHAULS} failures after overhauls."
    )


def parameters_of(fit: Fit, stated: Mapping[str, float], confidence: float = 0.95) -> list[Parameter]:
    """The parameters that bear on the fit, each with its source and, if learned, its interval."""
    ends = intervals(fit, confidence)
    bears = {"shape": True, "scale": True, "age_removed": fit.likelihood.model != "minimal"}
    overhauled = bool(fit.likelihood.segments.overhauled.any())
    return [
        Parameter(name=name, value=value, source="learned", lower=ends[name][0], upper=ends[name][1])
        if name in ends
        else Parameter(
            name=name, value=stated.get(name, value), source="stated" if name in stated else "default"
        )
        for name, value in fit.values.items()
        if bears.get(name, overhauled or name in stated or name in ends)
    ]


def cautions(fit: Fit, parameters: Sequence[Parameter], histories: Sequence[History]) -> list[str]:
    """Where the fit is weak, and what it assumes."""
    segments, count, warnings = fit.likelihood.segments, fit.likelihood.count, []
    if fit.learned and count < _FEW_FAILURES:
        warnings.append(
            f"The failure rate is learned from only {words.count(count, 'failure')}, so it is rough."
        )
    if segments.overhauled.any() and any(parameter.source == "default" for parameter in parameters):
        warnings.append(assumed_overhauls(*(fit.values[name] for name in OVERHAUL_FACTORS)))
    for parameter in parameters:
        lower, upper = parameter.lower, parameter.upper
        if (
            parameter.name in ("age_removed", *OVERHAUL_FACTORS)
            and lower is not None
            and upper
            and upper - lower > 0.5
        ):
            warnings.append(
                f"The failures say little about `{parameter.name}`: it may lie anywhere from "
                f"{words.number(round(lower, 3))} to {words.number(upper)}."
            )
    late = sum(history.entry > 0 for history in histories)
    if late and fit.likelihood.model != "minimal":
        warnings.append(
            f"Records begin late for {words.count(late, 'unit')}. Earlier repairs are unknown, "
            "so each counts only after its first recorded failure"
            + (", and its age then is overstated." if fit.likelihood.model == "kijima_2" else ".")
        )
    return warnings
