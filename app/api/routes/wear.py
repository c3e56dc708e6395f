"""Wear forecasts and fits."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.answers import forecast
from app.api.asking import ask
from app.api.dependencies import AssetPath, DatabaseOf
from app.api.guards.bodies import BULKY
from app.methods.wear import fitting
from app.schemas.answers.wear import ForecastQuestion, WearData, WearFit, WearForecast

router = APIRouter()


@router.get("/v1/assets/{id}/forecast", tags=["Answers"], summary="A wear signal's level and forecast band")
def get_forecast(
    id: AssetPath, question: Annotated[ForecastQuestion, Query()], database: DatabaseOf
) -> WearForecast:
    """This life's readings with their filtered level, and where the level will go if no work is done."""
    return ask(database, id, question, forecast.answer)


@router.post("/v1/fits/wear", tags=["Fits"], summary="Fit a wear model to readings")
def fit_wear(data: Annotated[WearData, BULKY]) -> WearFit:
    """The textbook pooled fit, beside the model that forecasts would use. Stores nothing."""
    return fitting.fit(data)
