"""Rank and weigh key reliability characteristics."""

from typing import Annotated

from fastapi import APIRouter

from app.api.guards.bodies import BULKY
from app.methods.assembly_risk.krc_weights import identify
from app.schemas.answers.krc_weights import KrcWeights, KrcWeightsRequest

router = APIRouter(tags=["Fits"])


@router.post("/v1/fits/krc-weights", summary="Rank and weigh key reliability characteristics")
def fit_krc_weights(request: Annotated[KrcWeightsRequest, BULKY]) -> KrcWeights:
    """From experts' verbal ratings by fuzzy TOPSIS, or fitted to measured losses. Stores nothing."""
    return identify(request)
