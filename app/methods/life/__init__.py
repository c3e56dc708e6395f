"""Forecasts and the replacement age of an asset that is replaced when it fails."""

from app.methods.life.assessment import assess
from app.methods.life.describe import (
    attributes_of,
    beyond_the_data,
    cautions,
    cautious,
    contradiction,
    counts_as,
    covariates_for,
    parameters_of,
)
from app.methods.life.learning import life_model
from app.methods.life.modelling import design_for
from app.methods.life.savings import cost_rates
from app.methods.method import Method

METHOD = Method(
    name="life",
    assess=assess,
    threshold_kind="age",
    lacks="A stated `life` or logged failures, on an asset that is replaced after failure and is not "
    "forecast from its sensors.",
    rests_on_age=True,
)

__all__ = [
    "METHOD",
    "attributes_of",
    "beyond_the_data",
    "cautions",
    "cautious",
    "contradiction",
    "cost_rates",
    "counts_as",
    "covariates_for",
    "design_for",
    "life_model",
    "parameters_of",
]
