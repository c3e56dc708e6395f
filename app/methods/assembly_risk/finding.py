"""An assembly system's risk now, where it is heading, and what drives it."""

from dataclasses import replace
from functools import partial

import numpy as np

from app import words
from app.history.deviations import before_now
from app.history.plant import Plant
from app.methods.assembly_risk.readings import Measured, measure, rounds
from app.methods.assembly_risk.shares import main_cause, shares_of
from app.methods.assembly_risk.threshold import cost_model, margin_warnings, threshold_row
from app.methods.assembly_risk.weights import Weights, weights_of
from app.methods.method import Finding
from app.models.assembly_risk import Bands, CostModel
from app.models.errors import NotEnoughData
from app.models.forecast import Array
from app.models.loss_trend import fit_trend
from app.schemas.answers.assembly_risk import AssemblyRisk, LossPoint
from app.schemas.answers.base import Evidence
from app.schemas.answers.thresholds import Threshold
from app.schemas.definitions.assembly_risk import AssemblyRiskSection, Band
from app.schemas.times import from_seconds
from app.words import Remark

_MOST_HISTORY = 200
_FAR_OUT = 3


def assess(plant: Plant, asset_id: str) -> list[Finding]:
    """The asset's assembly risk, if it has that section."""
    section = plant.definition(asset_id).assembly_risk
    if section is None:
        return []
    rows = section.bands or [Band(up_to=1, cost=1, probability=1)]
    factors = np.array([band.cost * band.probability for band in rows])
    bands = Bands(section.max_loss, np.array([band.up_to for band in rows]), factors)
    model = cost_model(bands, section.costs) if section.costs else None
    measured = measure(plant, asset_id, section)
    finding = Finding(kind="assembly_risk", summary="The assembly risk is not known.", action="adjust")
    detail = None
    try:
        weights = weights_of(plant, asset_id, section, measured)
    except NotEnoughData as error:
        finding = replace(finding, gap=Remark("few_data", str(error)))
    else:
        finding = replace(finding, gap=measured.gap, evidence=[_evidence(asset_id, measured, weights)])
        if np.isnan(measured.current).any():
            finding = _with_partial_readings(finding, bands, measured, weights)
        else:
            detail = _present_risk(plant, asset_id, section, bands, model, measured, weights)
            finding = replace(
                finding,
                summary=_summary(detail),
                urgent=detail.out_of_specification,
                urgent_in=detail.time_to_max_loss,
                room=1 - detail.ratio,
                track=partial(_track, detail),
                detail=detail,
                warnings=[*weights.warnings, *_warnings(section, detail, measured)],
            )
    too_close = margin_warnings(plant, asset_id, model, detail) if model else []

    def threshold() -> Threshold | str:
        if model is None:
            return "State `assembly_risk.costs`."
        return threshold_row(model, detail, plant.lead_time(asset_id)[0], too_close)

    return [replace(finding, threshold=threshold, warnings=[*finding.warnings, *too_close])]


def _present_risk(
    plant: Plant,
    id: str,
    section: AssemblyRiskSection,
    bands: Bands,
    model: CostModel | None,
    measured: Measured,
    weights: Weights,
) -> AssemblyRisk:
    loss = float(weights.base_loss + weights.of_axes @ np.abs(measured.members @ measured.current))
    risk, outside = float(bands.risk(loss)), bands.exceeded_by(loss)
    times, values = rounds(plant, id, measured, section.window)
    losses = weights.base_loss + weights.of_axes @ np.abs(measured.members @ values)
    trend = fit_trend(before_now(plant.timeline(id).clock, times), losses)

    threshold = model.optimum() if model else None
    time_to_threshold = None
    if threshold is not None and (risk >= threshold or outside):
        time_to_threshold = 0.0
    elif threshold is not None and trend:
        time_to_threshold = trend.time_to(bands.loss_reaching(threshold, above=loss))
    axes, krcs, stations = shares_of(section, measured, weights.of_axes)
    shown = np.unique(np.linspace(0, len(times) - 1, _MOST_HISTORY).round().astype(int))
    return AssemblyRisk(
        loss=loss,
        base_loss=weights.base_loss,
        max_loss=section.max_loss,
        ratio=loss / section.max_loss,
        band=int(bands.index(loss)) + 1,
        risk=risk,
        max_risk=bands.max_risk,
        out_of_specification=outside,
        threshold=threshold,
        loss_rate=trend.rate if trend else None,
        loss_rising=bool(trend and trend.rising),
        time_to_threshold=time_to_threshold,
        time_to_max_loss=0.0 if outside else trend.time_to(section.max_loss) if trend else None,
        krcs=krcs,
        axes=axes,
        stations=stations,
        history=[
            LossPoint(at=from_seconds(time), loss=past, risk=float(bands.risk(past)))
            for time, past in zip(times[shown], losses[shown], strict=True)
        ],
    )


def _track(now: AssemblyRisk) -> tuple[Array, Array]:
    risks = [*(point.risk for point in now.history[:-1]), now.risk]
    return np.array([point.at.timestamp() for point in now.history]), np.array(risks)


def _with_partial_readings(finding: Finding, bands: Bands, measured: Measured, weights: Weights) -> Finding:
    """No axis can lower the loss, so those that are fully read may already prove it too high."""
    unread = np.isnan(measured.current)
    whole = measured.members @ unread == 0
    deviations = measured.members[whole] @ np.nan_to_num(measured.current)
    least = float(weights.base_loss + weights.of_axes[whole] @ np.abs(deviations))
    if not bands.exceeded_by(least):
        return finding
    summary = (
        f"The assembly is out of specification: the axes that have been read give a loss of "
        f"{words.number(least)}, above the {words.number(bands.max_loss)} allowed."
    )
    return replace(finding, summary=summary, urgent=True)


def _summary(now: AssemblyRisk) -> str:
    loss = f"a loss of {words.number(now.loss)} against {words.number(now.max_loss)} allowed"
    state = "is out of specification" if now.out_of_specification else f"risk is {words.number(now.risk)}"
    return f"The assembly {state}, with {loss}{main_cause(now)}."


def _warnings(section: AssemblyRiskSection, now: AssemblyRisk, measured: Measured) -> list[str]:
    warnings = []
    beyond = [
        f"{axis.krc}.{axis.axis}"
        for axis in now.axes
        if axis.tolerance and abs(axis.deviation) > axis.tolerance * (1 + 1e-9)
    ]
    if beyond:
        warnings.append(f"Out of tolerance: {words.listing(beyond)}.")
    sizes = [signal.name for signal in measured.signals if signal.lack_their_nominal]
    if sizes and now.ratio > _FAR_OUT:
        warnings.append(
            f"If the readings of {words.listing(sizes)} are sizes, state each signal's `nominal`."
        )
    if section.bands is None:
        warnings.append("No `bands` are stated, so the assembly risk is the loss itself.")
    return warnings


def _evidence(id: str, measured: Measured, weights: Weights) -> Evidence:
    last = max((signal.times[-1] for signal in measured.signals if signal.count), default=None)
    return Evidence(
        asset=id,
        kind="assembly_risk",
        model="weighted_deviations",
        parameters=weights.parameters,
        assets=len({signal.asset for signal in measured.signals}),
        readings=sum(signal.count for signal in measured.signals),
        last_reading_at=from_seconds(last),
        note=weights.note,
    )
